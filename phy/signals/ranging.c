/* Codes leak into each other at -21 dB, so the receiver takes out one path at a time, strongest first. */
#include "phy/signals/ranging.h"

#include <pthread.h>
#include <string.h>

#include "base/util.h"
#include "phy/dsp/statistics.h"

enum {
    LENGTH = 127,
    GUARD_TONES = (RANGING_PRUS * PRU_SUBCARRIERS - LENGTH) / 2,
    EARLY_DIVISOR = 8, /* a code may be this part of a period early, and the rest of one late */

    MAX_SCANS = 24,
    PATHS_PER_SCAN = 4,
};

/* A path is taken out if noise passes for it with a chance of exp(-SUSPECT_NATS); a hit needs more. */
#define SUSPECT_NATS 12.0F
#define HIT_CONTRAST 22.0F

static cf32 codes[RANGING_CODES][LENGTH];

struct pursuit {
    const struct ofdm *ofdm;
    float noise; /* of a tone of the residue, summed over antennas */
    cf32 residue[MAX_ANTENNAS][LENGTH];
    FFT_ALIGNED cf32 bins[RANGING_FFT];
    FFT_ALIGNED cf32 taps[RANGING_FFT];
    float powers[RANGING_FFT];
    /* What has been taken out, as each code's channel. */
    cf32 channels[RANGING_CODES][MAX_ANTENNAS][LENGTH];
    uint32_t found;
    unsigned hole; /* the tone at DC, or beyond LENGTH */
};

static void build_codes(void)
{
    for (unsigned code = 0; code < RANGING_CODES; code++) {
        const unsigned root = 1 + 3 * code;
        for (unsigned n = 0; n < LENGTH; n++)
            codes[code][n] = dsp_phasor(-(double)(root * n * (n + 1) / 2 % LENGTH) / LENGTH);
    }
}

void ranging_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_codes);
}

/* The code runs straight through DC, where it leaves its tone out. */
static unsigned first_bin(const struct patch *patch)
{
    return patch->runs[0].bin + GUARD_TONES;
}

struct extent ranging_extent(const struct ofdm *ofdm, const struct patch *patch)
{
    struct extent extent = shaper_extent(ofdm, patch_symbol_mask(patch));
    extent.end -= ofdm->geometry.symbol_samples;
    return extent;
}

void ranging_send(const struct ofdm *ofdm, const struct patch *patch, unsigned code, float gain,
                  cf32 *samples)
{
    const unsigned size = ofdm->geometry.fft_size;
    FFT_ALIGNED cf32 bins[MAX_FFT] = {0};
    FFT_ALIGNED cf32 period[MAX_FFT];
    ofdm->dsp->multiply(bins + first_bin(patch), codes[code % RANGING_CODES], patch->pilots, LENGTH);
    bins[size / 2] = 0;
    ofdm_transform(ofdm, TO_SAMPLES, period, bins);

    const struct extent extent = ranging_extent(ofdm, patch);
    for (unsigned n = extent.begin; n < extent.end; n++)
        samples[n] +=
            gain * shaper_end_gain(ofdm, MIN(n - extent.begin, extent.end - 1 - n)) * period[n & (size - 1)];
}

unsigned ranging_symbol_mask(const struct patch *patch)
{
    return ((1U << (patch->symbols - 2)) - 1) << (patch->first_symbol + 1);
}

static void average_symbols(struct pursuit *p, const struct patch *patch, const struct grid *grid)
{
    const struct ofdm *ofdm = p->ofdm;
    const unsigned size = ofdm->geometry.fft_size;
    const unsigned symbols = patch->symbols - 2;
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        cf32 *residue = p->residue[antenna];

        for (unsigned symbol = patch->first_symbol + 1; symbol <= patch->first_symbol + symbols; symbol++) {
            /* The tones have run on through every prefix so far. */
            const double step = -(double)((symbol + 1) * ofdm->geometry.cp_samples) / size;
            ofdm->dsp->rotate(p->taps, grid->rows[antenna][symbol] + first_bin(patch), LENGTH,
                              (struct dsp_ramp){step * first_bin(patch), step, 1.0F / (float)symbols});
            ofdm->dsp->add(residue, residue, p->taps, LENGTH, 1);
        }
        ofdm->dsp->despread(residue, residue, patch->pilots, LENGTH);
        if (p->hole < LENGTH)
            residue[p->hole] = 0;
    }
    p->noise = grid_noise_floor(ofdm, grid, patch->first_symbol + 1, symbols) *
               (float)ofdm->geometry.antennas / (float)symbols;
}

static float residue_power(const struct pursuit *p)
{
    float energy = 0;
    for (unsigned antenna = 0; antenna < p->ofdm->geometry.antennas; antenna++)
        energy += p->ofdm->dsp->energy(p->residue[antenna], LENGTH);
    return energy / LENGTH;
}

/* Fills in `powers` by delay, of the residue as a code or else of a channel. Returns the highest, as energy.
 */
static float profile(struct pursuit *p, const cf32 *code, cf32 tones[MAX_ANTENNAS][LENGTH])
{
    struct dsp_peak peak = {0, 0};
    for (unsigned antenna = 0; antenna < p->ofdm->geometry.antennas; antenna++) {
        if (code)
            p->ofdm->dsp->despread(p->bins, tones[antenna], code, LENGTH);
        else
            memcpy(p->bins, tones[antenna], sizeof tones[antenna]);
        ofdm_transform(p->ofdm, RANGING_TO_SAMPLES, p->taps, p->bins);
        peak = p->ofdm->dsp->powers(p->powers, p->taps, RANGING_FFT, antenna > 0);
    }
    return peak.highest / LENGTH;
}

static unsigned highest_tap(const struct pursuit *p)
{
    unsigned best = 0;
    for (unsigned tap = 1; tap < RANGING_FFT; tap++)
        best = p->powers[tap] > p->powers[best] ? tap : best;
    return best;
}

/* Takes out the path at the top of `powers`, placed between taps by a parabola. */
static void take_path(struct pursuit *p, unsigned code)
{
    const struct dsp *dsp = p->ofdm->dsp;
    const unsigned tap = highest_tap(p);
    const float before = sqrtf(p->powers[(tap + RANGING_FFT - 1) % RANGING_FFT]);
    const float after = sqrtf(p->powers[(tap + 1) % RANGING_FFT]);
    const float bend = 2 * sqrtf(p->powers[tap]) - before - after;
    const double place = (double)tap + (bend > 0 ? 0.5 * (after - before) / bend : 0);
    cf32 path[LENGTH];
    cf32 channel[LENGTH];
    dsp->rotate(path, codes[code], LENGTH, (struct dsp_ramp){0, -place / RANGING_FFT, 1});
    dsp->despread(channel, path, codes[code], LENGTH);
    if (p->hole < LENGTH)
        path[p->hole] = 0;
    for (unsigned antenna = 0; antenna < p->ofdm->geometry.antennas; antenna++) {
        cf32 *taken = p->channels[code][antenna];

        const cf32 gain =
            dsp->correlate(p->residue[antenna], path, LENGTH) / (float)(LENGTH - (p->hole < LENGTH));
        dsp->add(p->residue[antenna], p->residue[antenna], path, LENGTH, -gain);
        dsp->add(taken, taken, channel, LENGTH, gain);
    }
    p->found |= UINT32_C(1) << code;
}

static bool is_worth_taking(const struct pursuit *p, float energy, float nats)
{
    const unsigned antennas = p->ofdm->geometry.antennas;
    return energy > p->noise * noise_level(nats, antennas) &&
           energy > residue_power(p) * noise_level(0.7F * nats, antennas);
}

static bool scan(struct pursuit *p)
{
    unsigned best = 0;
    float best_energy = 0;
    for (unsigned code = 0; code < RANGING_CODES; code++) {
        const float energy = profile(p, codes[code], p->residue);
        if (energy > best_energy) {
            best = code;
            best_energy = energy;
        }
    }
    if (!is_worth_taking(p, best_energy, SUSPECT_NATS))
        return false;
    /* A path of this code that is far weaker may be only the leak of a code still to come. */
    for (unsigned path = 0; path < PATHS_PER_SCAN; path++) {
        const float energy = profile(p, codes[best], p->residue);
        if (path > 0 && !is_worth_taking(p, energy, SUSPECT_NATS))
            break;
        take_path(p, best);
    }
    return true;
}

/* The centre of the echoes around the strongest, which is what the station's own timing follows. */
static int delay_of(const struct pursuit *p)
{
    const struct geometry *geometry = &p->ofdm->geometry;
    const int top = (int)highest_tap(p);
    const int reach = RANGING_FFT / 16;
    double weight = 0;
    double moment = 0;
    for (int offset = -reach; offset <= reach; offset++) {
        const float power =
            fmaxf(p->powers[(top + offset + RANGING_FFT) % RANGING_FFT] - 0.06F * p->powers[top], 0);
        weight += power;
        moment += (double)power * offset;
    }
    const int tap = (top + RANGING_FFT / EARLY_DIVISOR) % RANGING_FFT - RANGING_FFT / EARLY_DIVISOR;
    return (int)lround((tap + moment / weight) * geometry->fft_size / RANGING_FFT);
}

static unsigned insert_hit(struct ranging_hit hits[MAX_RANGING_HITS], unsigned count, struct ranging_hit hit)
{
    unsigned place = count;
    for (; place > 0 && hits[place - 1].snr_db < hit.snr_db; place--)
        if (place < MAX_RANGING_HITS)
            hits[place] = hits[place - 1];
    if (place < MAX_RANGING_HITS)
        hits[place] = hit;
    return MIN(count + 1, MAX_RANGING_HITS);
}

unsigned ranging_receive(const struct ofdm *ofdm, const struct patch *patch, const struct grid *grid,
                         struct ranging_hit hits[MAX_RANGING_HITS])
{
    const unsigned antennas = ofdm->geometry.antennas;
    struct pursuit p = {.ofdm = ofdm, .hole = ofdm->geometry.fft_size / 2 - first_bin(patch)};
    average_symbols(&p, patch, grid);
    /* Nothing is sought further below the strongest than its own Doppler and distortion would reach. */
    const float least = residue_power(&p) * 1e-3F;
    const float floor = p.noise;
    p.noise = fmaxf(p.noise, least);
    unsigned scans = 0;
    while (scans < MAX_SCANS && scan(&p))
        scans++;

    /* The paths have taken some noise with them. */
    const float left = residue_power(&p) * (1 + 0.08F * (float)__builtin_popcount(p.found));
    const float noise = left > 4 * least ? fmaxf(floor, left) : floor;
    const float tone_noise = noise * (float)(patch->symbols - 2) / (float)antennas;
    unsigned count = 0;
    for (unsigned code = 0; code < RANGING_CODES; code++) {
        if (!(p.found >> code & 1) ||
            profile(&p, NULL, p.channels[code]) < fmaxf(p.noise, left) * HIT_CONTRAST)
            continue;
        float energy = 0;
        for (unsigned antenna = 0; antenna < antennas; antenna++)
            energy += ofdm->dsp->energy(p.channels[code][antenna], LENGTH);
        const float snr_db = power_to_db(fminf(energy / LENGTH / tone_noise, HIGHEST_SNR));
        count = insert_hit(hits, count, (struct ranging_hit){(uint8_t)code, (int16_t)delay_of(&p), snr_db});
    }
    return count;
}
