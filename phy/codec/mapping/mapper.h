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
    int32_t tones[MAX_BUFFER_CELLS];
    uint8_t scrambling[CTC_MAX_CODED_BITS / 8 + CODED_SLACK];
    struct soft_label labels[MAX_ANTENNAS][CODEC_MAX_TONES];
};

/* The other functions take only a valid mapping. */
bool mapping_valid(const struct mapping *mapping);
/* Writes one block's share of the points. */
void mapper_send(struct mapper *mapper, const struct mapping *mapping, unsigned block, const uint8_t *coded,
                 cf32 *const points[MAX_ANTENNAS]);
/* Takes in all the tones of a transmission, for mapper_combine. */
void mapper_receive(struct mapper *mapper, const struct mapping *mapping, const struct soft_tones *tones);
/* Adds one block's share to its soft bits. Returns how many bits into the buffer it reached. */
unsigned mapper_combine(struct mapper *mapper, const struct mapping *mapping, unsigned block, int8_t *soft);
