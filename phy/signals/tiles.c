#include "phy/signals/tiles.h"

#include "base/rng.h"
#include "base/util.h"
#include "phy/dsp/statistics.h"

enum {
    TILES = ACK_REGION_PRUS,
    TILE_WIDTH = 2,
    TILE_TONES = 8,
    VECTORS = TILE_VECTORS,
    UNUSED_VECTORS = TILES * (VECTORS - 1),
    REGION_ENERGIES = ACK_REGION_CHANNELS * TILES * VECTORS,
};

/* The chance that silence may pass for one given value, and for any. The noise estimate errs on the safe
 * side. */
#define FALSE_CHANCE_EACH 3e-3
#define FALSE_CHANCE_ALL 1.4e-2
/* What an ACK must win by, in units of noise: a NAK heard as ACK costs a packet, the reverse only a burst. */
#define CODE_ACK_HANDICAP 2.5F
#define BIT_ACK_HANDICAP 1.5F

/* QPSK points 0 to 3 lie at 45, 135, -135 and -45 degrees. */
static const char vector_points[VECTORS][TILE_TONES + 1] = {
    "01230123", "03210321", "00112233", "00332211", "00000000", "02020202", "02022020", "02202002",
};
static const uint8_t code_vectors[VECTORS][TILES] = {
    {0, 0, 0}, {4, 7, 2}, {3, 5, 1}, {7, 2, 4}, {5, 1, 3}, {6, 2, 3}, {5, 1, 7}, {2, 6, 5},
};

static cf32 vector_point(unsigned vector, unsigned tone)
{
    static const cf32 points[4] = {1 + I, -1 + I, -1 - I, 1 - I};
    return points[vector_points[vector][tone] - '0'] * (float)M_SQRT1_2;
}

static unsigned vector_of(enum tile_alphabet alphabet, unsigned value, unsigned tile)
{
    return alphabet == TILES_CODES ? code_vectors[value][tile] : value;
}

/* A channel has other neighbours in each PRU. */
static unsigned tile_bin(const struct ofdm *ofdm, const struct patch *patch, unsigned channel, unsigned tile)
{
    static const unsigned multipliers[TILES] = {1, 2, 4};
    const unsigned place = (channel * multipliers[tile] + tile * 3) % ACK_REGION_CHANNELS;
    return ofdm_bin(ofdm, patch->runs[0].pru + tile) + place * TILE_WIDTH;
}

/* By the cell's own values, another cell's tiles look like noise. */
static const cf32 *tile_scrambling(const struct patch *patch, unsigned channel, unsigned tile)
{
    return patch->pilots + (size_t)(channel * TILES + tile) * TILE_TONES;
}

void tiles_send(const struct ofdm *ofdm, const struct patch *patch, const struct tile_signal *tiles,
                float gain, struct grid *grid)
{
    struct rng rng = rng_seeded(tiles->dither, (uint64_t)patch->t);
    for (unsigned tile = 0; tile < TILES; tile++) {
        const unsigned vector = vector_of(tiles->alphabet, tiles->value % VECTORS, tile);
        const unsigned bin = tile_bin(ofdm, patch, tiles->channel, tile);
        const cf32 *scrambling = tile_scrambling(patch, tiles->channel, tile);
        const cf32 factor = tiles->dither ? gain * dsp_phasor(rng_uniform(&rng)) : gain;
        for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++)
            for (unsigned tone = 0; tone < TILE_TONES; tone++)
                grid->rows[antenna][patch->first_symbol + tone / TILE_WIDTH][bin + tone % TILE_WIDTH] =
                    factor * vector_point(vector, tone) * scrambling[tone];
    }
}

void tiles_correlate(const struct ofdm *ofdm, const struct patch *patch, const struct grid *grid,
                     struct tile_region *region)
{
    *region = (struct tile_region){.noise_floor =
                                       grid_noise_floor(ofdm, grid, patch->first_symbol, patch->symbols)};
    float re[TILE_TONES][VECTORS];
    float im[TILE_TONES][VECTORS];
    for (unsigned i = 0; i < TILE_TONES * VECTORS; i++) {
        re[i / VECTORS][i % VECTORS] = crealf(vector_point(i % VECTORS, i / VECTORS));
        im[i / VECTORS][i % VECTORS] = cimagf(vector_point(i % VECTORS, i / VECTORS));
    }
    for (unsigned i = 0; i < ofdm->geometry.antennas * ACK_REGION_CHANNELS * TILES; i++) {
        const unsigned tile = i % TILES;
        const unsigned channel = i / TILES % ACK_REGION_CHANNELS;
        const unsigned antenna = i / TILES / ACK_REGION_CHANNELS;
        const unsigned bin = tile_bin(ofdm, patch, channel, tile);
        float sum_re[VECTORS] = {0};
        float sum_im[VECTORS] = {0};
        for (unsigned tone = 0; tone < TILE_TONES; tone++) {
            const cf32 value =
                grid->rows[antenna][patch->first_symbol + tone / TILE_WIDTH][bin + tone % TILE_WIDTH] *
                conjf(tile_scrambling(patch, channel, tile)[tone]);
            for (unsigned vector = 0; vector < VECTORS; vector++) {
                sum_re[vector] += crealf(value) * re[tone][vector] + cimagf(value) * im[tone][vector];
                sum_im[vector] += cimagf(value) * re[tone][vector] - crealf(value) * im[tone][vector];
            }
        }
        for (unsigned vector = 0; vector < VECTORS; vector++)
            region->energies[channel][tile][vector] +=
                (sum_re[vector] * sum_re[vector] + sum_im[vector] * sum_im[vector]) / TILE_TONES;
    }
}

static float handicap(enum tile_alphabet alphabet, unsigned value)
{
    if (alphabet == TILES_CODES)
        return value == 0 ? CODE_ACK_HANDICAP : 0;
    return BIT_ACK_HANDICAP * (float)(3 - __builtin_popcount(value));
}

/* Of a vector, summed over antennas; and from how many dimensions of one antenna it was measured. */
struct tile_noise {
    float power;
    unsigned dimensions;
};

/* The noise in a channel's unused vectors is too rough a guide, so the whole region's is taken if it agrees.
 */
static struct tile_noise noise_of(const struct ofdm *ofdm, const float *region, float own)
{
    const float trimmed_share = ofdm->geometry.antennas == 1 ? 0.947F : 0.99F; /* what the limit leaves */
    float pooled = own;
    for (unsigned round = 0; round < 3; round++)
        pooled = ofdm->dsp->mean_below(region, REGION_ENERGIES, 4.5F * pooled) / trimmed_share;
    if (own < pooled * (1 + 3.5F / sqrtf((float)(UNUSED_VECTORS * ofdm->geometry.antennas))))
        return (struct tile_noise){fmaxf(pooled, LEAST_NOISE), REGION_ENERGIES * 3 / 4};
    return (struct tile_noise){fmaxf(own, LEAST_NOISE), UNUSED_VECTORS};
}

struct signal_result tiles_receive(const struct ofdm *ofdm, const struct tile_region *region,
                                   const struct tile_signal *tiles)
{
    float by_value[VECTORS] = {0};
    float total = 0;
    float strongest = 0;
    for (unsigned value = 0; value < VECTORS; value++) {
        for (unsigned tile = 0; tile < TILES; tile++) {
            by_value[value] +=
                region->energies[tiles->channel][tile][vector_of(tiles->alphabet, value, tile)];
            total += region->energies[tiles->channel][tile][value];
        }
        if (tiles->allowed >> value & 1)
            strongest = fmaxf(strongest, by_value[value]);
    }

    struct signal_result result = {0};
    const unsigned antennas = ofdm->geometry.antennas;
    const struct tile_noise noise =
        noise_of(ofdm, (const float *)region->energies,
                 fmaxf(total - strongest, strongest / HIGHEST_SNR) / UNUSED_VECTORS);
    const float tone_noise = noise.power / (float)antennas;
    const unsigned looks = independent_antennas(antennas, tone_noise, region->noise_floor);
    const double chance = chance_of_share(strongest / (strongest + noise.power * (float)noise.dimensions),
                                          TILES * looks, (TILES + noise.dimensions) * looks);
    result.present = result.ok =
        chance < FALSE_CHANCE_EACH && chance * __builtin_popcount(tiles->allowed) < FALSE_CHANCE_ALL;

    result.snr_db =
        power_to_db(fmaxf((strongest - TILES * noise.power) / (TILES * TILE_TONES * tone_noise), 1e-3F));
    float best = -INFINITY;
    for (unsigned value = 0; value < VECTORS; value++) {
        const float score = by_value[value] - handicap(tiles->alphabet, value) * tone_noise;
        if ((tiles->allowed >> value & 1) && score > best) {
            best = score;
            result.value = (uint8_t)value;
        }
    }
    return result;
}
