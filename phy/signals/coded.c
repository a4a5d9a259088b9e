#include "phy/signals/coded.h"

#include "base/util.h"
#include "phy/dsp/statistics.h"

#define HEADER_AMPLITUDE ((float)M_SQRT2)
/*
 * Pilots that noise would mimic this rarely are proof. Less will do if the power is above the floor too,
 * unless interference would explain that; then a CRC must settle it.
 */
#define CERTAIN_CHANCE 2e-5
#define LIKELY_CHANCE 2e-2
#define AMID_INTERFERENCE_CHANCE 2e-4

enum { SNR_SAMPLES = 96, CELL_SHIFT = 16 };

enum content { NOTHING, MAYBE_DATA, PILOTS_ALONE, DATA };

enum modulation coded_modulation(const struct signal *signal)
{
    if (signal->kind == SIGNAL_BURST)
        return signal->burst.format.modulation;
    return signal->kind == SIGNAL_HEADER ? QPSK : signal->control.modulation;
}

static struct control_coding control_coding_of(const struct signal *signal)
{
    return (struct control_coding){
        .bytes = signal->kind == SIGNAL_HEADER ? HEADER_BYTES : signal->control.bytes,
        .modulation = coded_modulation(signal),
        .crc_mask = signal->control.crc_mask,
        .scrambling = (uint32_t)signal->cell << CELL_SHIFT,
    };
}

static struct burst_coding burst_coding_of(const struct signal *signal)
{
    return (struct burst_coding){signal->burst.format, signal->burst.redundancy,
                                 (uint32_t)signal->cell << CELL_SHIFT | signal->burst.scrambling};
}

/* A single stream leaves both antennas alike; each of two streams has its own. */
static unsigned stream_of(const struct patch *patch, unsigned antenna)
{
    return antenna % patch->streams;
}

static void put_pilots(const struct ofdm *ofdm, const struct patch *patch, float gain, struct grid *grid)
{
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        cf32 *even = grid->rows[antenna][patch_pilot_symbol(patch, stream_of(patch, antenna), 0)];
        cf32 *odd = grid->rows[antenna][patch_pilot_symbol(patch, stream_of(patch, antenna), 1)];
        for (const struct run *run = patch->runs; run < patch->runs + patch->run_count; run++) {
            const cf32 *values = patch->pilots + run->pru * PRU_PILOTS;
            const size_t first = run->bin + patch->pilot_offset;
            for (size_t i = 0; i < run->prus * PRU_PILOTS; i += 2) {
                even[first + i * PILOT_SPACING] = gain * values[i];
                odd[first + (i + 1) * PILOT_SPACING] = gain * values[i + 1];
            }
        }
    }
}

/* Returns how many points it used. */
static size_t put_data(const struct ofdm *ofdm, const struct patch *patch, const struct workbench *bench,
                       size_t first, struct grid *grid)
{
    size_t used = 0;
    for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++) {
        const cf32 *points = bench->points[stream_of(patch, antenna)] + first;
        used = 0;
        for (unsigned symbol = patch->first_symbol; symbol < patch->first_symbol + patch->symbols; symbol++)
            for (const struct run *run = patch->runs; run < patch->runs + patch->run_count; run++)
                used += comb_spread(patch_comb(patch, symbol), grid->rows[antenna][symbol] + run->bin,
                                    points + used, run->prus * PRU_SUBCARRIERS);
    }
    return used;
}

void coded_send(struct workbench *bench, const struct ofdm *ofdm, const struct layout *layout, float gain)
{
    const struct signal *signal = layout->signal;
    gain *= (signal->kind == SIGNAL_HEADER ? HEADER_AMPLITUDE : 1) / sqrtf((float)ofdm->geometry.antennas);
    size_t tones = 0;
    for (unsigned part = 0; part < layout->parts; part++) {
        put_pilots(ofdm, &layout->patches[part], gain * PILOT_AMPLITUDE, layout->grids[part]);
        tones += patch_data_tones(&layout->patches[part]);
    }
    if (signal->kind != SIGNAL_BURST) {
        const struct control_coding coding = control_coding_of(signal);
        codec_encode_control(bench->codec, &coding, signal->control.payload, tones, bench->points[0]);
    } else if (signal->burst.payload) {
        const struct burst_coding coding = burst_coding_of(signal);
        codec_encode_burst(bench->codec, &coding, signal->burst.payload, tones,
                           (cf32 *const[MAX_ANTENNAS]){bench->points[0], bench->points[1]});
    } else {
        return;
    }
    for (unsigned stream = 0; gain != 1 && stream < layout->patches[0].streams; stream++)
        ofdm->dsp->scale(bench->points[stream], bench->points[stream], tones, gain);
    size_t used = 0;
    for (unsigned part = 0; part < layout->parts; part++)
        used += put_data(ofdm, &layout->patches[part], bench, used, layout->grids[part]);
}

/* The mean power of a tone in the symbols without pilots, and from how many tones it is. */
static float data_power(const struct estimator *e, float *count)
{
    const struct patch *patch = e->patch;
    float energy = 0;
    *count = 0;
    for (unsigned symbol = patch->first_symbol; symbol < patch->first_symbol + patch->symbols; symbol++) {
        if (patch_comb(patch, symbol).period > 0)
            continue;
        for (unsigned antenna = 0; antenna < e->ofdm->geometry.antennas; antenna++)
            for (const struct run *run = patch->runs; run < patch->runs + patch->run_count; run++)
                energy += e->ofdm->dsp->energy(e->grid->rows[antenna][symbol] + run->bin,
                                               run->prus * PRU_SUBCARRIERS);
        *count += (float)(e->ofdm->geometry.antennas * patch->prus * PRU_SUBCARRIERS);
    }
    return energy / *count;
}

static bool is_above_floor(const struct estimator *e, float power, float count)
{
    const float floor_count = (float)(2 * GUARD_BINS * e->patch->symbols * e->ofdm->geometry.antennas);
    return power > e->estimate.noise_floor * (1 + 3.2F * sqrtf(1 / count + 1 / floor_count) + 5 / count);
}

static enum content judge(const struct estimator *e)
{
    const struct estimate *estimate = &e->estimate;
    if (estimate->chance > LIKELY_CHANCE)
        return NOTHING;
    float count;
    const float power = data_power(e, &count);
    if (estimate->chance > CERTAIN_CHANCE && !is_above_floor(e, power, count) &&
        !is_above_floor(e, estimate->pilot_power, (float)(e->paths * e->patch->prus * PRU_PILOTS)))
        return NOTHING;
    if (estimate->chance > AMID_INTERFERENCE_CHANCE && estimate->noise > 3 * estimate->noise_floor)
        return MAYBE_DATA;
    const float least_noise = estimate->noise * fmaxf(1 - 2 / sqrtf(estimate->noise_dimensions), 0);
    return power < least_noise + 0.3F * estimate->signal_power ? PILOTS_ALONE : DATA;
}

static void equalise_run(struct workbench *bench, unsigned symbol, const struct run *run, size_t place)
{
    const struct estimator *e = &bench->estimator;
    const struct patch *patch = e->patch;
    const struct comb comb = patch_comb(patch, symbol);
    const float early = (float)patch->pilot_symbols[0];
    const float late = (float)patch->pilot_symbols[1];
    struct dsp_tones tones = {
        .count = run->prus * PRU_SUBCARRIERS,
        .antennas = e->ofdm->geometry.antennas,
        .time = (2 * (float)symbol - early - late) / (late - early),
        .inverse_noise = e->inverse_noise + place,
    };
    for (unsigned path = 0; path < e->paths; path++) {
        const unsigned antenna = path / patch->streams;
        const unsigned stream = path % patch->streams;
        tones.received[antenna] = e->grid->rows[antenna][symbol] + run->bin;
        tones.mean[antenna][stream] = e->mean[path] + place;
        tones.slope[antenna][stream] = e->slope[path] + place;
        tones.points[stream] = comb.period ? bench->row_points[stream] : bench->points[stream] + bench->tones;
        tones.snr[stream] = comb.period ? bench->row_snr[stream] : bench->snr[stream] + bench->tones;
    }
    e->ofdm->dsp->equalise[patch->streams - 1](&tones);
    size_t data = tones.count;
    for (unsigned stream = 0; comb.period && stream < patch->streams; stream++) {
        comb_gather(comb, bench->points[stream] + bench->tones, tones.points[stream], tones.count);
        data = comb_gather_reals(comb, bench->snr[stream] + bench->tones, tones.snr[stream], tones.count);
    }
    bench->tones += data;
}

static void equalise_patch(struct workbench *bench)
{
    const struct patch *patch = bench->estimator.patch;
    estimator_interpolate(&bench->estimator);
    for (unsigned symbol = patch->first_symbol; symbol < patch->first_symbol + patch->symbols; symbol++) {
        size_t place = 0;
        for (unsigned run = 0; run < patch->run_count; place += patch->runs[run++].prus * PRU_SUBCARRIERS)
            equalise_run(bench, symbol, &patch->runs[run], place);
    }
}

/* The step is no simple fraction of the whole, so the samples fall on other subcarriers in each symbol. */
static float effective_snr_db(const struct workbench *bench, unsigned streams)
{
    struct capacity capacity = {0};
    for (size_t i = 0; i < SNR_SAMPLES; i++)
        for (unsigned stream = 0; stream < streams; stream++)
            capacity_add(&capacity, bench->snr[stream][bench->tones * (i + 1) / (SNR_SAMPLES + 1)]);
    return capacity_snr_db(&capacity);
}

bool coded_equalise(struct workbench *bench, const struct ofdm *ofdm, const struct layout *layout,
                    struct signal_result *result)
{
    enum content content = NOTHING;
    cf32 delay_phasor = 0;
    bench->tones = 0;
    for (unsigned part = 0; part < layout->parts; part++) {
        estimator_measure(&bench->estimator, ofdm, &layout->patches[part], layout->grids[part]);
        const enum content here = judge(&bench->estimator);
        content = MAX(content, here);
        delay_phasor += bench->estimator.estimate.delay_phasor;
        if (content != NOTHING || layout->parts > 1)
            equalise_patch(bench);
    }
    *result = (struct signal_result){.present = content > MAYBE_DATA,
                                     .snr_db = capacity_snr_db(&(struct capacity){0})};
    if (content != NOTHING) {
        result->delay_samples = estimate_delay_samples(ofdm, delay_phasor);
        result->snr_db = effective_snr_db(bench, layout->patches[0].streams);
        if (layout->signal->kind == SIGNAL_HEADER)
            result->snr_db -= power_to_db(HEADER_AMPLITUDE * HEADER_AMPLITUDE);
    }
    return content == DATA || content == MAYBE_DATA;
}

static struct soft_tones soft_tones_of(const struct workbench *bench)
{
    return (struct soft_tones){
        bench->tones, {bench->points[0], bench->points[1]}, {bench->snr[0], bench->snr[1]}};
}

bool coded_decode_control(struct workbench *bench, const struct signal *signal)
{
    const struct control_coding coding = control_coding_of(signal);
    const struct soft_tones tones = soft_tones_of(bench);
    return codec_decode_control(bench->codec, &coding, &tones, signal->control.payload);
}

void coded_load_burst(struct workbench *bench, const struct signal *signal, bool combine,
                      struct soft_buffer *buffer)
{
    const struct burst_coding coding = burst_coding_of(signal);
    const struct soft_tones tones = soft_tones_of(bench);
    codec_load_burst(bench->codec, &coding, &tones, combine, buffer);
}
