/* Runs a libFuzzer target without libFuzzer, on seeded damage to a good input. */
#pragma once

#include <string.h>

#include "base/rng.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void fuzz_damage(const void *good, size_t size, unsigned rounds)
{
    uint8_t bytes[1024];
    struct rng rng = rng_seeded(size, 0);
    size = size < sizeof bytes ? size : sizeof bytes;
    for (unsigned round = 0; round < rounds; round++) {
        memcpy(bytes, good, size);
        for (uint32_t left = 1 + rng_below(&rng, 3); left > 0; left--)
            bytes[rng_below(&rng, (uint32_t)size)] ^= (uint8_t)(1U << rng_below(&rng, 8));
        LLVMFuzzerTestOneInput(bytes, round % 8 ? size : rng_below(&rng, (uint32_t)size));
    }
}
