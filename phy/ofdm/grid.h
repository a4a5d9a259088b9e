/*
 * A subframe as bins, and the way from samples to it. The caller owns everything. Threads may fill different
 * rows of a grid at once.
 */
#pragma once

#include "base/sample_ring.h"
#include "phy/ofdm/ofdm.h"

enum { GUARD_BINS = 20 }; /* on each side of the band, in which the receiver's own noise is measured */

struct grid {
    int64_t t;
    unsigned filled; /* a bit for each symbol; the other rows hold anything */
    struct placement placement;
    FFT_ALIGNED cf32 rows[MAX_ANTENNAS][MAX_SUBFRAME_SYMBOLS][ROW_BINS];
};

/* A running mean of an antenna's samples, in which quiet stretches count for more. Start it zeroed. */
struct dc_offset {
    cf32 value;
    float weight;
};

/* One carrier's antennas. */
struct input {
    const struct sample_ring *rings;
    struct dc_offset dc[MAX_ANTENNAS];
};

/* Takes in `count` samples, by their moments about the value `subtracted`. */
void dc_offset_update(struct dc_offset *dc, cf32 subtracted, struct dsp_moments moments, unsigned count);

/* Fills one row, and returns the moments of its samples. */
struct dsp_moments grid_demodulate(const struct ofdm *ofdm, const struct input *input, struct grid *grid,
                                   unsigned antenna, unsigned symbol);
/* The noise of a tone, going by the bins beside the band in some filled symbols. */
float grid_noise_floor(const struct ofdm *ofdm, const struct grid *grid, unsigned first_symbol,
                       unsigned symbols);
/* The mean power of the filled rows, in `count` equal parts of the sample rate. */
void grid_spectrum(const struct ofdm *ofdm, const struct grid *grid, float *powers_db, unsigned count);
