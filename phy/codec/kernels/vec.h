/* The byte vectors of the turbo decoder: one group of lanes in 256 bits, or two in 512. No state. */
#pragma once

#include "phy/codec/kernels/level.h"

#if KERNEL_LANES == 64

#ifdef KERNEL_EMULATED
#include <simde/x86/avx512.h>
#endif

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

#else

typedef __m256i vec;
#define VEC(operation) _mm256_##operation
#define VEC_BITS(operation) _mm256_##operation##_si256

INLINE vec vec_shuffle(vec value, const struct lane_shuffle *shuffle)
{
    return shuffle_group(value, shuffle);
}

#endif

INLINE vec vec_all(int8_t value)
{
    return VEC(set1_epi8)(value);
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
