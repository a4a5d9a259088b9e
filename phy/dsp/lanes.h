/*
 * DSP_LANES floats at a time, for dsp.c. With one lane they are plain floats, which makes that build the
 * reference for the others. `left` is how many elements remain; lanes past it load as zero and do not store.
 */
#pragma once

#include <string.h>

#include "base/samples.h"

#define LANE_INLINE static inline __attribute__((always_inline))

#if DSP_LANES == 1

typedef float lanes;

LANE_INLINE lanes lanes_load(const float *from, ptrdiff_t left)
{
    return left > 0 ? *from : 0;
}

LANE_INLINE void lanes_store(float *to, ptrdiff_t left, lanes value)
{
    if (left > 0)
        *to = value;
}

/* `value` where a < b, and 0 elsewhere, also where either is not a number. */
LANE_INLINE lanes lanes_if_less(lanes a, lanes b, lanes value)
{
    return a < b ? value : 0;
}

LANE_INLINE lanes lanes_max(lanes a, lanes b)
{
    return a > b ? a : b;
}

#define LANES_EVEN(a, b) (a)
#define LANES_ODD(a, b) (b)
#define LANES_ZIP_LOW(a, b) (a)
#define LANES_ZIP_HIGH(a, b) (b)

#elif DSP_LANES == 8
#include <immintrin.h>

typedef __m256 lanes;

LANE_INLINE __m256i lanes_mask(ptrdiff_t left)
{
    return _mm256_cmpgt_epi32(_mm256_set1_epi32((int)left), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}

LANE_INLINE lanes lanes_load(const float *from, ptrdiff_t left)
{
    return left >= DSP_LANES ? _mm256_loadu_ps(from) : _mm256_maskload_ps(from, lanes_mask(left));
}

LANE_INLINE void lanes_store(float *to, ptrdiff_t left, lanes value)
{
    if (left >= DSP_LANES)
        _mm256_storeu_ps(to, value);
    else
        _mm256_maskstore_ps(to, lanes_mask(left), value);
}

LANE_INLINE lanes lanes_if_less(lanes a, lanes b, lanes value)
{
    return _mm256_and_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ), value);
}

LANE_INLINE lanes lanes_max(lanes a, lanes b)
{
    return _mm256_max_ps(a, b);
}

#define LANES_EVEN(a, b) __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14)
#define LANES_ODD(a, b) __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15)
#define LANES_ZIP_LOW(a, b) __builtin_shufflevector(a, b, 0, 8, 1, 9, 2, 10, 3, 11)
#define LANES_ZIP_HIGH(a, b) __builtin_shufflevector(a, b, 4, 12, 5, 13, 6, 14, 7, 15)

#else
#include <immintrin.h>

typedef __m512 lanes;

LANE_INLINE __mmask16 lanes_mask(ptrdiff_t left)
{
    return left > 0 ? (__mmask16)((1U << left) - 1) : 0;
}

LANE_INLINE lanes lanes_load(const float *from, ptrdiff_t left)
{
    return left >= DSP_LANES ? _mm512_loadu_ps(from) : _mm512_maskz_loadu_ps(lanes_mask(left), from);
}

LANE_INLINE void lanes_store(float *to, ptrdiff_t left, lanes value)
{
    if (left >= DSP_LANES)
        _mm512_storeu_ps(to, value);
    else
        _mm512_mask_storeu_ps(to, lanes_mask(left), value);
}

LANE_INLINE lanes lanes_if_less(lanes a, lanes b, lanes value)
{
    return _mm512_maskz_mov_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), value);
}

LANE_INLINE lanes lanes_max(lanes a, lanes b)
{
    return _mm512_max_ps(a, b);
}

#define LANES_EVEN(a, b) \
    __builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30)
#define LANES_ODD(a, b) \
    __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31)
#define LANES_ZIP_LOW(a, b) \
    __builtin_shufflevector(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23)
#define LANES_ZIP_HIGH(a, b) \
    __builtin_shufflevector(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31)

#endif

LANE_INLINE lanes lanes_all(float value)
{
    const lanes zero = {0};
    return value - zero;
}

LANE_INLINE float lanes_sum(lanes value)
{
    float each[DSP_LANES];
    memcpy(each, &value, sizeof each);
#pragma GCC unroll 4
    for (unsigned half = DSP_LANES / 2; half > 0; half /= 2)
        for (unsigned i = 0; i < half; i++)
            each[i] += each[i + half];
    return each[0];
}

/* Complex numbers, their parts apart. */
struct pairs {
    lanes re, im;
};

LANE_INLINE struct pairs pairs_all(cf32 value)
{
    return (struct pairs){lanes_all(crealf(value)), lanes_all(cimagf(value))};
}

LANE_INLINE struct pairs pairs_load(const cf32 *from, ptrdiff_t left)
{
    const lanes low = lanes_load((const float *)from, 2 * left);
    const lanes high = lanes_load((const float *)from + DSP_LANES, 2 * left - DSP_LANES);
    return (struct pairs){LANES_EVEN(low, high), LANES_ODD(low, high)};
}

LANE_INLINE void pairs_store(cf32 *to, ptrdiff_t left, struct pairs value)
{
    lanes_store((float *)to, 2 * left, LANES_ZIP_LOW(value.re, value.im));
    lanes_store((float *)to + DSP_LANES, 2 * left - DSP_LANES, LANES_ZIP_HIGH(value.re, value.im));
}

LANE_INLINE struct pairs pairs_add(struct pairs a, struct pairs b)
{
    return (struct pairs){a.re + b.re, a.im + b.im};
}

LANE_INLINE struct pairs pairs_scale(struct pairs a, lanes gain)
{
    return (struct pairs){a.re * gain, a.im * gain};
}

LANE_INLINE struct pairs pairs_multiply(struct pairs a, struct pairs b)
{
    return (struct pairs){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* a * conj(b) */
LANE_INLINE struct pairs pairs_despread(struct pairs a, struct pairs b)
{
    return (struct pairs){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

LANE_INLINE lanes pairs_power(struct pairs a)
{
    return a.re * a.re + a.im * a.im;
}

LANE_INLINE cf32 pairs_sum(struct pairs a)
{
    return lanes_sum(a.re) + I * lanes_sum(a.im);
}

/* Runs the statements for each vector of `count` elements, with `i` and `left`; whole ones need no masks. */
#define EACH_VECTOR(count, ...)                            \
    do {                                                   \
        size_t i = 0;                                      \
        for (; i + DSP_LANES <= (count); i += DSP_LANES) { \
            const ptrdiff_t left = DSP_LANES;              \
            __VA_ARGS__                                    \
        }                                                  \
        if (i < (count)) {                                 \
            const ptrdiff_t left = (ptrdiff_t)((count)-i); \
            __VA_ARGS__                                    \
        }                                                  \
    } while (0)
