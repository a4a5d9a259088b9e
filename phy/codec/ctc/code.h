/*
 * The duo-binary turbo code: its trellis, and each block size laid out for vectors. A block of N couples is
 * cut into windows that lie side by side, one a lane, in one of three ways. Codes are constant once built;
 * any thread.
 *
 * Whole rows, for the encoder: couple w * rows + r is in row r of lane w. Since `rows` divides N and is a
 * multiple of 4, the interleaver takes a whole row to another row and only shuffles its lanes.
 *
 * Aligned: the same, with the even windows in the first 16 lanes and the odd ones in the others. The
 * interleaver then takes half rows to half rows, and `rows` need only be even, so more sizes fill a vector.
 * That is the fastest, but no two sizes can share one.
 *
 * Packed: every window has CTC_PACKED_ROWS rows, the last one padded, and the interleaver moves each couple
 * by itself. Blocks of any sizes share vectors.
 */
#pragma once

#include <stdalign.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/burst.h"

enum {
    CTC_STATES = 8,
    CTC_SYMBOLS = 4, /* the values of a couple, 2A + B */
    CTC_MAX_COUPLES = MAX_BLOCK_BITS / 2,
    CTC_CODED_PER_COUPLE = 6,
    CTC_MAX_CODED_BITS = CTC_CODED_PER_COUPLE * CTC_MAX_COUPLES,
    CTC_LANES = 32, /* of a group, within which lanes can be shuffled */
    CTC_HALF_LANES = CTC_LANES / 2,
    CTC_MAX_ROWS = 284,        /* 4 * 71, which cannot be cut */
    CTC_MAX_ALIGNED_ROWS = 80, /* of the sizes that are decoded so */
    CTC_PACKED_ROWS = 48,      /* in shorter windows too much lies near an edge, where metrics are stale */
    CTC_PACKED_LANES = 256,
    CTC_PACKED_PITCH = CTC_PACKED_LANES + 16, /* from row to row: off a power of two, for the cache's sake */
};

/* The order in which each constituent code takes the couples. */
enum ctc_order { CTC_NATURAL, CTC_INTERLEAVED, CTC_ORDERS };

struct ctc_parameters {
    uint16_t bits;
    uint16_t p[4];
};

/* For each lane, the lane to take from: its low four bits, plus 0x80 if it lies in the other 16. */
struct lane_shuffle {
    alignas(CTC_LANES) uint8_t from[CTC_LANES];
};

/* A couple's place is row * CTC_PACKED_PITCH + window. */
struct ctc_packing {
    uint16_t place[CTC_MAX_COUPLES];              /* in the order of the subblock interleaver */
    uint16_t source[CTC_ORDERS][CTC_MAX_COUPLES]; /* for each couple of one order, its place in the other */
    unsigned windows;
    uint8_t after_padding[CTC_STATES]; /* where the zeros that fill the last window lead */
};

/* What becomes of the two halves of a row in the other order. */
struct half_moves {
    uint8_t from[2][CTC_HALF_LANES]; /* for each lane there, the lane of this half to take from */
    uint8_t row[2], half[2];
};

struct ctc_alignment {
    struct lane_shuffle from_previous, from_next; /* window, round the circle */
    struct half_moves moves[CTC_ORDERS][CTC_MAX_ALIGNED_ROWS];
    uint16_t place[CTC_MAX_COUPLES]; /* row * CTC_LANES + lane, in the order of the subblock interleaver */
    unsigned pairs, rows;            /* the windows are twice as many as the pairs */
};

struct ctc_code {
    /* Where each row of one order goes in the other. */
    struct lane_shuffle shuffle[CTC_ORDERS][CTC_MAX_ROWS];
    uint16_t other_row[CTC_ORDERS][CTC_MAX_ROWS];
    uint16_t place[CTC_MAX_COUPLES]; /* row * CTC_LANES + lane, in the order of the subblock interleaver */
    unsigned couples, windows, rows;
    uint8_t after_window[CTC_STATES]; /* where a window of zeros leads */
    uint8_t circulation[CTC_STATES];  /* the tail-biting state, by where the block leads from state 0 */
    /* The size alone decides, so that a block's result never depends on what is decoded beside it. */
    bool decode_aligned;
    struct ctc_packing packing;
    struct ctc_alignment alignment;
};

struct ctc_branch {
    unsigned next, y, w;
};

/* A state is 4 * s1 + 2 * s2 + s3. */
static inline struct ctc_branch ctc_branch(unsigned state, unsigned symbol)
{
    const unsigned s1 = state >> 2;
    const unsigned s2 = state >> 1 & 1;
    const unsigned s3 = state & 1;
    const unsigned b = symbol & 1;
    const unsigned f = symbol >> 1 ^ b ^ s1 ^ s3;
    return (struct ctc_branch){.next = f << 2 | (s1 ^ b) << 1 | (s2 ^ b), .y = f ^ s2 ^ s3, .w = f ^ s3};
}

/* Whether A and B change places on the way to the other order: odd couples, which land in even places. */
static inline bool ctc_row_swaps(enum ctc_order order, unsigned row)
{
    return (row ^ order) & 1;
}

static inline uint16_t ctc_packed_place(unsigned couple)
{
    return (uint16_t)(couple % CTC_PACKED_ROWS * CTC_PACKED_PITCH + couple / CTC_PACKED_ROWS);
}

extern const struct ctc_parameters ctc_parameters[BLOCK_SIZES];

void ctc_code_build(struct ctc_code *code, const struct ctc_parameters *parameters);
void ctc_codes_init(void);
/* By index into burst_block_bits, after ctc_codes_init. */
const struct ctc_code *ctc_code(unsigned block);
