/*
 * Three steps, each on fewer places than the one before. Equal halves give a few candidate times, and the
 * carrier offset modulo two subcarriers. Despreading at each possible offset gives the cell and a delay. A
 * full measurement at each time that this delay may mean gives the verdict.
 */
#include "phy/sync/search.h"

#include <string.h>

#include "base/util.h"
#include "phy/dsp/statistics.h"

enum {
    WINDOW_BLOCKS = SEARCH_BLOCKS_PER_HALF + 2, /* the prefix repeats too */
    MAX_CANDIDATES = 10,
    FINE_STEPS = 4, /* in two subcarriers */
};

#define CANDIDATE_NATS 3.5F /* minus the logarithm of the chance that noise is so alike in a given place */
#define SIGHTING_CONTRAST 11.5F
#define CLEAR_CONTRAST 20.0F
#define LOCK_CONTRAST 60.0F
#define NEAREST_FAVOUR 1.25F /* for the time that the equal halves point to */

struct hunt {
    struct reference *reference;
    const struct ofdm *ofdm;
    const struct input *input;
    int cell;
};

struct guess {
    unsigned cell;
    struct placement placement;
    float contrast;
};

unsigned search_reach(const struct geometry *geometry)
{
    return geometry->frame_samples + 3 * geometry->symbol_samples;
}

static unsigned block_samples(const struct ofdm *ofdm)
{
    return ofdm->geometry.fft_size / 2 / SEARCH_BLOCKS_PER_HALF;
}

static unsigned frame_blocks(const struct ofdm *ofdm)
{
    return DIV_CEIL(ofdm->geometry.frame_samples, block_samples(ofdm));
}

static void learn_dc(struct search *search, const struct ofdm *ofdm, const struct sample_ring *ring,
                     int64_t from, struct dc_offset *dc)
{
    const unsigned half = ofdm->geometry.fft_size / 2;
    for (unsigned done = 0; done < ofdm->geometry.frame_samples; done += half) {
        const struct dsp_moments moments =
            ofdm->dsp->take(search->halves[0], sample_ring_at(ring, from + done), half, dc->value,
                            (struct dsp_ramp){0, 0, 1});
        dc_offset_update(dc, dc->value, moments, half);
    }
}

static void add_blocks(struct search *search, const struct ofdm *ofdm, const struct sample_ring *ring,
                       int64_t from, cf32 dc)
{
    const size_t length = block_samples(ofdm);
    const size_t half = ofdm->geometry.fft_size / 2;
    const unsigned pieces = DIV_CEIL(frame_blocks(ofdm) + WINDOW_BLOCKS, SEARCH_BLOCKS_PER_HALF) + 1;
    for (size_t piece = 0; piece < pieces; piece++) {
        cf32 *now = search->halves[piece % 2];
        const cf32 *before = search->halves[(piece + 1) % 2];
        ofdm->dsp->take(now, sample_ring_at(ring, from + (int64_t)(piece * half)), half, dc,
                        (struct dsp_ramp){0, 0, 1});
        for (size_t i = 0; i < SEARCH_BLOCKS_PER_HALF; i++) {
            const size_t block = piece * SEARCH_BLOCKS_PER_HALF + i;
            search->energy[block] += ofdm->dsp->energy(now + i * length, length);
            if (piece > 0)
                search->repetition[block - SEARCH_BLOCKS_PER_HALF] +=
                    ofdm->dsp->correlate(now + i * length, before + i * length, length);
        }
    }
}

static cf32 repetition_at(const struct search *search, unsigned block)
{
    cf32 sum = 0;
    for (unsigned i = 0; i < WINDOW_BLOCKS; i++)
        sum += search->repetition[block + i];
    return sum;
}

static void measure_likeness(struct search *search, const struct ofdm *ofdm, struct input *input,
                             int64_t from)
{
    memset(search->repetition, 0, sizeof search->repetition);
    memset(search->energy, 0, sizeof search->energy);
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        learn_dc(search, ofdm, &input->rings[antenna], from, &input->dc[antenna]);
        add_blocks(search, ofdm, &input->rings[antenna], from, input->dc[antenna].value);
    }
    for (unsigned block = 0; block < frame_blocks(ofdm); block++) {
        float energy = LEAST_NOISE;
        for (unsigned i = block; i < block + WINDOW_BLOCKS; i++)
            energy += (search->energy[i] + search->energy[i + SEARCH_BLOCKS_PER_HALF]) / 2;
        search->likeness[block] = dsp_power(repetition_at(search, block) / energy);
    }
}

/* Takes the best place that is left, and rules out those around it. */
static bool next_candidate(struct search *search, const struct ofdm *ofdm, int64_t from,
                           struct placement *placement)
{
    const unsigned blocks = frame_blocks(ofdm);
    unsigned best = 0;
    for (unsigned block = 1; block < blocks; block++)
        best = search->likeness[block] > search->likeness[best] ? block : best;
    const unsigned samples = WINDOW_BLOCKS * block_samples(ofdm) * ofdm->geometry.antennas;
    if (search->likeness[best] * (float)samples < CANDIDATE_NATS)
        return false;
    for (unsigned block = best - MIN(best, WINDOW_BLOCKS); block < MIN(best + WINDOW_BLOCKS, blocks); block++)
        search->likeness[block] = 0;
    const int64_t slack = (int64_t)ofdm->geometry.cp_samples - 2 * (int64_t)block_samples(ofdm);
    *placement = (struct placement){
        .start = from + (int64_t)best * block_samples(ofdm) - slack / 2,
        .cfo = cargf(repetition_at(search, best)) / (M_PI * ofdm->geometry.fft_size),
    };
    return true;
}

static void load(const struct hunt *hunt, const struct placement *placement)
{
    reference_load(hunt->reference, hunt->input, SIGNAL_PREAMBLE, placement);
}

static void look_for(const struct hunt *hunt, unsigned cell, struct placement placement, struct guess *best)
{
    const struct sighting sighting = reference_sight(hunt->reference, cell);
    placement.start += sighting.late_samples;
    if (sighting.contrast > best->contrast)
        *best = (struct guess){cell, placement, sighting.contrast};
}

/* The clearest of a cell, or of all, at offsets `steps` to two subcarriers from the candidate's. */
static struct guess sweep(const struct hunt *hunt, struct placement candidate, int cell, unsigned steps)
{
    const struct geometry *geometry = &hunt->ofdm->geometry;
    const double step = 2.0 / geometry->fft_size / steps;
    const double most = (double)MAX_CFO_HZ / geometry->rate_hz + 0.25 / geometry->fft_size;
    struct guess best = {.contrast = 0};
    for (long i = lround(ceil((-most - candidate.cfo) / step)); candidate.cfo + (double)i * step <= most;
         i++) {
        const struct placement placement = {.start = candidate.start,
                                            .cfo = candidate.cfo + (double)i * step};
        load(hunt, &placement);
        for (unsigned each = 0; each < MAX_CELLS; each++)
            if (cell == ANY_CELL || cell == (int)each)
                look_for(hunt, each, placement, &best);
    }
    return best;
}

/* A named cell may hide under stronger ones on its frequency, or lie beside them on another. */
static struct guess identify(const struct hunt *hunt, struct placement candidate)
{
    struct guess guess = sweep(hunt, candidate, hunt->cell, 1);
    if (hunt->cell == ANY_CELL || guess.contrast > CLEAR_CONTRAST)
        return guess;
    const struct guess strongest = sweep(hunt, candidate, ANY_CELL, 1);
    if (strongest.contrast < CLEAR_CONTRAST)
        return guess;
    candidate.cfo = strongest.placement.cfo;
    load(hunt, &candidate);
    reference_cancel_others(hunt->reference, (unsigned)hunt->cell);
    look_for(hunt, (unsigned)hunt->cell, candidate, &guess);
    if (guess.contrast > CLEAR_CONTRAST)
        return guess;
    const struct guess beside = sweep(hunt, candidate, hunt->cell, FINE_STEPS);
    return beside.contrast > guess.contrast ? beside : guess;
}

static struct found_cell measure(const struct hunt *hunt, unsigned cell, struct placement placement)
{
    load(hunt, &placement);
    return (struct found_cell){cell, placement, reference_measure(hunt->reference, cell)};
}

/* The right time is the one at which the window holds the most of the preamble. */
static bool confirm(const struct hunt *hunt, struct guess guess, struct found_cell *found)
{
    const struct geometry *geometry = &hunt->ofdm->geometry;
    const int64_t period = geometry->fft_size / 2 / geometry->antennas;
    float most = 0;
    for (int64_t shift = -period; shift <= period; shift += period) {
        struct placement placement = guess.placement;
        placement.start += shift;
        const struct found_cell tried = measure(hunt, guess.cell, placement);
        const float power = tried.measurement.power * (shift == 0 ? NEAREST_FAVOUR : 1);
        if (tried.measurement.result.present && power > most) {
            *found = tried;
            most = power;
        }
    }
    if (most == 0)
        return false;
    for (unsigned round = 0; round < 2; round++) {
        found->placement.start += llrint(found->measurement.error.late_samples);
        found->placement.cfo += found->measurement.error.cfo;
        *found = measure(hunt, guess.cell, found->placement);
    }
    return found->measurement.contrast > LOCK_CONTRAST;
}

bool search_frame(struct search *search, struct reference *reference, const struct ofdm *ofdm,
                  struct input *input, int64_t from, int cell, struct found_cell *found)
{
    const struct hunt hunt = {reference, ofdm, input, cell};
    measure_likeness(search, ofdm, input, from);
    *found = (struct found_cell){.measurement.power = 0};
    struct placement candidate;
    for (unsigned tried = 0; tried < MAX_CANDIDATES && next_candidate(search, ofdm, from, &candidate);
         tried++) {
        const struct guess guess = identify(&hunt, candidate);
        struct found_cell confirmed;
        if (guess.contrast > SIGHTING_CONTRAST && confirm(&hunt, guess, &confirmed) &&
            confirmed.measurement.power > found->measurement.power)
            *found = confirmed;
    }
    return found->measurement.result.present;
}
