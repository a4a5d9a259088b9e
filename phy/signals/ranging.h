/*
 * Ranging codes: Zadoff-Chu sequences on 127 subcarriers, held as one unbroken tone each for most of a
 * subframe. However late a code comes, the receiver's ordinary symbol windows see whole periods of it. No
 * state; any thread.
 */
#pragma once

#include "phy/ofdm/patch.h"
#include "phy/ofdm/shaper.h"

/* Call it before the others, any number of times. */
void ranging_init(void);

/* The samples that a code takes. It ends a symbol early, so that one from far away stays within the subframe.
 */
struct extent ranging_extent(const struct ofdm *ofdm, const struct patch *patch);
/* Adds a code to a subframe's samples before shaper_mix. */
void ranging_send(const struct ofdm *ofdm, const struct patch *patch, unsigned code, float gain,
                  cf32 *samples);

/* The symbols that ranging_receive reads. */
unsigned ranging_symbol_mask(const struct patch *patch);
/* Returns how many codes it found, strongest first. */
unsigned ranging_receive(const struct ofdm *ofdm, const struct patch *patch, const struct grid *grid,
                         struct ranging_hit hits[MAX_RANGING_HITS]);
