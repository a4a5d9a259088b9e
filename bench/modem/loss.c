/*
 * What estimating costs. The ideal receiver gets the same noisy samples as the mobile, and takes the channel
 * from a twin of the air whose link is all but free of noise.
 */
#include <stdlib.h>
#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "bench/modem/figures.h"
#include "phy/codec/codec.h"
#include "phy/ofdm/grid.h"
#include "phy/ofdm/patch.h"

#define TARGET 0.1
#define CLEAN_DB 80.0

enum { BASE, MOBILE, JOIN_FRAMES = 20, MOST_BURSTS = 8, DATA_SUBFRAMES = 3, MOST_STEPS = 40 };
enum view { SENT, CLEAN, NOISY, VIEWS };
enum receiver_kind { IDEAL, FULL, RECEIVERS };

struct trial {
    const struct loss_case *loss_case;
    struct rig noisy, clean;
    struct ofdm ofdm;
    struct codec *codec;
    struct soft_buffer *buffer;
    struct rng rng;
    struct plan plan;
    uint8_t sent[MOST_BURSTS][MAX_BLOCK_BITS / 8], heard[MOST_BURSTS][MAX_BLOCK_BITS / 8];
    struct grid grids[VIEWS];
    cf32 tones[VIEWS][MAX_SUBFRAME_SYMBOLS * MAX_TONES];
    float snr[MAX_SUBFRAME_SYMBOLS * MAX_TONES];
};

static void plan_bursts(struct trial *trial, int64_t t)
{
    const struct loss_case *c = trial->loss_case;
    const unsigned count = MIN(trial->ofdm.geometry.prus / c->prus, MOST_BURSTS);
    const unsigned spacing = trial->ofdm.geometry.prus / count;
    rig_plan(&trial->plan, t, NULL);
    for (unsigned i = 0; i < count; i++) {
        for (unsigned byte = 0; byte < c->bits / 8; byte++)
            trial->sent[i][byte] = (uint8_t)rng_next(&trial->rng);
        trial->plan.signals[trial->plan.count++] = (struct signal){
            .kind = SIGNAL_BURST,
            .allocation = {.pru = (uint8_t)(i * spacing), .prus = (uint8_t)c->prus, .subframes = 1},
            .burst = {.payload = trial->sent[i],
                      .format = {burst_size_within(c->bits), c->modulation, 1},
                      .soft_buffer = (int16_t)i},
        };
    }
}

static void demodulate_views(struct trial *trial)
{
    const struct tx_span *span = &trial->clean.stations[BASE].spans[0];
    const struct sample_ring *const rings[VIEWS] = {trial->clean.stations[BASE].rings[0],
                                                    trial->clean.stations[MOBILE].rings[0],
                                                    trial->noisy.stations[MOBILE].rings[0]};
    memcpy(sample_ring_at(rings[SENT], span->time), span->samples[0], span->count * sizeof(cf32));
    rig_fill(&trial->clean, MOBILE, 0, span->time + (int64_t)span->count, span->count);
    for (unsigned view = 0; view < VIEWS; view++) {
        trial->grids[view].placement = (struct placement){.start = span->time};
        for (unsigned symbol = 0; symbol < span->count / trial->ofdm.geometry.symbol_samples; symbol++)
            grid_demodulate(&trial->ofdm, &(struct input){.rings = rings[view]}, &trial->grids[view], 0,
                            symbol);
    }
}

static size_t gather_data(const struct patch *patch, const struct grid *grid, cf32 *tones)
{
    size_t count = 0;
    for (unsigned symbol = 0; symbol < patch->symbols; symbol++)
        for (const struct run *run = patch->runs; run < patch->runs + patch->run_count; run++)
            count += comb_gather(patch_comb(patch, symbol), tones + count, grid->rows[0][symbol] + run->bin,
                                 run->prus * PRU_SUBCARRIERS);
    return count;
}

static bool ideal_receives(struct trial *trial, const struct signal *signal, double snr_db)
{
    const struct ofdm *ofdm = &trial->ofdm;
    struct patch patches[MAX_SUBFRAMES];
    patches_of(ofdm, signal, trial->plan.t, patches);
    size_t count = 0;
    for (unsigned view = 0; view < VIEWS; view++)
        count = gather_data(patches, &trial->grids[view], trial->tones[view]);
    const float gain = sqrtf(db_to_power((float)(snr_db - CLEAN_DB)));
    const float noise = dsp_power(AIR_NOISE_RMS * ofdm->receive_gain) * (float)ofdm->geometry.fft_size;
    for (size_t i = 0; i < count; i++) {
        const cf32 channel = gain * trial->tones[CLEAN][i] / trial->tones[SENT][i];
        trial->tones[NOISY][i] /= channel;
        trial->snr[i] = dsp_power(channel) / noise;
    }
    const struct burst_coding coding = {signal->burst.format, signal->burst.redundancy, 0};
    struct decode_job job = {.buffer = trial->buffer, .payload = signal->burst.payload};
    codec_load_burst(trial->codec, &coding, &(struct soft_tones){count, {trial->tones[NOISY]}, {trial->snr}},
                     false, trial->buffer);
    codec_decode_bursts(trial->codec, &job, 1, CODEC_MAX_ITERATIONS);
    return job.ok;
}

static unsigned run_subframe(struct trial *trial, int64_t t, double snr_db, unsigned failed[RECEIVERS])
{
    struct plan *plan = &trial->plan;
    plan_bursts(trial, t);
    rig_send(&trial->noisy, BASE, plan);
    rig_send(&trial->clean, BASE, plan);
    for (unsigned i = 0; i < plan->count; i++)
        plan->signals[i].burst.payload = trial->heard[i];
    rig_hear(&trial->noisy, MOBILE, plan);
    rig_fill(&trial->noisy, MOBILE, 0, geometry_start(&trial->ofdm.geometry, t + 1),
             trial->ofdm.geometry.cp_samples);
    demodulate_views(trial);
    for (unsigned i = 0; i < plan->count; i++) {
        const size_t bytes = burst_payload_bytes(plan->signals[i].burst.format.size);
        failed[FULL] += !plan->signals[i].result.ok || memcmp(trial->sent[i], trial->heard[i], bytes) != 0;
        failed[IDEAL] += !ideal_receives(trial, &plan->signals[i], snr_db) ||
                         memcmp(trial->sent[i], trial->heard[i], bytes) != 0;
    }
    return plan->count;
}

static bool run_point(struct trial *trial, double snr_db, unsigned frames, uint64_t seed,
                      double bler[RECEIVERS], struct error *error)
{
    const struct loss_case *c = trial->loss_case;
    const struct air_link_config link = {.snr_db = snr_db, .channel = c->channel, .speed_kmh = c->speed_kmh};
    struct rig_setup setup = rig_pair(rig_cell(10000, 1), link, seed);
    bool ok = rig_init(&trial->noisy, &setup, error);
    setup.links[0].config.snr_db = CLEAN_DB;
    ok = ok && rig_init(&trial->clean, &setup, error);
    if (ok && !rig_join(&trial->noisy, MOBILE, BASE, 0, JOIN_FRAMES))
        ok = error_set(error, "%s: no cell found at %g dB; try another --seed", c->name, snr_db);
    unsigned failed[RECEIVERS] = {0, 0};
    unsigned blocks = 0;
    trial->rng = rng_seeded(seed, 1);
    for (int64_t frame = JOIN_FRAMES + 2; ok && frame < JOIN_FRAMES + 2 + frames; frame++) {
        rig_send_preamble(&trial->noisy, BASE, 0, frame);
        rig_hear_preamble(&trial->noisy, MOBILE, 0, frame);
        for (unsigned i = 1; i <= DATA_SUBFRAMES; i++)
            blocks += run_subframe(trial, rig_preamble_t(&trial->noisy, frame) + i, snr_db, failed);
    }
    for (unsigned kind = 0; kind < RECEIVERS; kind++)
        bler[kind] = (failed[kind] + 0.5) / (blocks + 0.5);
    rig_free(&trial->noisy);
    rig_free(&trial->clean);
    return ok;
}

static bool sweep(struct trial *trial, unsigned frames, uint64_t seed, double crossings[RECEIVERS],
                  struct error *error)
{
    const struct loss_case *c = trial->loss_case;
    const double step_db = c->channel == AIR_AWGN ? 0.25 : 1;
    double before[RECEIVERS] = {1, 1};
    for (unsigned step = 0; step < MOST_STEPS; step++) {
        const double snr_db = c->lowest_db + step * step_db;
        double bler[RECEIVERS];
        if (!run_point(trial, snr_db, frames, seed, bler, error))
            return false;
        if (step == 0 && bler[IDEAL] < TARGET)
            return error_set(error, "%s: too few errors at %g dB to find the slope; use more --frames",
                             c->name, snr_db);
        for (unsigned kind = 0; kind < RECEIVERS; kind++) {
            if (before[kind] >= TARGET && bler[kind] < TARGET)
                crossings[kind] =
                    snr_db - step_db * log(TARGET / bler[kind]) / log(before[kind] / bler[kind]);
            before[kind] = bler[kind];
        }
        if (bler[IDEAL] < TARGET && bler[FULL] < TARGET)
            return true;
    }
    return error_set(error, "%s: the errors never fell to a tenth; please report this", c->name);
}

bool measure_loss(const struct loss_case *loss_case, unsigned frames, uint64_t seed, struct loss *loss,
                  struct error *error)
{
    struct trial *trial = aligned_alloc(alignof(struct trial), sizeof *trial);
    if (!trial)
        return error_set(error, "no memory for the ideal receiver: free some");
    memset(trial, 0, sizeof *trial);
    trial->loss_case = loss_case;
    trial->codec = codec_create();
    trial->buffer = soft_buffer_create(1);
    const struct cell_config cell = rig_cell(10000, 1);
    struct geometry geometry;
    double crossings[RECEIVERS] = {0, 0};
    bool ok = geometry_init(&geometry, &cell, error);
    if (ok && (!trial->codec || !trial->buffer || !ofdm_init(&trial->ofdm, &geometry)))
        ok = error_set(error, "no memory for the ideal receiver: free some");
    ok = ok && sweep(trial, frames, seed, crossings, error);
    *loss = (struct loss){crossings[IDEAL], crossings[FULL]};
    ofdm_free(&trial->ofdm);
    soft_buffer_destroy(trial->buffer);
    codec_destroy(trial->codec);
    free(trial);
    return ok;
}
