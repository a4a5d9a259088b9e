/* Seeded random numbers (SplitMix64), for simulation and back-off, never for keys. One thread an object. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct rng {
    uint64_t state;
};

/* Each `stream` of one seed is an unrelated sequence. */
struct rng rng_seeded(uint64_t seed, uint64_t stream);

static inline uint64_t rng_next(struct rng *rng)
{
    rng->state += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t z = rng->state;
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

/* 0 to limit - 1. */
uint32_t rng_below(struct rng *rng, uint32_t limit);
/* In [0, 1). */
double rng_uniform(struct rng *rng);
bool rng_chance(struct rng *rng, double probability);
/* Mean 0, variance 1. */
double rng_gaussian(struct rng *rng);
