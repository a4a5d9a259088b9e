/* Small steps that the AVX2 and AVX-512 kernels share. No state. */
#pragma once

#include <immintrin.h>

#include "phy/codec/kernels/level.h"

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

INLINE void store128(void *to, __m128i value)
{
    _mm_storeu_si128((__m128i *)to, value);
}

INLINE __m128i half_shuffle(__m128i value, const uint8_t from[CTC_HALF_LANES])
{
    return _mm_shuffle_epi8(value, load128(from));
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
