/*
 * What the kernel sources share within one build of them. The build defines KERNEL_LEVEL, a suffix for its
 * names; KERNEL_LANES, 32 or 64; and KERNEL_X86 for the levels that use the x86 folder.
 */
#pragma once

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

/* Soft bits are worked out in 16-bit fixed point, with points at odd multiples of this. */
enum { DEMAP_UNIT = 1 << 9 };

/* Times the SNR, it takes a distance to a soft bit, once the rounded product has dropped 15 bits. */
INLINE float demap_gain(enum modulation modulation)
{
    return 4.0F * SOFT_SCALE * (1 << 15) / DEMAP_UNIT / constellation_energy(modulation);
}

/* The lowest of those with the highest metric. */
INLINE unsigned best_state(const int16_t metrics[CONV_STATES])
{
    unsigned best = 0;
    for (unsigned state = 1; state < CONV_STATES; state++)
        best = metrics[state] > metrics[best] ? state : best;
    return best;
}

uint16_t KERNEL(crc)(const struct crc_tables *tables, const uint8_t *data, size_t bytes);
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
