#include "phy/ofdm/shaper.h"

#include <string.h>

#include "base/util.h"

struct extent shaper_extent(const struct ofdm *ofdm, unsigned symbol_mask)
{
    const unsigned length = ofdm->geometry.symbol_samples;
    return (struct extent){(unsigned)__builtin_ctz(symbol_mask) * length,
                           (32 - (unsigned)__builtin_clz(symbol_mask)) * length};
}

/* Each symbol repeats after fft_size samples, which gives what it would be on the other side of the border.
 */
static void cross_fade(const struct ofdm *ofdm, cf32 *border)
{
    const unsigned half = ofdm->taper_samples / 2;
    cf32 *before = border - half;
    const cf32 *next_early = before + ofdm->geometry.fft_size;
    const cf32 *last_late = border - ofdm->geometry.fft_size;
    for (unsigned i = 0; i < half; i++) {
        before[i] += ofdm->taper[i] * (next_early[i] - before[i]);
        border[i] += ofdm->taper[half - 1 - i] * (last_late[i] - border[i]);
    }
}

float shaper_end_gain(const struct ofdm *ofdm, size_t inside)
{
    return inside < ofdm->taper_samples / 2 ? (ofdm->taper[2 * inside] + ofdm->taper[2 * inside + 1]) / 2 : 1;
}

void shaper_render(const struct ofdm *ofdm, struct grid *grid, unsigned antenna, cf32 *samples)
{
    const struct geometry *geometry = &ofdm->geometry;
    const struct extent extent = shaper_extent(ofdm, grid->filled);
    for (unsigned start = extent.begin; start < extent.end; start += geometry->symbol_samples) {
        const unsigned symbol = start / geometry->symbol_samples;
        cf32 *out = samples + start;
        if (grid->filled >> symbol & 1) {
            cf32 *row = grid->rows[antenna][symbol];
            ofdm_delay(ofdm, row, ofdm_lateness(ofdm, &grid->placement, symbol));
            ofdm_transform(ofdm, TO_SAMPLES, out + geometry->cp_samples, row);
            memcpy(out, out + geometry->fft_size, geometry->cp_samples * sizeof *out);
        } else {
            memset(out, 0, geometry->symbol_samples * sizeof *out);
        }
        if (start > extent.begin)
            cross_fade(ofdm, out);
    }
    for (unsigned inside = 0; inside < ofdm->taper_samples / 2; inside++) {
        samples[extent.begin + inside] *= shaper_end_gain(ofdm, inside);
        samples[extent.end - 1 - inside] *= shaper_end_gain(ofdm, inside);
    }
}

void shaper_mix(const struct ofdm *ofdm, const struct placement *placement, struct extent extent,
                cf32 *samples)
{
    /* A fresh start for each symbol keeps the oscillator's rounding 80 dB down. */
    const double step = 0.5 + placement->cfo;
    for (unsigned start = extent.begin; start < extent.end; start += ofdm->geometry.symbol_samples)
        ofdm->dsp->rotate(samples + start, samples + start,
                          MIN(ofdm->geometry.symbol_samples, extent.end - start),
                          (struct dsp_ramp){step * start, step, ofdm->send_gain});
}
