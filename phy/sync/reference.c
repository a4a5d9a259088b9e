/* Sends reference symbols, loads them, and separates the cells in them. measure.c goes on from there. */
#include "phy/sync/cells.h"

#include <string.h>

#include "base/util.h"
#include "phy/dsp/statistics.h"
#include "phy/ofdm/sequences.h"

#include <liquid/liquid.h> /* after complex.h */

/* Thresholds on a tap, as minus the logarithm of the chance that noise passes them. */
#define OWN_TAP_NATS 5.0F
#define OTHER_TAP_NATS 7.0F

/*
 * Thresholds on a cell's highest tap, over the floor: to look closer, to take it out, and to report it. They
 * are no lower with a second antenna, on which interference may be the same as on the first.
 */
#define SUSPECT_CONTRAST 9.0F
#define SEEN_CONTRAST 12.0F
#define PRESENT_CONTRAST 16.0F

enum {
    WINDOW_DIVISOR = 12, /* a cell's own paths lie within this part of a symbol of their expected time */
    TAPER_DIVISOR = 8,
};

static const cf32 *band_sequence(const struct ofdm *ofdm, enum signal_kind kind, unsigned cell)
{
    return sequence_reference(kind, cell) - ofdm->tones / 4;
}

void reference_send(const struct ofdm *ofdm, enum signal_kind kind, unsigned cell, struct grid *grid,
                    unsigned symbol)
{
    const cf32 *sequence = band_sequence(ofdm, kind, cell);
    const float gain = sqrtf(REFERENCE_BOOST / (float)ofdm->geometry.antennas);
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        cf32 *row = grid->rows[antenna][symbol] + ofdm_bin(ofdm, 0);
        for (size_t i = 0; i < band_count(ofdm); i++)
            row[2 * i] = sequence[i] * (i & antenna ? -gain : gain);
    }
}

static void clear_outside_band(const struct ofdm *ofdm, cf32 *bins)
{
    const unsigned end = band_first(ofdm) + band_count(ofdm);
    memset(bins, 0, band_first(ofdm) * sizeof *bins);
    memset(bins + end, 0, (half_size(ofdm) - end) * sizeof *bins);
    bins[half_size(ofdm) / 2] = 0;
}

void reference_init(struct reference *r, const struct ofdm *ofdm)
{
    const unsigned count = band_count(ofdm);
    r->ofdm = ofdm;
    for (unsigned i = 0; i < count; i++)
        r->taper[i] = liquid_rcostaper_window(i, count, count / TAPER_DIVISOR);
    ofdm->dsp->scale(r->taper, r->taper, count, sqrtf((float)count / ofdm->dsp->energy(r->taper, count)));
}

void reference_load(struct reference *r, const struct input *input, enum signal_kind kind,
                    const struct placement *placement)
{
    const struct ofdm *ofdm = r->ofdm;
    const struct dsp *dsp = ofdm->dsp;
    const unsigned half = half_size(ofdm);
    const int64_t window = placement->start + ofdm->geometry.cp_samples - ofdm->backoff_samples;
    const double shift = half / 4.0 - ofdm->backoff_samples - ofdm_lateness(ofdm, placement, 0);
    r->kind = kind;
    r->found = r->certain = 0;
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        dsp->take(r->work, sample_ring_at(&input->rings[antenna], window), 2 * (size_t)half,
                  input->dc[antenna].value, (struct dsp_ramp){0, 0.5 - placement->cfo, ofdm->receive_gain});
        cf32 *const results[2] = {r->residue[antenna], r->difference[antenna]};
        for (unsigned i = 0; i < 2; i++) {
            dsp->add(r->bins, r->work, r->work + half, half, i ? -1 : 1);
            ofdm_transform(ofdm, HALF_TO_BINS, results[i], r->bins);
            cf32 *band = results[i] + band_first(ofdm);
            dsp->rotate(band, band, band_count(ofdm), (struct dsp_ramp){0, -shift / half, 1});
            dsp->multiply(band, band, r->taper, band_count(ofdm));
            clear_outside_band(ofdm, results[i]);
        }
    }
}

/* Fills in `taps` and `powers` from the residue. */
static struct dsp_peak find_taps(struct reference *r, unsigned cell)
{
    const struct ofdm *ofdm = r->ofdm;
    const unsigned first = band_first(ofdm);
    struct dsp_peak peak = {0, 0};
    clear_outside_band(ofdm, r->bins);
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        ofdm->dsp->despread(r->bins + first, r->residue[antenna] + first, band_sequence(ofdm, r->kind, cell),
                            band_count(ofdm));
        ofdm_transform(ofdm, HALF_TO_SAMPLES, r->taps[antenna], r->bins);
        peak = ofdm->dsp->powers(r->powers, r->taps[antenna], half_size(ofdm), antenna > 0);
    }
    return peak;
}

static float contrast_of(const struct ofdm *ofdm, struct dsp_peak peak)
{
    return peak.highest * (float)half_size(ofdm) / (peak.total + LEAST_NOISE);
}

struct sighting reference_sight(struct reference *r, unsigned cell)
{
    const struct dsp_peak peak = find_taps(r, cell);
    const int period = (int)(half_size(r->ofdm) / r->ofdm->geometry.antennas);
    struct sighting sighting = {contrast_of(r->ofdm, peak), 0};
    if (sighting.contrast < SUSPECT_CONTRAST)
        return sighting;
    int tap = 0;
    while (r->powers[tap] < peak.highest)
        tap++;
    sighting.late_samples = (tap - (int)half_size(r->ofdm) / 4 + period + period / 2) % period - period / 2;
    return sighting;
}

static float tap_floor(const struct reference *r, struct dsp_peak peak)
{
    const unsigned antennas = r->ofdm->geometry.antennas;
    const float trimmed_share = antennas == 1 ? 0.92F : 0.98F; /* what the limit leaves of noise's mean */
    float floor = peak.total / (float)half_size(r->ofdm);
    for (unsigned round = 0; round < 3; round++)
        floor = r->ofdm->dsp->mean_below(r->powers, half_size(r->ofdm), floor * 4) / trimmed_share;
    return fmaxf(floor, LEAST_NOISE);
}

/* Other cells' taps have each taken some noise with them, and this much of it is left to see. */
static float unfitted_share(const struct reference *r, unsigned cell)
{
    float share = 1;
    for (uint32_t cells = r->found & ~(UINT32_C(1) << cell); cells; cells &= cells - 1)
        share -= (float)r->found_taps[__builtin_ctz(cells)] / (float)half_size(r->ofdm);
    return fmaxf(share, 0.05F);
}

static unsigned count_above(const float *powers, size_t count, float limit)
{
    unsigned above = 0;
    for (size_t i = 0; i < count; i++)
        above += powers[i] > limit;
    return above;
}

/* Zeroes the powers of taps too far from where an antenna of the cell's is expected. */
static float confine_to_windows(struct reference *r)
{
    const unsigned half = half_size(r->ofdm);
    const unsigned reach = r->ofdm->geometry.fft_size / WINDOW_DIVISOR;
    float peak = 0;
    unsigned from = 0;
    for (unsigned port = 0; port < r->ofdm->geometry.antennas; port++) {
        const unsigned middle = half / 4 + port * half / 2;
        memset(r->powers + from, 0, (middle - reach - from) * sizeof(float));
        for (from = middle - reach; from <= middle + reach; from++)
            peak = MAX(peak, r->powers[from]);
    }
    memset(r->powers + from, 0, (half - from) * sizeof(float));
    return peak;
}

struct fit cells_take_out(struct reference *r, unsigned cell, bool own)
{
    const struct ofdm *ofdm = r->ofdm;
    const struct dsp *dsp = ofdm->dsp;
    const unsigned antennas = ofdm->geometry.antennas;
    const unsigned first = band_first(ofdm);
    const unsigned count = band_count(ofdm);
    const uint32_t bit = UINT32_C(1) << cell;
    for (unsigned antenna = 0; (r->found & bit) && antenna < antennas; antenna++)
        dsp->add(r->residue[antenna] + first, r->residue[antenna] + first, r->parts[cell][antenna], count, 1);
    const struct dsp_peak peak = find_taps(r, cell);
    struct fit fit = {.floor = tap_floor(r, peak) / unfitted_share(r, cell)};
    fit.peak = own ? confine_to_windows(r) : peak.highest;
    /* Taking out a cell that is not there would leave its image behind, to be found once the floor is lower.
     */
    const bool seen = fit.peak > fit.floor * SEEN_CONTRAST;
    const float limit =
        seen ? fit.floor * noise_level(own ? OWN_TAP_NATS : OTHER_TAP_NATS, antennas) : INFINITY;
    for (unsigned antenna = 0; antenna < antennas; antenna++) {
        cf32 *part = r->parts[cell][antenna];
        cf32 *residue = r->residue[antenna] + first;
        dsp->keep_above(r->taps[antenna], r->powers, half_size(ofdm), limit, 1.0F / (float)half_size(ofdm));
        ofdm_transform(ofdm, HALF_TO_BINS, r->bins, r->taps[antenna]);
        dsp->multiply(part, r->bins + first, band_sequence(ofdm, r->kind, cell), count);
        fit.power += crealf(dsp->correlate(residue, part, count)) / (REFERENCE_BOOST * (float)(count - 1));
        dsp->add(residue, residue, part, count, -1);
    }
    r->found = seen ? r->found | bit : r->found & ~bit;
    r->found_power[cell] = fit.power;
    r->found_taps[cell] = count_above(r->powers, half_size(ofdm), limit);
    r->certain = fit.peak > fit.floor * PRESENT_CONTRAST ? r->certain | bit : r->certain & ~bit;
    return fit;
}

/* Strongest first, since each that goes lowers the floor for the next.  */
bool cells_take_out_new(struct reference *r, unsigned spared)
{
    float contrast[MAX_CELLS];
    for (unsigned cell = 0; cell < MAX_CELLS; cell++)
        contrast[cell] =
            cell == spared || r->found >> cell & 1 ? 0 : contrast_of(r->ofdm, find_taps(r, cell));
    for (const uint32_t before = r->found;;) {
        unsigned best = 0;
        for (unsigned cell = 1; cell < MAX_CELLS; cell++)
            best = contrast[cell] > contrast[best] ? cell : best;
        if (contrast[best] < SUSPECT_CONTRAST)
            return r->found != before;
        contrast[best] = 0;
        cells_take_out(r, best, false);
    }
}

void cells_refit(struct reference *r, unsigned spared)
{
    for (uint32_t left = r->found & ~(UINT32_C(1) << spared); left; left &= left - 1)
        cells_take_out(r, (unsigned)__builtin_ctz(left), false);
}

void reference_cancel_others(struct reference *r, unsigned spared)
{
    for (unsigned round = 0; round < CANCEL_ROUNDS && cells_take_out_new(r, spared); round++)
        cells_refit(r, spared);
}
