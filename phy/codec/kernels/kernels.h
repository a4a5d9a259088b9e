/*
 * The codec's hot loops, in one table for each CPU level; all give the same bits. The turbo decoder has one
 * source for all levels. The other loops are plain C in portable/ and vector code in x86/. The caller owns
 * all memory. Any thread.
 */
#pragma once

#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/samples.h"
#include "phy/codec/convolutional.h"
#include "phy/codec/crc.h"
#include "phy/codec/ctc/decoder.h"
#include "phy/codec/mapping/constellation.h"
#include "phy/codec/mapping/stride.h"
#include "phy/codec/soft.h"
#include "phy/cpu.h"

enum {
    MAX_LANES = 2 * CTC_LANES,
    CTC_SURE_MARGIN = 3 * SOFT_SCALE, /* a decision with less is in doubt */
    CTC_WORK_BYTES = 240 << 10,
};

/* Blocks that are decoded together: of one size if aligned, a group of lanes each. */
struct ctc_batch {
    unsigned count, lanes;
    bool has_w;
    struct ctc_member {
        struct ctc_block *block;
        unsigned lane; /* of its first window */
        bool done;     /* its lanes need no more work */
    } members[CTC_PACKED_LANES];
};

/* The turbo decoder's memory. */
struct ctc_work {
    alignas(MAX_LANES) uint8_t memory[CTC_WORK_BYTES]; /* each layout has its own use for it */
    /* By lane, after a half iteration that decides: the weakest margin, and the couples in doubt. */
    uint8_t margins[CTC_PACKED_LANES], doubts[CTC_PACKED_LANES];
};

/* The turbo decoder in one layout. `half` counts half iterations from 0 after each load. */
struct ctc_kernels {
    void (*load)(struct ctc_work *work, const struct ctc_batch *batch);
    void (*half_iteration)(struct ctc_work *work, const struct ctc_batch *batch, unsigned half, bool decide);
    /* Packs the decisions of the last half iteration. */
    void (*read)(const struct ctc_work *work, const struct ctc_member *member, unsigned half, uint8_t *data);
};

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
    const struct version *version;
    const uint8_t *rotations;  /* by cell */
    const uint8_t *scrambling; /* packed, by bit of the buffer */
};

struct kernels {
    unsigned lanes;
    uint16_t (*crc)(const struct crc_tables *tables, const uint8_t *data, size_t bytes);
    /* Writes the whole circular buffer. */
    void (*ctc_encode)(const struct ctc_code *code, const uint8_t *data, uint8_t *coded);
    const struct ctc_kernels *ctc_aligned, *ctc_packed;
    /* Scrambles and arranges a span of the buffer. A tone's labels have the first stream's in the low byte.
     */
    void (*arrange)(const struct cell_span *span, const uint8_t *coded, uint16_t *by_tone);
    void (*map)(enum modulation modulation, const uint16_t *labels, unsigned stream, size_t count,
                cf32 *points);
    /* Max-log soft bits. An axis that is zero, huge or NaN gives zeros; so does an SNR that is not positive.
     */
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
