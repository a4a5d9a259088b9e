/* What a reference symbol says of a cell: its time and frequency, its SNR, and its neighbours. */
#include <string.h>

#include "base/util.h"
#include "phy/dsp/statistics.h"
#include "phy/sync/cells.h"

/* Only taps that noise would reach with a chance of exp(-TIMING_TAP_NATS) count for the timing. */
#define TIMING_TAP_NATS 9.0F
/* A neighbour disturbs from this share of the noise, and of the cell's own power. */
#define DISTURBS_NOISE 0.5F
#define DISTURBS_SIGNAL 1e-3F

enum {
    STRETCHES = 16,
    SNR_SAMPLES = 46,
    SNR_MARGIN = 4, /* samples left out at each edge, where the taper is low */
};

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
        .cfo = atanf(-cimagf(copies.own)) * per_radian,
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
    struct fit fit = cells_take_out(r, cell, true);
    const float noise = copies_of(r, cell).rest;
    for (unsigned round = 0; round < CANCEL_ROUNDS; round++) {
        if (residue_power(r) < noise + fmaxf(DISTURBS_NOISE * noise, DISTURBS_SIGNAL * fit.power))
            break;
        const bool more = cells_take_out_new(r, cell);
        if (more) {
            cells_take_out(r, cell, true);
            cells_refit(r, cell);
        }
        fit = cells_take_out(r, cell, true);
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
