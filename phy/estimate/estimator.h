/*
 * Channel and noise of a patch, from its own pilots alone. An estimator is scratch memory that its caller
 * owns and one thread uses at a time.
 *
 * The pilots are turned to take out their mean delay, cut into chunks, and projected on a basis. Each shape
 * is then weighted by how far it stands out of the noise in all chunks and on all antennas, so the smoothing
 * follows the delay spread, the Doppler and the SNR without being told any of them.
 */
#pragma once

#include "phy/estimate/basis.h"
#include "phy/ofdm/grid.h"

enum {
    MAX_CHUNKS = MAX_PRUS / CHUNK_PRUS,
    MAX_PATHS = MAX_ANTENNAS * MAX_ANTENNAS, /* path = antenna * streams + stream */
};

struct chunk {
    const struct basis *basis;
    unsigned place; /* PRUs of the patch before it */
    cf32 amounts[MAX_PATHS][MAX_SHAPES];
    float energy;           /* of its pilots */
    float held[MAX_SHAPES]; /* the part of that in each shape */
    float noise;            /* going by what lies outside all shapes */
    float weights[MAX_SHAPES];
};

struct estimate {
    double chance;      /* that noise alone would look so much like these pilots */
    cf32 delay_phasor;  /* its angle gives the delay; sum it over patches */
    float pilot_power;  /* mean, noise included */
    float signal_power; /* what data should add to a tone at an antenna */
    float noise, noise_floor;
    float noise_dimensions; /* from how many `noise` was measured */
};

struct estimator {
    const struct ofdm *ofdm;
    const struct patch *patch;
    const struct grid *grid;
    unsigned paths, chunk_count;
    double turns_per_tone;
    struct estimate estimate;
    struct chunk chunks[MAX_CHUNKS];
    cf32 pilots[MAX_PATHS][MAX_PRUS * PRU_PILOTS];
    /* By the patch's subcarriers, one run after the other. */
    FFT_ALIGNED float inverse_noise[MAX_TONES];
    FFT_ALIGNED cf32 mean[MAX_PATHS][MAX_TONES + 8];
    FFT_ALIGNED cf32 slope[MAX_PATHS][MAX_TONES + 8];
};

/* The cheap half: fills in `estimate`. The arguments must last until the estimator is done with the patch. */
void estimator_measure(struct estimator *estimator, const struct ofdm *ofdm, const struct patch *patch,
                       const struct grid *grid);
/* Fills in the channel and the noise of each subcarrier. Time is -1 at the early pilots and 1 at the late. */
void estimator_interpolate(struct estimator *estimator);

float estimate_delay_samples(const struct ofdm *ofdm, cf32 delay_phasor);
