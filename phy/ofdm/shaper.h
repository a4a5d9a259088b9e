/*
 * From a grid to one antenna's samples. The caller owns everything; threads may shape different antennas.
 * Samples are indexed from the start of the subframe.
 */
#pragma once

#include "phy/ofdm/grid.h"

enum { MAX_SUBFRAME_SAMPLES = MAX_SUBFRAME_SYMBOLS * MAX_SYMBOL_SAMPLES };

struct extent {
    unsigned begin, end;
};

/* From the first symbol of a mask, which must not be empty, to the last. */
struct extent shaper_extent(const struct ofdm *ofdm, unsigned symbol_mask);
/* Nothing may be sent outside a span, so it fades in and out within: the gain so many samples from an end. */
float shaper_end_gain(const struct ofdm *ofdm, size_t inside);
/* Writes the extent of the filled symbols, with prefixes and soft edges. It spoils the antenna's rows. */
void shaper_render(const struct ofdm *ofdm, struct grid *grid, unsigned antenna, cf32 *samples);
/* The last step, once all is added in: moves the samples to the carrier and to the nominal level. */
void shaper_mix(const struct ofdm *ofdm, const struct placement *placement, struct extent extent,
                cf32 *samples);
