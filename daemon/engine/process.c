/* The PHY and MAC thread: steps the station as samples arrive, and keeps it on the device's clock. */
#include "daemon/engine/state.h"

#include <string.h>

#include "base/util.h"
#include "daemon/engine/overload.h"

enum {
    MAX_GAP_FRAMES = 400,      /* beyond it every station has left, and catching up would only take time */
    MAX_SEARCH_LAG_FRAMES = 2, /* a search has no deadline, but must not fall ever further behind */
};

struct processor {
    struct engine *engine;
    int64_t consumed; /* the end of the samples of the latest step */
    bool searching, catching_up;
    int64_t ready; /* see struct tx_job */
    struct tx_buffer *buffer;
    int64_t promised; /* the horizon of the latest job */
    struct stopwatch watch;
    struct overload overload;
    uint64_t judged_frame, judged_misses;
};

static bool may_shed(const struct engine *engine)
{
    return !engine->setup.radio.lockstep && !engine->setup.never_shed;
}

static bool has_origin(struct engine *engine)
{
    return atomic_load(&engine->origin) != ENGINE_NOT_YET;
}

static bool has_samples(struct engine *engine)
{
    return atomic_load(&engine->filled) >= atomic_load(&engine->needs);
}

static bool await_samples(struct engine *engine)
{
    if (has_samples(engine))
        return !atomic_load(&engine->stopping);
    const int64_t asleep_ns = clock_ns(CLOCK_MONOTONIC);
    if (!engine_await(engine, &engine->wake_processor, has_samples))
        return false;
    const int64_t due_ns = engine->setup.radio.lockstep ? atomic_load(&engine->woken_ns)
                                                        : atomic_load(&engine->epoch_ns) +
                                                              engine_ns(engine, atomic_load(&engine->needs));
    /* Otherwise the delay was this thread's own, or a gap's. */
    if (due_ns >= asleep_ns && !ring_peek(&engine->gaps, NULL)) {
        const int64_t late_ns = clock_ns(CLOCK_MONOTONIC) - due_ns;
        histogram_add(&engine->stats.host_wakeup, MAX(late_ns, 0) / 1000);
    }
    return true;
}

static struct tx_buffer *free_buffer(const struct engine *engine)
{
    for (struct tx_buffer *buffer = engine->buffers; buffer < engine->buffers + TX_BUFFERS; buffer++) {
        if (!atomic_load(&buffer->queued))
            return buffer;
    }
    return NULL;
}

static bool has_room(struct engine *engine)
{
    return free_buffer(engine) && ring_reserve(&engine->jobs, sizeof(struct tx_job));
}

/* Passes the station's new need to the receiver, and the spans and any new promise to the transmitter. */
static void hand_over(struct processor *processor, const struct tx_span spans[MAX_CARRIERS])
{
    struct engine *engine = processor->engine;
    const bool lockstep = engine->setup.radio.lockstep;
    const struct station_wakes wakes = station_wakes(engine->station);
    atomic_store(&engine->needs, wakes.first);
    atomic_store(&engine->needs_next, wakes.second);

    struct tx_job job = {
        .needs = wakes.first, .horizon = station_horizon(engine->station), .ready = processor->ready};
    memcpy(job.spans, spans, sizeof job.spans);
    if (spans[0].count + spans[1].count > 0) {
        job.buffer = processor->buffer;
        atomic_store(&job.buffer->queued, true);
    }
    if (lockstep || job.buffer || job.horizon != processor->promised) {
        processor->promised = job.horizon;
        ring_push(&engine->jobs, &job, sizeof job);
        doorbell_ring(&engine->wake_transmitter);
    }
    /* In lockstep the transmitter wakes it, having sent. */
    if (!lockstep)
        doorbell_ring(&engine->wake_receiver);
}

static void begin(struct processor *processor, int64_t time)
{
    if (!engine_await(processor->engine, &processor->engine->wake_processor, has_room))
        return;
    station_start(processor->engine->station, time);
    processor->consumed = time;
    processor->searching = processor->engine->setup.mac.station.role != ROLE_BASE;
    hand_over(processor, (struct tx_span[MAX_CARRIERS]){{0}});
}

/* The gap, if any, among the samples of the next step. */
static const struct gap *next_gap(const struct processor *processor)
{
    struct engine *engine = processor->engine;
    const struct gap *gap = ring_peek(&engine->gaps, NULL);
    for (; gap && gap->to <= processor->consumed; gap = ring_peek(&engine->gaps, NULL))
        ring_release(&engine->gaps);
    return gap && gap->from < station_needs(engine->station) ? gap : NULL;
}

/* Once late, it decodes nothing until it has caught up; else it would hover at the deadline, sending nothing.
 */
static struct station_options keep_up(struct processor *processor)
{
    struct engine *engine = processor->engine;
    struct station_options options = {.watch = &processor->watch};
    if (!may_shed(engine))
        return options;
    const int64_t now = engine_device_now(engine);
    const int64_t lag = now - station_needs(engine->station);
    if (processor->searching) {
        options.samples_lost = lag > (int64_t)MAX_SEARCH_LAG_FRAMES * engine->geometry.frame_samples;
        return options;
    }
    options.skip_render = now > engine_deadline(engine, station_horizon(engine->station));
    processor->catching_up =
        (processor->catching_up || options.skip_render) && lag > engine->geometry.start[1];
    options.samples_lost = processor->catching_up;
    return options;
}

static void record_stages(struct engine_stats *stats, struct station_options options,
                          const struct station_step *step)
{
    histogram_add(&stats->mac_cpu, step->schedule_cpu_ns / 1000);
    if (step->heard->count > 0 && !options.samples_lost)
        histogram_add(&stats->rx_cpu, step->receive_cpu_ns / 1000);
    if (step->spans[0].count + step->spans[1].count > 0)
        histogram_add(&stats->tx_cpu, step->transmit_cpu_ns / 1000);
}

static void record(struct processor *processor, struct station_options options, bool in_gap,
                   const struct station_step *step)
{
    struct engine_stats *stats = &processor->engine->stats;
    record_stages(stats, options, step);
    if (in_gap) {
        stats->subframes_lost++;
        return;
    }
    stats->subframes_skipped += options.samples_lost && step->heard->count > 0;
    stats->deadlines_missed += options.skip_render && step->sent->count > 0;
}

static void step_station(struct processor *processor, bool in_gap)
{
    struct engine *engine = processor->engine;
    processor->buffer = free_buffer(engine);
    phy_render_into(station_phy(engine->station), &processor->buffer->samples);
    const int64_t needs = station_needs(engine->station);
    const int64_t deadline = engine_deadline(engine, station_horizon(engine->station));
    struct station_options options = keep_up(processor);
    options.samples_lost |= in_gap;

    struct station_step step;
    stopwatch_start(&processor->watch);
    const int64_t began_ns = processor->watch.wall_ns;
    const int64_t waited_ns = pool_waited_ns(engine->pool);
    station_step(engine->station, options, &step);
    const int64_t wall_ns = processor->watch.wall_ns - began_ns;
    const int64_t cpu_ns = step.receive_cpu_ns + step.schedule_cpu_ns + step.transmit_cpu_ns;
    const int64_t busy_ns = MIN(cpu_ns + pool_waited_ns(engine->pool) - waited_ns, wall_ns);

    /* A step waits for the one before it, but a real radio's backlog would be skipped at the deadline. */
    const int64_t start = MAX(needs, MIN(processor->ready, deadline));
    processor->ready = start + (step.searching ? 0 : engine_samples(engine, busy_ns));
    processor->consumed = needs;
    processor->searching =
        engine->setup.mac.station.role != ROLE_BASE && mac_link(station_mac(engine->station))->search;
    hand_over(processor, step.spans);

    if (!step.searching) {
        record(processor, options, in_gap, &step);
        histogram_add(&engine->stats.step_cpu, busy_ns / 1000);
        histogram_add(&engine->stats.host_stall, (wall_ns - busy_ns) / 1000);
    }
    if (engine->setup.after_step && engine->setup.after_step(engine->setup.context, engine->station, &step))
        begin(processor, station_needs(engine->station));
}

static void apply_limits(struct processor *processor)
{
    struct engine *engine = processor->engine;
    const struct overload_limits limits = overload_limits(&processor->overload);
    phy_set_max_iterations(station_phy(engine->station), limits.max_iterations);
    mac_limit_load(station_mac(engine->station), limits.load_percent);
    engine->stats.max_iterations = limits.max_iterations;
    engine->stats.load_percent = limits.load_percent;
}

/* However long one stall lasts, it is judged as one frame. */
static void judge_load(struct processor *processor, uint64_t frame)
{
    struct engine_stats *stats = &processor->engine->stats;
    if (frame == processor->judged_frame || processor->catching_up)
        return;
    const uint64_t misses = stats->deadlines_missed;
    const int change = overload_update(&processor->overload, misses > processor->judged_misses);
    processor->judged_frame = frame;
    processor->judged_misses = misses;
    stats->load_reductions += change > 0;
    if (change != 0)
        apply_limits(processor);
}

void *engine_process(void *argument)
{
    struct engine *engine = argument;
    struct processor processor = {.engine = engine};
    if (!engine_await(engine, &engine->wake_processor, has_origin))
        return NULL;
    const int64_t frame_samples = engine->geometry.frame_samples;
    int64_t origin = atomic_load(&engine->origin);
    apply_limits(&processor);
    begin(&processor, origin);

    while (engine_await(engine, &engine->wake_processor, has_room) && await_samples(engine)) {
        const struct gap *gap = next_gap(&processor);
        if (gap && gap->to - gap->from > MAX_GAP_FRAMES * frame_samples) {
            engine->stats.clock_restarts++;
            origin += gap->to - processor.consumed;
            begin(&processor, gap->to);
            continue;
        }
        step_station(&processor, gap != NULL);
        const int64_t elapsed = processor.consumed - origin;
        const uint64_t frames = (uint64_t)(MAX(elapsed, 0) / frame_samples);
        engine->stats.frames = frames;
        if (engine->setup.frames > 0 && frames >= engine->setup.frames)
            engine_finish(engine, NULL);
        if (may_shed(engine))
            judge_load(&processor, frames);
    }
    return NULL;
}
