/*
 * How a turbo-coded burst is sized and which of its coded bits a transmission carries. The code rate is not
 * a field: it follows from the size and the allocation. Plain values; any thread.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/cell.h"

enum {
    BLOCK_SIZES = 39,
    MAX_BLOCK_BITS = 4800,
    MAX_BURST_BLOCKS = 24,
    MAX_BURST_BYTES = MAX_BURST_BLOCKS * MAX_BLOCK_BITS / 8,
    CRC_BYTES = 2,
};

/* The value is the bits in a symbol. */
enum modulation { QPSK = 2, QAM16 = 4, QAM64 = 6 };

/* Equal turbo blocks. One block has one CRC; several have one each and one over all. */
struct burst_size {
    uint8_t block; /* an index into burst_block_bits */
    uint8_t blocks;
};

struct burst_format {
    struct burst_size size;
    enum modulation modulation;
    uint8_t streams;
};

struct redundancy {
    enum direction direction;
    bool incremental; /* false for Chase combining, which always reads from the start of the buffer */
    bool rearrange;   /* constellation rearrangement */
    bool reorder;     /* retransmissions put their symbols on other subcarriers */
    uint8_t spid;     /* DL, signalled */
    uint8_t crv;      /* DL, signalled: the version of the first symbol */
    uint8_t attempt;  /* UL: how often the burst was sent before, from which SPID and CRV follow */
};

extern const uint16_t burst_block_bits[BLOCK_SIZES];

bool burst_size_valid(struct burst_size size);

/* Sizes with equal bits can differ in their CRCs, and so in their payloads. */
static inline bool burst_size_equal(struct burst_size a, struct burst_size b)
{
    return a.block == b.block && a.blocks == b.blocks;
}

/* Bits that enter the encoder, CRCs included. */
static inline unsigned burst_bits(struct burst_size size)
{
    return (unsigned)burst_block_bits[size.block] * size.blocks;
}

static inline size_t burst_payload_bytes(struct burst_size size)
{
    const size_t crcs = size.blocks > 1 ? size.blocks + 1U : size.blocks;
    return burst_bits(size) / 8 - crcs * CRC_BYTES;
}

/* The largest size of at most `bits`. Its `blocks` is 0 when there is none. */
struct burst_size burst_size_within(unsigned bits);
/* The smallest size that holds that payload, or the largest of all. */
struct burst_size burst_size_holding(size_t payload_bytes);
