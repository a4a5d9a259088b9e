/*
 * White Gaussian noise as a function of seed, stream and time. Each block is a stretch of a Gaussian table
 * times a stretch of a table of random phases, both at hashed offsets. The product is Gaussian, and two
 * blocks correlate only where both offsets line up, one time in 2^27. Read-only once made; any thread.
 */
#pragma once

#include "base/samples.h"

enum { AIR_NOISE_BLOCK = 1024, AIR_NOISE_GAUSSIANS = 32768, AIR_NOISE_PHASORS = 4096 };

/* Each table ends with a copy of its first block, so that no stretch wraps. */
struct air_noise {
    uint64_t seed;
    cf32 gaussians[AIR_NOISE_GAUSSIANS + AIR_NOISE_BLOCK];
    cf32 phasors[AIR_NOISE_PHASORS + AIR_NOISE_BLOCK];
};

void air_noise_init(struct air_noise *noise, uint64_t seed, float rms);
void air_noise_fill(const struct air_noise *noise, unsigned stream, int64_t time, cf32 *out, size_t count);
