/*
 * From samples to a plan's results, in three steps that each spread over the workers: symbols to bins,
 * signals to results or soft bits, and soft bits to payloads. How the work is cut does not depend on the
 * workers, so neither do the results.
 */
#include <string.h>

#include "base/util.h"
#include "phy/signals/ranging.h"
#include "phy/signals/tiles.h"
#include "phy/state.h"

enum { BATCH_BITS = 16 * MAX_BLOCK_BITS }; /* enough to fill the decoder's vectors */

struct listening {
    struct phy *phy;
    struct plan *plan;
    unsigned first, end;
    const struct signal *ranging, *watched;
};

void phy_reset_receiver(struct phy *phy)
{
    struct receiver *receiver = &phy->receiver;
    receiver->t = INT64_MIN;
    receiver->slots = 1;
    for (unsigned direction = 0; direction < DIRECTIONS; direction++)
        for (unsigned slot = 0; slot < MAX_SUBFRAMES; slot++)
            receiver->grids[direction][slot].t = INT64_MIN;
    for (unsigned i = 0; i < phy->kept_count; i++)
        phy->kept[i].empty = true;
}

static bool is_reference(const struct signal *signal)
{
    return signal->kind <= SIGNAL_LATE_AMBLE;
}

static bool is_coded(const struct signal *signal)
{
    return signal->kind == SIGNAL_HEADER || signal->kind == SIGNAL_CONTROL || signal->kind == SIGNAL_BURST;
}

static unsigned subframes_of(const struct signal *signal)
{
    return signal->kind == SIGNAL_BURST ? signal->allocation.subframes : 1;
}

static bool lay_out(struct phy *phy, const struct signal *signal, struct layout *layout)
{
    struct receiver *receiver = &phy->receiver;
    layout->signal = signal;
    layout->parts = patches_of(&phy->ofdm, signal, receiver->t + 1 - subframes_of(signal), layout->patches);
    if (layout->parts == 0 ||
        !receiver->inputs[geometry_carrier(&phy->ofdm.geometry, signal->direction)].rings)
        return false;
    for (unsigned part = 0; part < layout->parts; part++)
        layout->grids[part] = &receiver->grids[signal->direction][layout->patches[part].t % receiver->slots];
    return true;
}

static void ask_for_rows(struct phy *phy, const struct layout *layout, unsigned part)
{
    struct receiver *receiver = &phy->receiver;
    const struct patch *patch = &layout->patches[part];
    const enum direction direction = layout->signal->direction;
    const unsigned carrier = geometry_carrier(&phy->ofdm.geometry, direction);
    struct grid *grid = layout->grids[part];
    if (grid->t != patch->t) {
        grid->t = patch->t;
        grid->filled = 0;
        grid->placement = phy_place(phy, &receiver->tracker, patch->t, direction, false);
    }
    const unsigned wanted =
        layout->signal->kind == SIGNAL_RANGING ? ranging_symbol_mask(patch) : patch_symbol_mask(patch);
    for (unsigned fresh = wanted & ~grid->filled; fresh; fresh &= fresh - 1)
        for (unsigned antenna = 0; antenna < phy->ofdm.geometry.antennas; antenna++)
            receiver->rows[receiver->row_count++] = (struct row_task){
                .grid = grid,
                .carrier = carrier,
                .antenna = antenna,
                .symbol = (unsigned)__builtin_ctz(fresh),
                .dc = receiver->inputs[carrier].dc[antenna].value,
            };
    grid->filled |= wanted;
}

static void demodulate_row(void *context, unsigned index, unsigned worker)
{
    (void)worker;
    struct phy *phy = context;
    struct row_task *row = &phy->receiver.rows[index];
    row->moments = grid_demodulate(&phy->ofdm, &phy->receiver.inputs[row->carrier], row->grid, row->antenna,
                                   row->symbol);
}

static void demodulate(const struct listening *listening)
{
    struct phy *phy = listening->phy;
    struct receiver *receiver = &phy->receiver;
    for (unsigned i = listening->first; i < listening->end; i++)
        if (subframes_of(&listening->plan->signals[i]) > 1)
            receiver->slots = MAX_SUBFRAMES;
    receiver->row_count = 0;
    for (unsigned i = listening->first; i < listening->end; i++) {
        struct layout layout;
        if (!is_reference(&listening->plan->signals[i]) &&
            lay_out(phy, &listening->plan->signals[i], &layout))
            for (unsigned part = 0; part < layout.parts; part++)
                ask_for_rows(phy, &layout, part);
    }
    phy_run(phy, demodulate_row, phy, receiver->row_count);
    for (const struct row_task *row = receiver->rows; row < receiver->rows + receiver->row_count; row++)
        dc_offset_update(&receiver->inputs[row->carrier].dc[row->antenna], row->dc, row->moments,
                         phy->ofdm.geometry.fft_size);
}

static void hear_reference(struct phy *phy, struct signal *signal)
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    struct receiver *receiver = &phy->receiver;
    struct layout layout;
    if (!lay_out(phy, signal, &layout))
        return;
    /* The error is against the tracker as it is now, in case the subframe has two references. */
    const int64_t position =
        geometry_start(geometry, receiver->t) + layout.patches[0].first_symbol * geometry->symbol_samples;
    const struct placement placement = tracker_place(&phy->tracker, position);
    reference_load(&receiver->reference, &receiver->inputs[geometry_carrier(geometry, signal->direction)],
                   signal->kind, &placement);
    const struct measurement measurement = reference_measure(&receiver->reference, signal->cell);
    signal->result = measurement.result;
    if (measurement.result.present && phy->role != ROLE_BASE)
        tracker_update(&phy->tracker, geometry, position, &measurement.error);
}

static void show_points(struct phy_view *view, const struct workbench *bench, const struct signal *signal,
                        int64_t t)
{
    view->points_t = t;
    view->modulation = coded_modulation(signal);
    view->point_count = (unsigned)MIN(bench->tones, PHY_VIEW_POINTS);
    for (size_t i = 0; i < view->point_count; i++)
        view->points[i] = bench->points[0][i * bench->tones / view->point_count];
}

static struct kept_burst *kept_of(const struct phy *phy, const struct signal *signal)
{
    const int index = signal->burst.soft_buffer;
    return index >= 0 && (unsigned)index < phy->kept_count ? &phy->kept[index] : NULL;
}

/* Returns whether the burst is left in its soft buffer for the decoder. */
static bool load_burst(const struct phy *phy, struct worker *worker, struct signal *signal, bool has_data)
{
    struct kept_burst *kept = kept_of(phy, signal);
    if (kept && !signal->burst.combine)
        kept->empty = true;
    if (!has_data || !signal->burst.payload)
        return false;
    if (kept) {
        coded_load_burst(&worker->bench, signal, !kept->empty, kept->buffer);
        kept->empty = false;
        return true;
    }
    coded_load_burst(&worker->bench, signal, false, worker->spare);
    struct decode_job job = {.buffer = worker->spare, .payload = signal->burst.payload};
    codec_decode_bursts(worker->bench.codec, &job, 1, phy->max_iterations);
    signal->result.ok = job.ok;
    return false;
}

static struct signal_result hear_tiles(const struct ofdm *ofdm, struct worker *worker,
                                       const struct layout *layout)
{
    const struct signal *signal = layout->signal;
    const struct signal *last = worker->region_of;
    if (!last || last->cell != signal->cell || last->direction != signal->direction ||
        last->allocation.pru != signal->allocation.pru)
        tiles_correlate(ofdm, layout->patches, layout->grids[0], &worker->region);
    worker->region_of = signal;
    return tiles_receive(ofdm, &worker->region, &signal->tiles);
}

static void hear_signal(void *context, unsigned index, unsigned worker_index)
{
    const struct listening *listening = context;
    struct phy *phy = listening->phy;
    struct plan *plan = listening->plan;
    struct worker *worker = &phy->workers[worker_index];
    struct signal *signal = &plan->signals[listening->first + index];
    struct layout layout;
    if (is_reference(signal) || !lay_out(phy, signal, &layout))
        return;
    if (signal->kind == SIGNAL_TILES) {
        signal->result = hear_tiles(&phy->ofdm, worker, &layout);
    } else if (signal == listening->ranging) {
        plan->ranging_hits = ranging_receive(&phy->ofdm, layout.patches, layout.grids[0], plan->ranging);
        signal->result.present = signal->result.ok = plan->ranging_hits > 0;
    } else if (is_coded(signal)) {
        const bool has_data = coded_equalise(&worker->bench, &phy->ofdm, &layout, &signal->result);
        if (has_data && signal == listening->watched)
            show_points(phy->view, &worker->bench, signal, plan->t);
        if (signal->kind == SIGNAL_BURST)
            phy->receiver.loaded[listening->first + index] = load_burst(phy, worker, signal, has_data);
        else
            signal->result.ok = has_data && coded_decode_control(&worker->bench, signal);
    }
}

static void decode_batch(void *context, unsigned index, unsigned worker)
{
    struct phy *phy = context;
    const unsigned *starts = phy->receiver.batch_starts;
    codec_decode_bursts(phy->workers[worker].bench.codec, phy->receiver.jobs + starts[index],
                        starts[index + 1] - starts[index], phy->max_iterations);
}

/* Lists the loaded bursts in order of block size, since equal blocks share vectors best. */
static unsigned list_jobs(const struct listening *listening)
{
    struct receiver *receiver = &listening->phy->receiver;
    const struct signal *signals = listening->plan->signals;
    unsigned count = 0;
    for (unsigned i = listening->first; i < listening->end; i++) {
        if (!receiver->loaded[i])
            continue;
        unsigned place = count++;
        for (; place > 0 && signals[receiver->job_signals[place - 1]].burst.format.size.block <
                                signals[i].burst.format.size.block;
             place--)
            receiver->job_signals[place] = receiver->job_signals[place - 1];
        receiver->job_signals[place] = i;
    }
    return count;
}

static void decode(const struct listening *listening)
{
    struct phy *phy = listening->phy;
    struct receiver *receiver = &phy->receiver;
    const unsigned count = list_jobs(listening);
    unsigned batches = 0;
    unsigned bits = BATCH_BITS;
    for (unsigned job = 0; job < count; job++) {
        const struct signal *signal = &listening->plan->signals[receiver->job_signals[job]];
        receiver->jobs[job] =
            (struct decode_job){.buffer = kept_of(phy, signal)->buffer, .payload = signal->burst.payload};
        if (bits >= BATCH_BITS) {
            receiver->batch_starts[batches++] = job;
            bits = 0;
        }
        bits += burst_bits(signal->burst.format.size);
    }
    receiver->batch_starts[batches] = count;
    phy_run(phy, decode_batch, phy, batches);
    for (unsigned job = 0; job < count; job++)
        listening->plan->signals[receiver->job_signals[job]].result.ok = receiver->jobs[job].ok;
}

static void survey(struct listening *listening)
{
    for (unsigned i = listening->first; i < listening->end; i++) {
        struct signal *signal = &listening->plan->signals[i];
        signal->result = (struct signal_result){0};
        listening->phy->receiver.loaded[i] = false;
        if (signal->kind == SIGNAL_RANGING && !listening->ranging) {
            listening->ranging = signal;
            listening->plan->ranging_hits = 0;
        }
        if (listening->phy->view && is_coded(signal) && signal->kind != SIGNAL_HEADER &&
            (!listening->watched || signal->allocation.prus > listening->watched->allocation.prus))
            listening->watched = signal;
    }
}

void phy_receive(struct phy *phy, struct plan *plan, unsigned first)
{
    struct receiver *receiver = &phy->receiver;
    struct listening listening = {
        .phy = phy, .plan = plan, .first = first, .end = MIN(plan->count, MAX_SIGNALS)};
    survey(&listening);
    if (!phy->timed || first >= listening.end)
        return;
    if (plan->t != receiver->t) {
        receiver->t = plan->t;
        receiver->tracker = phy->tracker;
    }
    for (unsigned i = first; i < listening.end; i++)
        if (is_reference(&plan->signals[i]))
            hear_reference(phy, &plan->signals[i]);
    demodulate(&listening);
    for (unsigned i = 0; i < phy->executor.workers; i++)
        phy->workers[i].region_of = NULL;
    phy_run(phy, hear_signal, &listening, listening.end - first);
    decode(&listening);
    for (unsigned i = first; i < listening.end; i++)
        plan->signals[i].result.present |= plan->signals[i].result.ok;

    if (phy->view && receiver->row_count > 0) {
        grid_spectrum(&phy->ofdm, receiver->rows[0].grid, phy->view->spectrum_db, PHY_VIEW_BINS);
        phy->view->spectrum_t = receiver->rows[0].grid->t;
        phy->view->bin_count = PHY_VIEW_BINS;
    }
}
