/*
 * Preambles and ambles. A cell's sequence is on the even subcarriers, so the symbol's halves are equal: their
 * sum holds the cells, and their difference the noise. A second antenna sends it a quarter symbol later.
 * Cells are told apart by their echoes: despread by the right sequence, a channel is a few taps.
 *
 * A `struct reference` is scratch memory that its caller owns and one thread uses.
 */
#pragma once

#include "base/plan.h"
#include "phy/ofdm/grid.h"
#include "phy/sync/tracker.h"

enum { MAX_HALF = MAX_FFT / 2, MAX_BAND = MAX_TONES / 2 + 1 };

struct reference {
    /* By bin of a half symbol, and zero outside the band. */
    FFT_ALIGNED cf32 residue[MAX_ANTENNAS][MAX_HALF]; /* the sum, less the cells found so far */

    FFT_ALIGNED cf32 difference[MAX_ANTENNAS][MAX_HALF];
    FFT_ALIGNED cf32 bins[MAX_HALF];
    /* By delay. A path that is on time lies a quarter of the way in. */
    FFT_ALIGNED cf32 taps[MAX_ANTENNAS][MAX_HALF];
    FFT_ALIGNED float powers[MAX_HALF];
    cf32 work[MAX_FFT];
    const struct ofdm *ofdm;
    cf32 taper[MAX_BAND]; /* of mean power 1; with soft band edges, a path spreads over far fewer taps */
    enum signal_kind kind;
    /* What has been taken out of the residue: for each cell found, its part of the band and its power. */
    uint32_t found, certain;
    float found_power[MAX_CELLS];
    unsigned found_taps[MAX_CELLS];
    cf32 parts[MAX_CELLS][MAX_ANTENNAS][MAX_BAND];
};

/* A cell's strongest tap. */
struct sighting {
    float contrast;   /* its power over that of the mean tap */
    int late_samples; /* as far as a symbol can tell: modulo half of one, or a quarter with two antennas */
};

struct measurement {
    struct signal_result result;
    struct sync_error error; /* if present */
    float power;             /* of a nominal tone from this cell, summed over the antennas */
    float contrast;          /* of all its taps together */
};

void reference_send(const struct ofdm *ofdm, enum signal_kind kind, unsigned cell, struct grid *grid,
                    unsigned symbol);

/* `ofdm` must outlast it. */
void reference_init(struct reference *reference, const struct ofdm *ofdm);
/* Takes in the symbol that starts at `placement`. */
void reference_load(struct reference *reference, const struct input *input, enum signal_kind kind,
                    const struct placement *placement);
/* Looks for a cell at any delay, in what is left of the symbol. */
struct sighting reference_sight(struct reference *reference, unsigned cell);
/* Takes out the cells that can be seen, other than `spared`. */
void reference_cancel_others(struct reference *reference, unsigned spared);
/* Measures a cell that is nearly on time, and its neighbours. It uses the loaded symbol up. */
struct measurement reference_measure(struct reference *reference, unsigned cell);
