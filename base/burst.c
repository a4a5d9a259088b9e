#include "base/burst.h"

/* A burst is split only into long blocks: they decode better, and in fewer vector batches. */
enum { SHORTEST_SPLIT_BLOCK = BLOCK_SIZES - 5 };

const uint16_t burst_block_bits[BLOCK_SIZES] = {
    48,   64,   72,   80,   88,   96,   104,  120,  136,  152,  176,  200,  216,
    248,  288,  320,  352,  400,  456,  512,  568,  640,  720,  800,  912,  1024,
    1152, 1312, 1440, 1632, 1856, 2112, 2368, 2624, 2944, 3328, 3776, 4224, 4800,
};

bool burst_size_valid(struct burst_size size)
{
    return size.block < BLOCK_SIZES && size.blocks >= 1 && size.blocks <= MAX_BURST_BLOCKS;
}

unsigned burst_bits(struct burst_size size)
{
    return (unsigned)burst_block_bits[size.block] * size.blocks;
}

size_t burst_payload_bytes(struct burst_size size)
{
    const size_t crcs = size.blocks > 1 ? size.blocks + 1U : size.blocks;
    return burst_bits(size) / 8 - crcs * CRC_BYTES;
}

struct burst_size burst_size_within(unsigned bits)
{
    struct burst_size best = {0, 0};
    for (int block = BLOCK_SIZES - 1; block >= 0; block--) {
        const unsigned most = block >= SHORTEST_SPLIT_BLOCK ? MAX_BURST_BLOCKS : 1;
        const unsigned fit = bits / burst_block_bits[block];
        const struct burst_size size = {(uint8_t)block, (uint8_t)(fit < most ? fit : most)};
        if (burst_bits(size) > burst_bits(best))
            best = size;
        if (most == 1 && fit > 0)
            break;
    }
    return best;
}

struct burst_size burst_size_holding(size_t payload_bytes)
{
    struct burst_size best = {BLOCK_SIZES - 1, MAX_BURST_BLOCKS};
    for (int block = BLOCK_SIZES - 1; block >= 0; block--) {
        const unsigned most = block >= SHORTEST_SPLIT_BLOCK ? MAX_BURST_BLOCKS : 1;
        struct burst_size size = {(uint8_t)block, 1};
        while (size.blocks < most && burst_payload_bytes(size) < payload_bytes)
            size.blocks++;
        if (burst_payload_bytes(size) >= payload_bytes && burst_bits(size) < burst_bits(best))
            best = size;
    }
    return best;
}
