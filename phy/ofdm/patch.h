/*
 * A patch is what a signal occupies of one subframe: some symbols of some PRUs, and its pilots among them.
 * Plain values; any thread.
 *
 * Every third subcarrier has a pilot for each stream, by turns in an early and in a late symbol. Data fills
 * the other tones symbol by symbol, from the lowest subcarrier up.
 */
#pragma once

#include "base/plan.h"
#include "phy/ofdm/ofdm.h"

enum { PILOT_SPACING = PRU_SUBCARRIERS / PRU_PILOTS, MAX_RUNS = 2 };

/* Over that of the stream's data. */
#define PILOT_AMPLITUDE ((float)M_SQRT2)

/* PRUs in adjacent bins: a run ends at DC. */
struct run {
    unsigned pru, prus, bin;
};

struct patch {
    int64_t t;
    unsigned first_symbol, symbols;
    unsigned prus, run_count;
    struct run runs[MAX_RUNS];
    unsigned streams;
    unsigned pilot_symbols[2]; /* the early one and the late one */
    unsigned pilot_offset;     /* of a PRU's first pilot from its lowest subcarrier */
    unsigned pilot_swap;       /* 1 if the first stream's first pilot is the late one */
    const cf32 *pilots;        /* from PRU 0 on */
};

/*
 * Lays out a signal that starts in subframe t, and returns how many subframes it has: 0 if it does not fit
 * the cell. Reference symbols have no PRUs, and only headers, control messages and bursts use the pilots.
 */
unsigned patches_of(const struct ofdm *ofdm, const struct signal *signal, int64_t t,
                    struct patch patches[MAX_SUBFRAMES]);

static inline unsigned patch_symbol_mask(const struct patch *patch)
{
    return ((1U << patch->symbols) - 1) << patch->first_symbol;
}

static inline unsigned patch_data_tones(const struct patch *patch)
{
    return patch->prus * (patch->symbols * PRU_SUBCARRIERS - patch->streams * PRU_PILOTS);
}

/* The symbol of a stream's pilot, counted along a run. */
static inline unsigned patch_pilot_symbol(const struct patch *patch, unsigned stream, unsigned pilot)
{
    return patch->pilot_symbols[(pilot + stream + patch->pilot_swap) % 2];
}

/* The tones of a run in one symbol that hold some stream's pilot: `first`, and every `period` after it. */
struct comb {
    unsigned first, period; /* a period of 0: none */
};

struct comb patch_comb(const struct patch *patch, unsigned symbol);
/* These copy between `count` tones and the data among them, and return how much data that is. */
size_t comb_spread(struct comb comb, cf32 *tones, const cf32 *data, size_t count);
size_t comb_gather(struct comb comb, cf32 *data, const cf32 *tones, size_t count);
size_t comb_gather_reals(struct comb comb, float *data, const float *tones, size_t count);
