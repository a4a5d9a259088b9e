/* What noise alone would do, and what a set of tones is worth. Plain values; any thread. */
#pragma once

#include <stddef.h>

#include "base/util.h"

/* The least noise power that is ever divided by, for a nominal tone of power 1. */
#define LEAST_NOISE 1e-12F
/* No SNR is believed beyond this: rounding and the transmitter set a limit. */
#define HIGHEST_SNR 1e5F

/* The chance that, of white noise in `total` complex dimensions, a given `some` hold over `share` of it. */
double chance_of_share(double share, unsigned some, unsigned total);
/* The level, over its mean, that noise power summed over `antennas` exceeds with a chance of exp(-nats). */
float noise_level(float nats, unsigned antennas);

/* How many antennas hear different noise. What is well above the receiver's own may be the same on all. */
static inline unsigned independent_antennas(unsigned antennas, float noise, float noise_floor)
{
    return noise > 2 * noise_floor ? 1 : antennas;
}

/* Gathers tones' SNRs, to give the one SNR at which as many tones would carry as much. Start it zeroed. */
struct capacity {
    double nats, excess; /* a product not yet taken into the sum, less 1 */
    unsigned tones;
};

static inline void capacity_add(struct capacity *capacity, float snr)
{
    const double gain = CLAMP(snr, 0, HIGHEST_SNR);
    capacity->excess = capacity->excess * (1 + gain) + gain;
    capacity->tones++;
    if (capacity->excess > 1e200) {
        capacity->nats += log(capacity->excess);
        capacity->excess = 0;
    }
}

float capacity_snr_db(const struct capacity *capacity);
