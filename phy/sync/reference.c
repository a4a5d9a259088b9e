#include "phy/sync/reference.h"

#include <string.h>

#include "base/util.h"
#include "phy/dsp/statistics.h"
#include "phy/ofdm/sequences.h"

#include <liquid/liquid.h> /* after complex.h */

/* Half the subcarriers carry all the power. */
#define REFERENCE_BOOST 2.0F

/* Thresholds on a tap, as minus the logarithm of the chance that noise passes them. */
#define OWN_TAP_NATS 5.0F
#define OTHER_TAP_NATS 7.0F
#define TIMING_TAP_NATS 9.0F
/*
 * Thresholds on a cell's highest tap, over the floor: to look closer, to take it out, and to report it. They
 * are no lower with a second antenna, on which interference may be the same as on the first.
 */
#define SUSPECT_CONTRAST 9.0F
#define SEEN_CONTRAST 12.0F
#define PRESENT_CONTRAST 16.0F

/* A neighbour disturbs from this share of the noise, and of the cell's own power. */
#define DISTURBS_NOISE 0.5F
#define DISTURBS_SIGNAL 1e-3F

enum {
    WINDOW_DIVISOR = 12, /* a cell's own paths lie within this part of a symbol of their expected time */
    TAPER_DIVISOR = 8,
    STRETCHES = 16,
    CANCEL_ROUNDS = 5,
    SNR_SAMPLES = 46,
    SNR_MARGIN = 4, /* samples left out at each edge, where the taper is low */
};

struct fit {
    float floor, peak; /* of the taps' powers, summed over antennas */
    float power;       /* taken out, as that of a nominal tone */
};

static unsigned half_size(const struct ofdm *ofdm)
{
    return ofdm->geometry.fft_size / 2;
}

/* The band, DC included, among the bins of a half symbol. */
static unsigned band_first(const struct ofdm *ofdm)
{
    return half_size(ofdm) / 2 - ofdm->tones / 4;
}

static unsigned band_count(const struct ofdm *ofdm)
{
    return ofdm->tones / 2 + 1;
}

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

/* Rebuilds a cell from the taps that stand out, in place of any earlier attempt, and takes it from the
 * residue. */
static struct fit take_out(struct reference *r, unsigned cell, bool own)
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

/* Strongest first, since each that goes lowers the floor for the next. Returns whether there was any. */
static bool take_out_new(struct reference *r, unsigned spared)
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
        take_out(r, best, false);
    }
}

/* Each fit was spoilt by the cells that were still in the residue. */
static void refit_others(struct reference *r, unsigned spared)
{
    for (uint32_t left = r->found & ~(UINT32_C(1) << spared); left; left &= left - 1)
        take_out(r, (unsigned)__builtin_ctz(left), false);
}

void reference_cancel_others(struct reference *r, unsigned spared)
{
    for (unsigned round = 0; round < CANCEL_ROUNDS && take_out_new(r, spared); round++)
        refit_others(r, spared);
}

/* The mean power of a bin, summed over antennas. */
static float residue_power(const struct reference *r)
{
    float energy = 0;
    for (unsigned antenna = 0; antenna < r->ofdm->geometry.antennas; antenna++)
        energy += r->ofdm->dsp->energy(r->residue[antenna] + band_first(r->ofdm), band_count(r->ofdm));
    return energy / (float)band_count(r->ofdm);
}

/* A carrier offset leaves a copy of a cell in the difference. */
struct copies {
    cf32 own;   /* how much of the cell being measured */
    float rest; /* what is no copy, in a bin, summed over antennas */
};

/* Takes as much of `shape` out of `left` as fits, and returns how much. Antennas are `stride` apart. */
static cf32 regress(const struct ofdm *ofdm, cf32 *left, const cf32 *shape, size_t stride)
{
    const size_t count = band_count(ofdm);
    cf32 overlap = 0;
    float energy = LEAST_NOISE;
    for (size_t antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        overlap += ofdm->dsp->correlate(left + antenna * count, shape + antenna * stride, count);
        energy += ofdm->dsp->energy(shape + antenna * stride, count);
    }
    for (size_t antenna = 0; antenna < ofdm->geometry.antennas; antenna++, left += count)
        ofdm->dsp->add(left, left, shape + antenna * stride, count, -overlap / energy);
    return overlap / energy;
}

/*
 * A cell from beyond the prefix misses one end of the window, and there alone its halves differ. If there is
 * such a stretch, returns the noise in the others.
 */
static float noise_between_edges(struct reference *r)
{
    const struct ofdm *ofdm = r->ofdm;
    const size_t length = half_size(ofdm) / STRETCHES;
    FFT_ALIGNED cf32 samples[MAX_HALF];
    float stretches[STRETCHES] = {0};
    for (size_t antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        ofdm_transform(ofdm, HALF_TO_SAMPLES, samples, r->difference[antenna]);
        for (size_t i = 0; i < STRETCHES; i++)
            stretches[i] += ofdm->dsp->energy(samples + i * length, length);
    }
    float mean = 0;
    float quiet = INFINITY;
    for (size_t i = 0; i < STRETCHES; i++) {
        mean += stretches[i] / STRETCHES;
        quiet = fminf(quiet, (stretches[i] + stretches[(i + 1) % STRETCHES]) / 2);
    }
    for (unsigned round = 0; round < 3; round++)
        quiet = ofdm->dsp->mean_below(stretches, STRETCHES, 2 * quiet);
    return quiet < 0.7F * mean ? quiet / (float)(length * band_count(ofdm)) : INFINITY;
}

static struct copies copies_of(struct reference *r, unsigned cell)
{
    const struct ofdm *ofdm = r->ofdm;
    const size_t count = band_count(ofdm);
    cf32 *left = r->work;
    for (size_t antenna = 0; antenna < ofdm->geometry.antennas; antenna++)
        memcpy(left + antenna * count, r->difference[antenna] + band_first(ofdm), count * sizeof *left);
    cf32 own = 0;
    /* The cells are not quite orthogonal, which a second pass makes up for. */
    for (int pass = 0; pass < MIN(__builtin_popcount(r->found), 2); pass++) {
        for (uint32_t cells = r->found; cells; cells &= cells - 1) {
            const unsigned each = (unsigned)__builtin_ctz(cells);
            const cf32 share = regress(ofdm, left, (const cf32 *)r->parts[each], MAX_BAND);
            own += each == cell ? share : 0;
        }
    }
    regress(ofdm, left, (const cf32 *)r->residue + band_first(ofdm), MAX_HALF);

    const float rest = ofdm->dsp->energy(left, ofdm->geometry.antennas * count) / (float)(count - 2);
    return (struct copies){own, fmaxf(rest, LEAST_NOISE)};
}

static struct sync_error sync_error_of(const struct reference *r, struct fit fit, struct copies copies)
{
    const struct geometry *geometry = &r->ofdm->geometry;
    const unsigned half = half_size(r->ofdm);
    const float limit = fmaxf(fit.floor * noise_level(TIMING_TAP_NATS, geometry->antennas), fit.peak / 100);
    double moments[3] = {0, 0, 0};
    for (unsigned tap = 0; tap < half; tap++) {
        if (r->powers[tap] <= limit)
            continue;
        const double late = (double)(tap & (half / 2 - 1)) - half / 4.0;
        moments[0] += r->powers[tap];
        moments[1] += r->powers[tap] * late;
        moments[2] += r->powers[tap] * late * late;
    }
    const double late = moments[1] / moments[0];
    const double energy = fit.power * REFERENCE_BOOST * band_count(r->ofdm) + LEAST_NOISE;
    const double per_radian = 1 / (M_PI * half);
    return (struct sync_error){
        .late_samples = late,
        /* Fading moves the centre of the echoes about by much of their spread. */
        .late_variance = 0.05 + moments[2] / moments[0] - late * late + 30 * fit.floor / moments[0],
        .cfo = atan(-cimagf(copies.own)) * per_radian,
        .cfo_variance = copies.rest / (2 * energy * geometry->antennas) * per_radian * per_radian,
    };
}

/* Both antennas' sequences are equal on the even bins. There, all taps give the sum of the two channels. */
static void rate_link(struct reference *r, float noise, struct signal_result *result)
{
    const struct ofdm *ofdm = r->ofdm;
    const unsigned antennas = ofdm->geometry.antennas;
    const size_t step = ofdm->tones / 2 / (SNR_SAMPLES + 2 * SNR_MARGIN);
    const size_t first = SNR_MARGIN * step + step / 2;
    const float gain = sqrtf((float)antennas / (REFERENCE_BOOST * noise));
    cf32 both[MAX_ANTENNAS][SNR_SAMPLES] = {0};
    cf32 one[MAX_ANTENNAS][SNR_SAMPLES] = {0};
    for (unsigned antenna = 0; antenna < antennas; antenna++) {
        for (unsigned pass = 0; pass < antennas; pass++) {
            ofdm_transform(ofdm, HALF_TO_BINS, r->bins, r->taps[antenna]);
            memset(r->taps[antenna] + half_size(ofdm) / 2, 0, half_size(ofdm) / 2 * sizeof(cf32));
            for (size_t i = 0; i < SNR_SAMPLES; i++)
                (pass ? one : both)[antenna][i] = r->bins[band_first(ofdm) + first + i * step] *
                                                  (gain / crealf(r->taper[first + i * step]));
        }
    }
    struct capacity single = {0};
    struct capacity dual = {0};
    for (unsigned i = 0; i < SNR_SAMPLES; i++) {
        capacity_add(&single, dsp_power(both[0][i]) + dsp_power(both[1][i]));
        const cf32 other[2] = {both[0][i] - one[0][i], both[1][i] - one[1][i]};
        const float gains[2] = {dsp_power(one[0][i]) + dsp_power(one[1][i]),
                                dsp_power(other[0]) + dsp_power(other[1])};
        const float cross = dsp_power(one[0][i] * conjf(other[0]) + one[1][i] * conjf(other[1]));
        for (unsigned stream = 0; stream < 2; stream++)
            capacity_add(&dual, gains[stream] - cross / (gains[!stream] + 1));
    }
    result->snr_db = capacity_snr_db(&single);
    result->two_stream_snr_db = antennas == 2 ? capacity_snr_db(&dual) : 0;
}

/* Leaves the cell's own taps in place. */
static struct fit separate(struct reference *r, unsigned cell)
{
    struct fit fit = take_out(r, cell, true);
    const float noise = copies_of(r, cell).rest;
    for (unsigned round = 0; round < CANCEL_ROUNDS; round++) {
        if (residue_power(r) < noise + fmaxf(DISTURBS_NOISE * noise, DISTURBS_SIGNAL * fit.power))
            break;
        const bool more = take_out_new(r, cell);
        if (more) {
            take_out(r, cell, true);
            refit_others(r, cell);
        }
        fit = take_out(r, cell, true);
        if (!more)
            break;
    }
    return fit;
}

struct measurement reference_measure(struct reference *r, unsigned cell)
{
    const struct fit fit = separate(r, cell);
    const struct copies copies = copies_of(r, cell);
    const float noise =
        fmaxf(fminf(copies.rest, noise_between_edges(r)), fit.power / HIGHEST_SNR + LEAST_NOISE);
    struct measurement measurement = {.result.cells_measured = UINT32_MAX, .power = fit.power};
    struct signal_result *result = &measurement.result;
    for (unsigned other = 0; other < MAX_CELLS; other++)
        if (other != cell && (r->certain >> other & 1) &&
            r->found_power[other] > fmaxf(DISTURBS_NOISE * noise, DISTURBS_SIGNAL * fit.power))
            result->cells_heard |= UINT32_C(1) << other;
    result->present = result->ok = r->certain >> cell & 1;
    if (result->present) {
        const float tones = (float)(band_count(r->ofdm) - 1);
        measurement.contrast = fit.power * REFERENCE_BOOST * tones * tones / fit.floor;
        measurement.error = sync_error_of(r, fit, copies);
        result->delay_samples = (float)measurement.error.late_samples;
    }
    rate_link(r, noise, result);
    return measurement;
}
