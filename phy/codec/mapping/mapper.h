/*
 * Between the circular buffers of a transmission's blocks and its tones: rate matching, scrambling,
 * rearrangement and spreading. The caller owns the mapper, which is scratch memory for one thread.
 */
#pragma once

#include "phy/codec/codec.h"
#include "phy/codec/kernels/kernels.h"

struct mapping {
    enum modulation modulation;
    unsigned streams;
    unsigned blocks;
    unsigned buffer_bits; /* of each block; a last part of a cell is never sent */
    size_t tones;
    struct redundancy redundancy;
    uint32_t scrambling;
};

struct mapper {
    const struct kernels *kernels;
    struct mapping mapping;
    struct stride walk;
    uint8_t scrambling[CTC_MAX_CODED_BITS / 8 + CODED_SLACK];
    uint16_t labels[CODEC_MAX_TONES];
    struct soft_label soft_labels[MAX_ANTENNAS][CODEC_MAX_TONES];
};

/* Begins a transmission. False for one that cannot exist, and then no other call may follow. */
bool mapper_start(struct mapper *mapper, const struct mapping *mapping);

/* To send: put every block, then take the points. */
void mapper_put_block(struct mapper *mapper, unsigned block, const uint8_t *coded);
void mapper_take_points(const struct mapper *mapper, cf32 *const points[MAX_ANTENNAS]);

/* To receive: put the tones, then add any block's share to its soft bits, which soft_extend fills as needed.
 */
void mapper_put_tones(struct mapper *mapper, const struct soft_tones *tones);
void mapper_add_block(struct mapper *mapper, unsigned block, int8_t *soft, unsigned *filled);
