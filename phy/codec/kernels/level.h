/*
 * What the kernel sources share within one build of them. The build defines KERNEL_LEVEL, a suffix for its
 * names; KERNEL_LANES, 32 or 64; and KERNEL_EMULATED where SIMDe is to stand in for the x86 instructions,
 * with whatever the target has.
 */
#pragma once

#ifdef KERNEL_EMULATED
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx2.h>
#else
#include <immintrin.h>
#endif

#include "phy/codec/kernels/kernels.h"

#ifndef KERNEL_LEVEL
#define KERNEL_LEVEL portable
#define KERNEL_LANES 32
#endif

#define KERNEL_JOIN(name, level) name##_##level
#define KERNEL_NAME(name, level) KERNEL_JOIN(name, level)
#define KERNEL(name) KERNEL_NAME(name, KERNEL_LEVEL)

/* Loops over states must vanish, so that the trellis becomes constants and its metrics registers. */
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

void KERNEL(ctc_encode)(const struct ctc_code *code, const uint8_t *data, uint8_t *coded);
extern const struct ctc_kernels KERNEL(ctc_aligned), KERNEL(ctc_packed);
void KERNEL(arrange)(const struct cell_span *span, const uint8_t *coded, uint16_t *by_tone);
void KERNEL(map)(enum modulation modulation, const uint16_t *labels, unsigned stream, size_t count,
                 cf32 *points);
void KERNEL(demap)(enum modulation modulation, const cf32 *points, const float *snr, size_t count,
                   struct soft_label *labels);
void KERNEL(combine)(const struct cell_span *span, const struct soft_label *const labels[MAX_ANTENNAS],
                     int8_t *soft);
unsigned KERNEL(viterbi)(const struct conv_step *soft, unsigned bits, unsigned first, unsigned steps,
                         uint64_t *decisions);

INLINE __m256i load256(const void *from)
{
    return _mm256_loadu_si256((const __m256i *)from);
}

INLINE void store256(void *to, __m256i value)
{
    _mm256_storeu_si256((__m256i *)to, value);
}

INLINE __m128i load128(const void *from)
{
    return _mm_loadu_si128((const __m128i *)from);
}

/* The same 16 bytes in both halves, as a byte shuffle wants its table. */
INLINE __m256i load_twice(const void *from)
{
    return _mm256_broadcastsi128_si256(load128(from));
}

INLINE __m256i shuffle_group(__m256i value, const struct lane_shuffle *shuffle)
{
    const __m256i near = load256(shuffle->from);
    const __m256i far = _mm256_xor_si256(near, _mm256_set1_epi8(INT8_MIN));
    const __m256i crossed = _mm256_permute2x128_si256(value, value, 1);
    return _mm256_or_si256(_mm256_shuffle_epi8(value, near), _mm256_shuffle_epi8(crossed, far));
}

enum { VECTOR_CELLS = 8 };

INLINE __m256i cell_numbers(void)
{
    return _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
}

/* The tone of each of a span's cells, and of a few more. One walk at a time would wait on every step. */
INLINE void list_tones(const struct cell_span *span, uint32_t *tones)
{
    struct stride walk = span->tones;
    const size_t count = span->count;
    for (size_t i = 0; i < VECTOR_CELLS; i++)
        tones[i] = stride_next(&walk);
    const __m256i size = _mm256_set1_epi32((int)walk.size);
    const __m256i leap = _mm256_set1_epi32((int)(VECTOR_CELLS * walk.step % walk.size));
    __m256i at = load256(tones);
    for (size_t i = VECTOR_CELLS; i < count; i += VECTOR_CELLS) {
        at = _mm256_add_epi32(at, leap);
        at = _mm256_min_epu32(at, _mm256_sub_epi32(at, size));
        store256(tones + i, at);
    }
}
