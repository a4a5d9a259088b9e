#include "phy/estimate/estimator.h"

#include "base/util.h"
#include "phy/dsp/statistics.h"

enum {
    DELAY_LAG = 2,         /* in pilots: those of one symbol, so that Doppler does not count as delay */
    FLOOR_DIMENSIONS = 12, /* how many of the pilots' noise dimensions the floor is worth */
};

/* Weak pilots lean towards no delay, by this many times their noise. */
#define DELAY_PRIOR 6.0F

static void gather_pilots(struct estimator *e)
{
    const struct patch *patch = e->patch;
    for (unsigned path = 0; path < e->paths; path++) {
        const unsigned stream = path % patch->streams;
        const cf32 *even = e->grid->rows[path / patch->streams][patch_pilot_symbol(patch, stream, 0)];
        const cf32 *odd = e->grid->rows[path / patch->streams][patch_pilot_symbol(patch, stream, 1)];
        cf32 *pilots = e->pilots[path];
        for (const struct run *run = patch->runs; run < patch->runs + patch->run_count; run++) {
            const size_t count = run->prus * PRU_PILOTS;
            const size_t first = run->bin + patch->pilot_offset;
            for (size_t i = 0; i < count; i += 2) {
                pilots[i] = even[first + i * PILOT_SPACING];
                pilots[i + 1] = odd[first + (i + 1) * PILOT_SPACING];
            }
            e->ofdm->dsp->despread(pilots, pilots, patch->pilots + run->pru * PRU_PILOTS, count);
            pilots += count;
        }
    }
}

static void remove_delay(struct estimator *e)
{
    const struct dsp *dsp = e->ofdm->dsp;
    const struct patch *patch = e->patch;
    const unsigned count = patch->prus * PRU_PILOTS;
    cf32 phasor = 0;
    float energy = 0;
    for (unsigned path = 0; path < e->paths; path++) {
        const cf32 *pilots = e->pilots[path];
        energy += dsp->energy(pilots, count);
        for (unsigned run = 0; run < patch->run_count; pilots += patch->runs[run++].prus * PRU_PILOTS)
            phasor +=
                dsp->correlate(pilots + DELAY_LAG, pilots, patch->runs[run].prus * PRU_PILOTS - DELAY_LAG);
    }
    e->estimate.delay_phasor = phasor;
    e->estimate.pilot_power = energy / (float)(count * e->paths);

    const float products = (float)((count - DELAY_LAG * patch->run_count) * e->paths);
    const float incoherent = fmaxf(e->estimate.pilot_power - cabsf(phasor) / products, 0);
    e->turns_per_tone = cargf(phasor + DELAY_PRIOR * incoherent) / (2 * M_PI * DELAY_LAG * PILOT_SPACING);
    const struct dsp_ramp ramp = {-e->turns_per_tone * patch->pilot_offset,
                                  -e->turns_per_tone * PILOT_SPACING, 1};
    for (unsigned path = 0; path < e->paths; path++)
        dsp->rotate(e->pilots[path], e->pilots[path], count, ramp);
}

static void project(struct estimator *e, unsigned place, unsigned prus)
{
    const struct dsp *dsp = e->ofdm->dsp;
    const struct basis *basis = basis_of(prus, e->patch->pilot_offset);
    struct chunk *chunk = &e->chunks[e->chunk_count++];
    chunk->basis = basis;
    chunk->place = place;
    chunk->energy = 0;
    for (unsigned path = 0; path < e->paths; path++) {
        const cf32 *pilots = e->pilots[path] + place * PRU_PILOTS;
        dsp->combine(chunk->amounts[path], basis->shapes, pilots, basis->pilots, basis->by_pilot[0],
                     MAX_SHAPES);
        dsp->powers(chunk->held, chunk->amounts[path], basis->shapes, path > 0);
        chunk->energy += dsp->energy(pilots, basis->pilots);
    }
}

static void cut_chunks(struct estimator *e)
{
    unsigned place = 0;
    e->chunk_count = 0;
    for (unsigned run = 0; run < e->patch->run_count; run++) {
        const unsigned end = place + e->patch->runs[run].prus;
        for (unsigned left = DIV_CEIL(end - place, CHUNK_PRUS); left > 0; left--) {
            const unsigned prus = (end - place) / left;
            project(e, place, prus);
            place += prus;
        }
    }
}

static float sum_of(const float *values, unsigned count)
{
    float sum = 0;
    for (unsigned i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

/*
 * Tests the share of the energy in the smoothest shapes, `breadth` times the usual number. Each chunk counts
 * alike, whatever its power, so that interference in one of them cannot pass for a signal.
 */
static double chance_of_noise(const struct estimator *e, unsigned breadth)
{
    double share = 0;
    unsigned some = 0;
    unsigned total = 0;
    for (const struct chunk *chunk = e->chunks; chunk < e->chunks + e->chunk_count; chunk++) {
        const unsigned shapes = breadth * chunk->basis->smooth;
        share += (float)chunk->basis->pilots * sum_of(chunk->held, shapes) / (chunk->energy + LEAST_NOISE);
        some += shapes;
        total += chunk->basis->pilots;
    }
    const unsigned looks =
        e->patch->streams *
        independent_antennas(e->ofdm->geometry.antennas, e->estimate.pilot_power, e->estimate.noise_floor);
    return chance_of_share(share / total, some * looks, total * looks);
}

/* A few pilots say little about the noise. Unless they show interference, the floor helps out. */
static float steady_noise(const struct estimator *e, float energy, float dimensions)
{
    const float measured = fmaxf(energy / dimensions, e->estimate.pilot_power / (2 * HIGHEST_SNR));
    const float floor = fminf(e->estimate.noise_floor, 4 * measured);
    if (measured > floor * (1 + 2.5F / sqrtf(dimensions)))
        return measured;
    return fmaxf((measured * dimensions + floor * FLOOR_DIMENSIONS) / (dimensions + FLOOR_DIMENSIONS),
                 LEAST_NOISE);
}

/* Chunks share one figure, except those that stand out from the quieter ones as having interference. */
static void find_chunk_noise(struct estimator *e)
{
    struct chunk *end = e->chunks + e->chunk_count;
    float dimensions[MAX_CHUNKS] = {0};
    float quiet = INFINITY;
    for (struct chunk *chunk = e->chunks; chunk < end; chunk++) {
        const float outside = (float)((chunk->basis->pilots - chunk->basis->shapes) * e->paths);
        dimensions[chunk - e->chunks] = outside;
        chunk->noise = fmaxf(chunk->energy - sum_of(chunk->held, chunk->basis->shapes), 0) / outside;
        quiet = MIN(quiet, chunk->noise * (1 + 2 / sqrtf(outside)));
    }
    float energy = 0;
    float total = 0;
    uint32_t disturbed = 0;
    for (unsigned i = 0; i < e->chunk_count; i++) {
        if (e->chunks[i].noise > MAX(quiet, e->estimate.noise_floor) * (1 + 4 / sqrtf(dimensions[i]))) {
            disturbed |= 1U << i;
            continue;
        }
        energy += e->chunks[i].noise * dimensions[i];
        total += dimensions[i];
    }
    const float usual = steady_noise(e, energy, total);
    for (unsigned i = 0; i < e->chunk_count; i++)
        e->chunks[i].noise = disturbed >> i & 1 ? MAX(e->chunks[i].noise, usual) : usual;
}

/* The channel's power in each shape, from all chunks of one size; a noisy one counts for little. */
struct shape_powers {
    const struct basis *basis;
    float noise, looks;
    float power[MAX_SHAPES];
};

/* Keeps the leading shapes that together stand out the most beyond `price` times the noise each. */
static void prune(float *power, unsigned count, unsigned least, float noise, float price)
{
    unsigned kept = least;
    float surplus = 0;
    for (unsigned shape = least; shape < count; shape++) {
        surplus += power[shape] - price * noise;
        if (surplus > 0) {
            kept = shape + 1;
            surplus = 0;
        }
    }
    for (unsigned shape = 0; shape < count; shape++)
        power[shape] = shape < kept ? MAX(power[shape], noise / 4) : 0;
}

static struct shape_powers pool_chunks(const struct estimator *e, const struct basis *basis)
{
    const struct chunk *end = e->chunks + e->chunk_count;
    struct shape_powers pool = {.basis = basis, .noise = INFINITY};
    for (const struct chunk *chunk = e->chunks; chunk < end; chunk++)
        if (chunk->basis == basis)
            pool.noise = MIN(pool.noise, chunk->noise);
    for (const struct chunk *chunk = e->chunks; chunk < end; chunk++) {
        if (chunk->basis != basis)
            continue;
        const float trust = (pool.noise / chunk->noise) * (pool.noise / chunk->noise);
        pool.looks += trust * (float)e->paths;
        for (unsigned shape = 0; shape < basis->shapes; shape++)
            pool.power[shape] += trust * (chunk->held[shape] - chunk->noise * (float)e->paths);
    }
    for (unsigned shape = 0; shape < basis->shapes; shape++)
        pool.power[shape] /= pool.looks;
    const float price = 0.3F + 1.5F / sqrtf(pool.looks);
    prune(pool.power, basis->still, 1, pool.noise, price);
    prune(pool.power + basis->still, basis->shapes - basis->still, 0, pool.noise, price + 0.5F);
    return pool;
}

/* Wiener's weights. */
static void weigh_shapes(struct estimator *e)
{
    struct shape_powers pool = {.basis = NULL};
    for (struct chunk *chunk = e->chunks; chunk < e->chunks + e->chunk_count; chunk++) {
        if (chunk->basis != pool.basis)
            pool = pool_chunks(e, chunk->basis);
        for (unsigned shape = 0; shape < MAX_SHAPES; shape++)
            chunk->weights[shape] = pool.power[shape] / (pool.power[shape] + chunk->noise);
    }
}

/* How many of a chunk's dimensions the weighted shapes leave to the noise. */
static float free_dimensions(const struct chunk *chunk)
{
    float dimensions = (float)chunk->basis->pilots;
    for (unsigned shape = 0; shape < chunk->basis->shapes; shape++)
        dimensions -= chunk->weights[shape];
    return dimensions;
}

static void measure_powers(struct estimator *e)
{
    float signal = 0;
    float noise = 0;
    float dimensions = 0;
    for (const struct chunk *chunk = e->chunks; chunk < e->chunks + e->chunk_count; chunk++) {
        float fitted = 0;
        for (unsigned shape = 0; shape < chunk->basis->shapes; shape++)
            fitted += chunk->weights[shape] * chunk->held[shape];
        signal += fitted;
        noise += chunk->energy - fitted;
        dimensions += (float)(chunk->basis->pilots * e->paths);
    }
    const float tones = (float)(e->patch->prus * PRU_PILOTS * e->ofdm->geometry.antennas);
    e->estimate.signal_power = signal / (tones * PILOT_AMPLITUDE * PILOT_AMPLITUDE);
    e->estimate.noise = steady_noise(e, noise, dimensions);
    e->estimate.noise_dimensions = dimensions;
}

void estimator_measure(struct estimator *e, const struct ofdm *ofdm, const struct patch *patch,
                       const struct grid *grid)
{
    e->ofdm = ofdm;
    e->patch = patch;
    e->grid = grid;
    e->paths = ofdm->geometry.antennas * patch->streams;
    e->estimate.noise_floor = grid_noise_floor(ofdm, grid, patch->first_symbol, patch->symbols);
    gather_pilots(e);
    remove_delay(e);
    cut_chunks(e);
    e->estimate.chance = chance_of_noise(e, 1);
    if (e->estimate.chance > 0)
        e->estimate.chance = fmin(e->estimate.chance, 3 * chance_of_noise(e, 2));
    find_chunk_noise(e);
    weigh_shapes(e);
    measure_powers(e);
}

/* Builds a chunk's channel, and adds what it leaves of the pilots to each PRU's `misfit`. */
static void synthesise(struct estimator *e, const struct chunk *chunk, float *misfit)
{
    const struct dsp *dsp = e->ofdm->dsp;
    const struct basis *basis = chunk->basis;
    const size_t tone = chunk->place * PRU_SUBCARRIERS;
    unsigned used = basis->shapes;
    while (used > 1 && chunk->weights[used - 1] == 0)
        used--;
    const unsigned moving = used > basis->still ? used - basis->still : 0;
    float leftovers[CHUNK_PILOTS] = {0};
    for (unsigned path = 0; path < e->paths; path++) {
        cf32 amounts[MAX_SHAPES];
        for (unsigned shape = 0; shape < used; shape++)
            amounts[shape] = chunk->amounts[path][shape] * chunk->weights[shape];
        dsp->combine(e->mean[path] + tone, basis->tones, amounts, used, basis->mean[0], CHUNK_TONES);
        dsp->combine(e->slope[path] + tone, basis->tones, amounts + basis->still, moving,
                     basis->slope[basis->still], CHUNK_TONES);
        cf32 fit[CHUNK_PILOTS];
        dsp->combine(fit, basis->pilots, amounts, used, basis->at_pilots[0], CHUNK_PILOTS);
        dsp->add(fit, e->pilots[path] + chunk->place * PRU_PILOTS, fit, basis->pilots, -1);
        dsp->powers(leftovers, fit, basis->pilots, path > 0);
    }
    const float per_dimension =
        (float)basis->pilots / (free_dimensions(chunk) * (float)(PRU_PILOTS * e->paths));
    for (size_t pru = 0; pru < basis->pilots / PRU_PILOTS; pru++)
        misfit[chunk->place + pru] = sum_of(leftovers + pru * PRU_PILOTS, PRU_PILOTS) * per_dimension;
}

/* The noise of the PRUs without interference, found by widening the circle from the quietest three. */
static float quiet_noise(const struct estimator *e, const float *misfit, float spread)
{
    const unsigned prus = e->patch->prus;
    const unsigned few = MIN(prus, 3);
    float noise = INFINITY;
    for (unsigned pru = 0; pru + few <= prus; pru++)
        noise = MIN(noise, sum_of(misfit + pru, few) / (float)few);
    for (unsigned round = 0; round < 3; round++)
        noise = e->ofdm->dsp->mean_below(misfit, prus, noise * spread);
    return noise;
}

static void spread_noise(struct estimator *e, const float *misfit)
{
    const float dimensions = (float)(PRU_PILOTS * e->paths);
    const float spread = 1 + 4 / sqrtf(dimensions);
    const float quiet = quiet_noise(e, misfit, spread);
    const float usual =
        steady_noise(e, quiet * dimensions * (float)e->patch->prus, dimensions * (float)e->patch->prus);
    for (const struct chunk *chunk = e->chunks; chunk < e->chunks + e->chunk_count; chunk++) {
        /* The estimate's own error acts as more noise. */
        const float error = (1 - free_dimensions(chunk) / (float)chunk->basis->pilots) *
                            (float)e->patch->streams / (PILOT_AMPLITUDE * PILOT_AMPLITUDE);
        for (size_t pru = chunk->place; pru < chunk->place + chunk->basis->pilots / PRU_PILOTS; pru++) {
            const float inverse = 1 / ((misfit[pru] > usual * spread ? misfit[pru] : usual) * (1 + error));
            for (size_t tone = 0; tone < PRU_SUBCARRIERS; tone++)
                e->inverse_noise[pru * PRU_SUBCARRIERS + tone] = inverse;
        }
    }
}

void estimator_interpolate(struct estimator *e)
{
    float misfit[MAX_PRUS] = {0};
    for (unsigned chunk = 0; chunk < e->chunk_count; chunk++)
        synthesise(e, &e->chunks[chunk], misfit);
    spread_noise(e, misfit);

    const size_t tones = e->patch->prus * PRU_SUBCARRIERS;
    for (unsigned path = 0; path < e->paths; path++) {
        struct dsp_ramp ramp = {0, e->turns_per_tone, 1 / PILOT_AMPLITUDE};
        e->ofdm->dsp->rotate(e->mean[path], e->mean[path], tones, ramp);
        if (patch_pilot_symbol(e->patch, path % e->patch->streams, 0) != e->patch->pilot_symbols[0])
            ramp.gain = -ramp.gain;
        e->ofdm->dsp->rotate(e->slope[path], e->slope[path], tones, ramp);
    }
}

float estimate_delay_samples(const struct ofdm *ofdm, cf32 delay_phasor)
{
    return -cargf(delay_phasor) * (float)(ofdm->geometry.fft_size / (2 * M_PI * DELAY_LAG * PILOT_SPACING));
}
