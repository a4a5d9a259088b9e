#include "phy/ofdm/grid.h"

#include "base/util.h"
#include "phy/dsp/statistics.h"

/* About the power of a 12-bit converter's rounding. It keeps a stretch of zeros from outweighing all others.
 */
#define QUIETEST_POWER 1e-7F
#define DC_MEMORY 0.998F

enum { GUARD_GAP = 2 };

void dc_offset_update(struct dc_offset *dc, cf32 subtracted, struct dsp_moments moments, unsigned count)
{
    const float weight = 1 / (moments.energy / (float)count + QUIETEST_POWER);
    dc->weight = DC_MEMORY * dc->weight + weight;
    dc->value += (subtracted + moments.sum / (float)count - dc->value) * (weight / dc->weight);
}

struct dsp_moments grid_demodulate(const struct ofdm *ofdm, const struct input *input, struct grid *grid,
                                   unsigned antenna, unsigned symbol)
{
    const struct geometry *geometry = &ofdm->geometry;
    const unsigned backoff = ofdm->backoff_samples;
    const unsigned rest = geometry->fft_size - backoff;
    const unsigned body = symbol * geometry->symbol_samples + geometry->cp_samples;
    const cf32 *in = sample_ring_at(&input->rings[antenna], grid->placement.start + body - backoff);
    const cf32 dc = input->dc[antenna].value;
    const double step = 0.5 - grid->placement.cfo;

    /* What the window takes of the prefix goes to the end, where it belongs, so the backoff turns no bin. */
    FFT_ALIGNED cf32 samples[MAX_FFT];
    const struct dsp_moments of_prefix =
        ofdm->dsp->take(samples + rest, in, backoff, dc,
                        (struct dsp_ramp){step * (body - backoff), step, ofdm->receive_gain});
    const struct dsp_moments of_body = ofdm->dsp->take(
        samples, in + backoff, rest, dc, (struct dsp_ramp){step * body, step, ofdm->receive_gain});
    cf32 *row = grid->rows[antenna][symbol];
    ofdm_transform(ofdm, TO_BINS, row, samples);
    ofdm_delay(ofdm, row, -ofdm_lateness(ofdm, &grid->placement, symbol));
    return (struct dsp_moments){of_prefix.sum + of_body.sum, of_prefix.energy + of_body.energy};
}

float grid_noise_floor(const struct ofdm *ofdm, const struct grid *grid, unsigned first_symbol,
                       unsigned symbols)
{
    const unsigned lowest = ofdm_bin(ofdm, 0);
    float below = 0;
    float above = 0;
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        for (unsigned symbol = first_symbol; symbol < first_symbol + symbols; symbol++) {
            const cf32 *row = grid->rows[antenna][symbol];
            below += ofdm->dsp->energy(row + lowest - GUARD_GAP - GUARD_BINS, GUARD_BINS);
            above += ofdm->dsp->energy(row + lowest + ofdm->tones + 1 + GUARD_GAP, GUARD_BINS);
        }
    }
    /* A strong neighbour may leak into one side. */
    const float energy = fminf((below + above) / 2, 1.4F * fminf(below, above));
    return fmaxf(energy / (float)(GUARD_BINS * symbols * ofdm->geometry.antennas), LEAST_NOISE);
}

void grid_spectrum(const struct ofdm *ofdm, const struct grid *grid, float *powers_db, unsigned count)
{
    const unsigned width = ofdm->geometry.fft_size / count;
    const unsigned rows = (unsigned)__builtin_popcount(grid->filled) * ofdm->geometry.antennas;
    for (unsigned part = 0; part < count; part++) {
        float energy = 0;
        for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++)
            for (unsigned symbol = 0; symbol < MAX_SUBFRAME_SYMBOLS; symbol++)
                if (grid->filled >> symbol & 1)
                    energy += ofdm->dsp->energy(grid->rows[antenna][symbol] + part * width, width);
        powers_db[part] = power_to_db(energy / (float)(rows * width));
    }
}
