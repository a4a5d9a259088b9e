/* Taking cells out of a loaded reference symbol, for the files that implement reference.h. */
#pragma once

#include "phy/sync/reference.h"

/* Half the subcarriers carry all the power. */
#define REFERENCE_BOOST 2.0F

enum { CANCEL_ROUNDS = 5 };

struct fit {
    float floor, peak; /* of the taps' powers, summed over antennas */
    float power;       /* taken out, as that of a nominal tone */
};

static inline unsigned half_size(const struct ofdm *ofdm)
{
    return ofdm->geometry.fft_size / 2;
}

/* The band, DC included, among the bins of a half symbol. */
static inline unsigned band_first(const struct ofdm *ofdm)
{
    return half_size(ofdm) / 2 - ofdm->tones / 4;
}

static inline unsigned band_count(const struct ofdm *ofdm)
{
    return ofdm->tones / 2 + 1;
}

/*
 * Rebuilds a cell from the taps that stand out, in place of any earlier attempt, and takes it from the
 * residue. The station's `own` cell is looked for only near its time. `taps` and `powers` are left as the
 * cell's.
 */
struct fit cells_take_out(struct reference *r, unsigned cell, bool own);
/* The same for every cell but `spared` that shows and has not been found. Returns whether there was any. */
bool cells_take_out_new(struct reference *r, unsigned spared);
/* Fits the others again, since each fit was spoilt by the cells that were still in the residue. */
void cells_refit(struct reference *r, unsigned spared);
