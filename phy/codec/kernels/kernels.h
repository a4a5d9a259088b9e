/*
 * The codec's vector loops. Their sources are compiled once for each CPU level, and each build fills one
 * table; all give the same bits. The caller owns all memory. Any thread.
 */
#pragma once

#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/samples.h"
#include "phy/codec/convolutional.h"
#include "phy/codec/ctc/decoder.h"
#include "phy/codec/mapping/constellation.h"
#include "phy/codec/mapping/stride.h"
#include "phy/codec/soft.h"
#include "phy/cpu.h"

enum {
    MAX_LANES = 2 * CTC_LANES,
    CTC_ROW_VECTORS = 25, /* that the decoder keeps for each row */
    CTC_SOFT_LIMIT = 63,  /* low enough that the rest of the code can always outvote a couple */
};

/* The turbo decoder's memory. */
struct ctc_work {
    alignas(MAX_LANES) uint8_t vectors[(CTC_MAX_ROWS + 2) * CTC_ROW_VECTORS][MAX_LANES];
    uint8_t margins[MAX_LANES];                 /* of the weakest decision in each lane */
    uint8_t bytes[CTC_MAX_ROWS / 4][MAX_LANES]; /* each lane's decisions, after ctc_pack */
    uint32_t staged[MAX_LANES / CTC_LANES][CTC_MAX_ROWS * CTC_LANES];
    uint16_t staged_w[MAX_LANES / CTC_LANES][CTC_MAX_ROWS * CTC_LANES];
    bool has_w;
};

/* Where the windows of a batch's block begin. */
static inline unsigned ctc_first_lane(const struct ctc_code *code, unsigned index)
{
    return index / code->slots * CTC_LANES + index % code->slots * code->windows;
}

/* One point's soft bits, in the order of its label. */
struct soft_label {
    int8_t bits[8];
};

/* Cells that follow one another in a circular buffer, and how they were sent. */
struct cell_span {
    enum modulation modulation;
    unsigned streams;
    unsigned first_bit, count;
    struct stride tones;
    const struct arrangement *arrangements; /* by rotation */
    const uint8_t *rotations;               /* by cell */
    const uint8_t *scrambling;              /* packed, from the span's first bit on */
};

struct kernels {
    unsigned lanes;
    /* Writes the whole circular buffer. */
    void (*ctc_encode)(const struct ctc_code *code, const uint8_t *data, uint8_t *coded);
    void (*ctc_load)(struct ctc_work *work, const struct ctc_code *code, const struct ctc_block *blocks,
                     unsigned count);
    /* `half` counts from 0 after each load. `decide` also takes decisions and their margins. */
    void (*ctc_half_iteration)(struct ctc_work *work, const struct ctc_code *code, unsigned half,
                               bool decide);
    void (*ctc_pack)(struct ctc_work *work, const struct ctc_code *code, unsigned half);
    /* Scrambles and arranges a span of the buffer. A tone's labels have the first stream's in the low byte.
     */
    void (*arrange)(const struct cell_span *span, const uint8_t *coded, uint16_t *by_tone);
    void (*map)(enum modulation modulation, const uint16_t *labels, unsigned stream, size_t count,
                cf32 *points);
    /* Max-log soft bits. A point or an SNR that is not a sane number gives zeros. */
    void (*demap)(enum modulation modulation, const cf32 *points, const float *snr, size_t count,
                  struct soft_label *labels);
    /* Undoes the arrangement and the scrambling of a span, and adds it to the buffer. */
    void (*combine)(const struct cell_span *span, const struct soft_label *const labels[MAX_ANTENNAS],
                    int8_t *soft);
    /*
     * Runs `steps` steps round a tail-biting trellis of `bits` steps, from step `first`. Bit s of a decision
     * is the oldest bit of the best path into state s. Returns the best last state.
     */
    unsigned (*viterbi)(const struct conv_step *soft, unsigned bits, unsigned first, unsigned steps,
                        uint64_t *decisions);
};

extern const struct kernels kernels_portable, kernels_avx2, kernels_avx512;

static inline const struct kernels *kernels_for(enum cpu_level level)
{
#if CPU_X86
    if (level != CPU_PORTABLE)
        return level == CPU_AVX2 ? &kernels_avx2 : &kernels_avx512;
#endif
    (void)level;
    return &kernels_portable;
}
