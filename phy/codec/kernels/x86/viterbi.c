/*
 * The 64 states of the control code in four vectors of 16-bit correlations. A state is the last six bits, the
 * newest lowest, so states s and s + 32 both lead to 2s and 2s + 1. Every generator taps both ends of the
 * register, so those four branches have one metric and its opposite.
 */
#include "phy/codec/kernels/x86/simd.h"

enum {
    STATES_PER_VECTOR = 16,
    VECTORS = CONV_STATES / STATES_PER_VECTOR,
    NORMALISE_STEPS = 16, /* each adds at most 5 * 128, and states differ by at most 12 times that */
};

INLINE __m256i branch_metric(const struct conv_step *soft, size_t half)
{
    __m256i sum = _mm256_setzero_si256();
    UNROLLED
    for (unsigned output = 0; output < CONV_OUTPUTS; output++) {
        const __m256i signs = load256(&conv_signs[output][half * STATES_PER_VECTOR]);
        sum = _mm256_add_epi16(sum, _mm256_sign_epi16(_mm256_set1_epi16(soft->output[output]), signs));
    }
    return sum;
}

/* From 16 states and the 16 that lie 32 above them, to 32 neighbouring states and their decisions. */
INLINE uint32_t butterflies(__m256i low, __m256i high, __m256i metric, __m256i next[2])
{
    const __m256i even_low = _mm256_add_epi16(low, metric);
    const __m256i even_high = _mm256_sub_epi16(high, metric);
    const __m256i odd_low = _mm256_sub_epi16(low, metric);
    const __m256i odd_high = _mm256_add_epi16(high, metric);
    const __m256i even = _mm256_max_epi16(even_low, even_high);
    const __m256i odd = _mm256_max_epi16(odd_low, odd_high);
    const __m256i first = _mm256_unpacklo_epi16(even, odd);
    const __m256i second = _mm256_unpackhi_epi16(even, odd);
    next[0] = _mm256_permute2x128_si256(first, second, 0x20);
    next[1] = _mm256_permute2x128_si256(first, second, 0x31);
    const __m256i took_high = _mm256_or_si256(_mm256_srli_epi16(_mm256_cmpgt_epi16(even_high, even_low), 8),
                                              _mm256_slli_epi16(_mm256_cmpgt_epi16(odd_high, odd_low), 8));
    return (uint32_t)_mm256_movemask_epi8(took_high);
}

unsigned KERNEL(viterbi)(const struct conv_step *soft, unsigned bits, unsigned first, unsigned steps,
                         uint64_t *decisions)
{
    __m256i metrics[VECTORS] = {0};
    for (unsigned step = 0, at = first; step < steps; step++, at = at + 1 < bits ? at + 1 : 0) {
        __m256i next[VECTORS];
        const uint64_t lower = butterflies(metrics[0], metrics[2], branch_metric(soft + at, 0), next);
        const uint64_t upper = butterflies(metrics[1], metrics[3], branch_metric(soft + at, 1), next + 2);
        decisions[step] = upper << 32 | lower;
        const __m256i offset = step % NORMALISE_STEPS == 0
                                   ? _mm256_broadcastw_epi16(_mm256_castsi256_si128(next[0]))
                                   : _mm256_setzero_si256();
        UNROLLED
        for (unsigned i = 0; i < VECTORS; i++)
            metrics[i] = _mm256_sub_epi16(next[i], offset);
    }
    int16_t last[CONV_STATES];
    UNROLLED
    for (size_t i = 0; i < VECTORS; i++)
        store256(last + i * STATES_PER_VECTOR, metrics[i]);
    return best_state(last);
}
