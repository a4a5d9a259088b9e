/* The byte vectors of the turbo decoder: one group of lanes in 256 bits, or two in 512. No state. */
#pragma once

#include "phy/codec/kernels/x86/simd.h"

#if KERNEL_LANES == 64

typedef __m512i vec;
#define VEC(operation) _mm512_##operation
#define VEC_BITS(operation) _mm512_##operation##_si512

INLINE vec vec_shuffle(vec value, const struct lane_shuffle *shuffle)
{
    const __m256i group = load256(shuffle->from);
    const vec near = _mm512_inserti64x4(_mm512_castsi256_si512(group), group, 1);
    const vec far = _mm512_xor_si512(near, _mm512_set1_epi8(INT8_MIN));
    const vec crossed = _mm512_permutexvar_epi64(_mm512_set_epi64(5, 4, 7, 6, 1, 0, 3, 2), value);
    return _mm512_or_si512(_mm512_shuffle_epi8(value, near), _mm512_shuffle_epi8(crossed, far));
}

/* Shuffles each half of each group, and stores them apart: `first` and `second` are the first group's places.
 */
INLINE void vec_scatter(vec value, const struct half_moves *moves, uint8_t *first, uint8_t *second)
{
    value = _mm512_shuffle_epi8(value, _mm512_broadcast_i64x4(load256(moves->from)));
    store128(first, _mm512_castsi512_si128(value));
    store128(second, _mm512_extracti32x4_epi32(value, 1));
    store128(first + CTC_LANES, _mm512_extracti32x4_epi32(value, 2));
    store128(second + CTC_LANES, _mm512_extracti32x4_epi32(value, 3));
}

/* Reorders the 32-bit words from a matrix of four by 128 bits to its transpose, and back. */
INLINE vec vec_transpose(vec value)
{
    return _mm512_permutexvar_epi32(_mm512_set_epi32(15, 11, 7, 3, 14, 10, 6, 2, 13, 9, 5, 1, 12, 8, 4, 0),
                                    value);
}

INLINE vec vec_transpose_back(vec value)
{
    return vec_transpose(value);
}

INLINE vec vec_repeat(const uint8_t bytes[16])
{
    return _mm512_broadcast_i32x4(load128(bytes));
}

#else

typedef __m256i vec;
#define VEC(operation) _mm256_##operation
#define VEC_BITS(operation) _mm256_##operation##_si256

INLINE vec vec_shuffle(vec value, const struct lane_shuffle *shuffle)
{
    return shuffle_group(value, shuffle);
}

INLINE void vec_scatter(vec value, const struct half_moves *moves, uint8_t *first, uint8_t *second)
{
    value = _mm256_shuffle_epi8(value, load256(moves->from));
    store128(first, _mm256_castsi256_si128(value));
    store128(second, _mm256_extracti128_si256(value, 1));
}

INLINE vec vec_transpose(vec value)
{
    return _mm256_permutevar8x32_epi32(value, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}

INLINE vec vec_transpose_back(vec value)
{
    return _mm256_permutevar8x32_epi32(value, _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
}

INLINE vec vec_repeat(const uint8_t bytes[16])
{
    return load_twice(bytes);
}

#endif

INLINE vec vec_all(int8_t value)
{
    return VEC(set1_epi8)(value);
}

INLINE vec vec_load(const void *from)
{
    return VEC_BITS(loadu)(from);
}

INLINE void vec_store(void *to, vec value)
{
    VEC_BITS(storeu)(to, value);
}

/* Unsigned, stopping at 255. */
INLINE vec vec_add(vec a, vec b)
{
    return VEC(adds_epu8)(a, b);
}

/* Wrapping. */
INLINE vec vec_sub(vec a, vec b)
{
    return VEC(sub_epi8)(a, b);
}

/* Unsigned: a - b, stopping at 0. */
INLINE vec vec_excess(vec a, vec b)
{
    return VEC(subs_epu8)(a, b);
}

/* Unsigned. */
INLINE vec vec_min(vec a, vec b)
{
    return VEC(min_epu8)(a, b);
}

/* Unsigned, rounding up. */
INLINE vec vec_mean(vec a, vec b)
{
    return VEC(avg_epu8)(a, b);
}

/* Signed: the value, or zero if it is negative. */
INLINE vec vec_positive(vec a)
{
    return VEC(max_epi8)(a, vec_all(0));
}

INLINE vec vec_or(vec a, vec b)
{
    return VEC_BITS(or)(a, b);
}

/* Signed. */
INLINE vec vec_limit(vec a, int8_t limit)
{
    return VEC(min_epi8)(VEC(max_epi8)(a, vec_all((int8_t)-limit)), vec_all(limit));
}

/* From a word for each lane to a vector for each of their bytes. Groups lie `group_pitch` words apart. */
INLINE void vec_split(const uint32_t *words, size_t group_pitch, vec bytes[4])
{
    static const uint8_t by_kind[16] = {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15};
    vec quarters[4];
    UNROLLED
    for (size_t i = 0; i < 4; i++) {
        const size_t lane = i * KERNEL_LANES / 4;
        const vec quarter = vec_load(words + lane / CTC_LANES * group_pitch + lane % CTC_LANES);
        quarters[i] = VEC(shuffle_epi8)(quarter, vec_repeat(by_kind));
    }
    const vec low0 = VEC(unpacklo_epi32)(quarters[0], quarters[1]);
    const vec low1 = VEC(unpacklo_epi32)(quarters[2], quarters[3]);
    const vec high0 = VEC(unpackhi_epi32)(quarters[0], quarters[1]);
    const vec high1 = VEC(unpackhi_epi32)(quarters[2], quarters[3]);
    bytes[0] = vec_transpose(VEC(unpacklo_epi64)(low0, low1));
    bytes[1] = vec_transpose(VEC(unpackhi_epi64)(low0, low1));
    bytes[2] = vec_transpose(VEC(unpacklo_epi64)(high0, high1));
    bytes[3] = vec_transpose(VEC(unpackhi_epi64)(high0, high1));
}

/* The other way, with no gap between groups. */
INLINE void vec_join(const vec bytes[4], uint32_t *words)
{
    vec spread[4];
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        spread[i] = vec_transpose_back(bytes[i]);
    const vec low0 = VEC(unpacklo_epi8)(spread[0], spread[1]);
    const vec low1 = VEC(unpacklo_epi8)(spread[2], spread[3]);
    const vec high0 = VEC(unpackhi_epi8)(spread[0], spread[1]);
    const vec high1 = VEC(unpackhi_epi8)(spread[2], spread[3]);
    const size_t quarter = KERNEL_LANES / 4;
    vec_store(words, VEC(unpacklo_epi16)(low0, low1));
    vec_store(words + quarter, VEC(unpackhi_epi16)(low0, low1));
    vec_store(words + 2 * quarter, VEC(unpacklo_epi16)(high0, high1));
    vec_store(words + 3 * quarter, VEC(unpackhi_epi16)(high0, high1));
}
