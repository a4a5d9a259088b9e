#include "phy/codec/randomizer.h"

#include <pthread.h>

#include "base/burst.h"

enum { SEED = 0x3715 }; /* 011011100010101, stage 1 highest */

static uint8_t sequence[MAX_BLOCK_BITS / 8];

static void build_sequence(void)
{
    unsigned stages = SEED;
    for (unsigned i = 0; i < MAX_BLOCK_BITS; i++) {
        const unsigned bit = (stages ^ stages >> 1) & 1;
        stages = stages >> 1 | bit << 14;
        sequence[i / 8] |= (uint8_t)(bit << (7 - i % 8));
    }
}

void randomizer_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_sequence);
}

void randomizer_apply(const uint8_t *restrict in, uint8_t *restrict out, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        out[i] = in[i] ^ sequence[i];
}
