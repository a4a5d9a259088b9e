/*
 * The byte vectors of the turbo decoder as two halves of 128 bits. It needs saturating sums, which C cannot
 * ask for; SIMDe gives them as SSE2, as NEON, or as loops. No state.
 */
#pragma once

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/sse2.h>

#include "phy/codec/kernels/level.h"

typedef struct {
    __m128i half[2];
} vec;

#define BY_HALVES(name, operation)                                                        \
    INLINE vec name(vec a, vec b)                                                         \
    {                                                                                     \
        return (vec){{operation(a.half[0], b.half[0]), operation(a.half[1], b.half[1])}}; \
    }

/* Each does what its namesake in x86/vec.h says. */
BY_HALVES(vec_add, _mm_adds_epu8)
BY_HALVES(vec_sub, _mm_sub_epi8)
BY_HALVES(vec_excess, _mm_subs_epu8)
BY_HALVES(vec_min, _mm_min_epu8)
BY_HALVES(vec_mean, _mm_avg_epu8)
BY_HALVES(vec_or, _mm_or_si128)
BY_HALVES(vec_and, _mm_and_si128)
BY_HALVES(vec_greater, _mm_cmpgt_epi8)

INLINE __m128i load128(const void *from)
{
    return _mm_loadu_si128((const __m128i *)from);
}

INLINE void store128(void *to, __m128i value)
{
    _mm_storeu_si128((__m128i *)to, value);
}

INLINE vec vec_all(int8_t value)
{
    return (vec){{_mm_set1_epi8(value), _mm_set1_epi8(value)}};
}

INLINE vec vec_load(const void *from)
{
    return (vec){{load128(from), load128((const uint8_t *)from + CTC_HALF_LANES)}};
}

INLINE void vec_store(void *to, vec value)
{
    store128(to, value.half[0]);
    store128((uint8_t *)to + CTC_HALF_LANES, value.half[1]);
}

INLINE vec vec_positive(vec a)
{
    return vec_and(a, vec_greater(a, vec_all(0)));
}

INLINE vec vec_limit(vec a, int8_t limit)
{
    const vec above = vec_positive(a);
    return vec_sub(vec_min(above, vec_all(limit)), vec_min(vec_sub(above, a), vec_all(limit)));
}

static inline vec vec_shuffle(vec value, const struct lane_shuffle *shuffle)
{
    uint8_t from[CTC_LANES];
    uint8_t to[CTC_LANES];
    vec_store(from, value);
    for (unsigned lane = 0; lane < CTC_LANES; lane++)
        to[lane] =
            from[shuffle->from[lane] % CTC_HALF_LANES + ((lane ^ shuffle->from[lane] >> 3) & CTC_HALF_LANES)];
    return vec_load(to);
}

static inline __m128i half_shuffle(__m128i value, const uint8_t from[CTC_HALF_LANES])
{
    uint8_t before[CTC_HALF_LANES];
    uint8_t after[CTC_HALF_LANES];
    store128(before, value);
    for (unsigned lane = 0; lane < CTC_HALF_LANES; lane++)
        after[lane] = before[from[lane]];
    return load128(after);
}

INLINE void vec_scatter(vec value, const struct half_moves *moves, uint8_t *first, uint8_t *second)
{
    store128(first, half_shuffle(value.half[0], moves->from[0]));
    store128(second, half_shuffle(value.half[1], moves->from[1]));
}

/* Interleaves the first 32 of 64 bytes with the rest, which rotates the six bits of a byte's place by one. */
INLINE void riffle(__m128i parts[4], unsigned times)
{
    UNROLLED
    for (unsigned i = 0; i < times; i++) {
        const __m128i old[4] = {parts[0], parts[1], parts[2], parts[3]};
        parts[0] = _mm_unpacklo_epi8(old[0], old[2]);
        parts[1] = _mm_unpackhi_epi8(old[0], old[2]);
        parts[2] = _mm_unpacklo_epi8(old[1], old[3]);
        parts[3] = _mm_unpackhi_epi8(old[1], old[3]);
    }
}

INLINE void vec_split(const uint32_t *words, size_t group_pitch, vec bytes[4])
{
    (void)group_pitch; /* a vector is one group */
    UNROLLED
    for (size_t half = 0; half < 2; half++, words += CTC_HALF_LANES) {
        __m128i parts[4] = {load128(words), load128(words + 4), load128(words + 8), load128(words + 12)};
        riffle(parts, 4);
        UNROLLED
        for (size_t i = 0; i < 4; i++)
            bytes[i].half[half] = parts[i];
    }
}

INLINE void vec_join(const vec bytes[4], uint32_t *words)
{
    UNROLLED
    for (size_t half = 0; half < 2; half++, words += CTC_HALF_LANES) {
        __m128i parts[4] = {bytes[0].half[half], bytes[1].half[half], bytes[2].half[half],
                            bytes[3].half[half]};
        riffle(parts, 2);
        UNROLLED
        for (size_t i = 0; i < 4; i++)
            store128(words + 4 * i, parts[i]);
    }
}
