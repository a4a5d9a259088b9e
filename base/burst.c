#include "base/burst.h"

#include "base/util.h"

enum { SHORTEST_SPLIT_BLOCK = BLOCK_SIZES - 5, AWKWARD_BITS = 3776 };

const uint16_t burst_block_bits[BLOCK_SIZES] = {
    48,   64,   72,   80,   88,   96,   104,  120,  136,  152,  176,  200,  216,
    248,  288,  320,  352,  400,  456,  512,  568,  640,  720,  800,  912,  1024,
    1152, 1312, 1440, 1632, 1856, 2112, 2368, 2624, 2944, 3328, 3776, 4224, 4800,
};

/*
 * A burst is split only into long blocks: they decode better, and in fewer vector batches. One size is 64
 * times a prime, and so fills only a quarter of a vector.
 */
static unsigned most_blocks(int block)
{
    return block >= SHORTEST_SPLIT_BLOCK && burst_block_bits[block] != AWKWARD_BITS ? MAX_BURST_BLOCKS : 1;
}

bool burst_size_valid(struct burst_size size)
{
    return size.block < BLOCK_SIZES && size.blocks >= 1 && size.blocks <= MAX_BURST_BLOCKS;
}

struct burst_size burst_size_within(unsigned bits)
{
    struct burst_size best = {0, 0};
    for (int block = BLOCK_SIZES - 1; block >= 0; block--) {
        const unsigned most = most_blocks(block);
        const unsigned fit = bits / burst_block_bits[block];
        const struct burst_size size = {(uint8_t)block, (uint8_t)(fit < most ? fit : most)};
        if (burst_bits(size) > burst_bits(best))
            best = size;
        if (block < SHORTEST_SPLIT_BLOCK && fit > 0)
            break;
    }
    return best;
}

struct burst_size burst_size_holding(size_t payload_bytes)
{
    struct burst_size best = {BLOCK_SIZES - 1, MAX_BURST_BLOCKS};
    for (int block = BLOCK_SIZES - 1; block >= 0; block--) {
        const size_t share = burst_block_bits[block] / 8U - CRC_BYTES;
        const size_t blocks = payload_bytes <= share ? 1 : DIV_CEIL(payload_bytes + CRC_BYTES, share);
        const struct burst_size size = {(uint8_t)block, (uint8_t)blocks};
        if (blocks <= most_blocks(block) && burst_bits(size) < burst_bits(best))
            best = size;
        if (block < SHORTEST_SPLIT_BLOCK && blocks > 1)
            break;
    }
    return best;
}
