/* The receive thread: the radio's samples into the station's rings, and the device's clock onto the host's.
 */
#include "daemon/engine/state.h"

#include "base/util.h"

enum { CLOCK_WINDOW_FRAMES = 50 };

/*
 * Samples can only arrive late, so the earliest arrival of the latest two windows gives the best offset
 * between the clocks. Forgetting older ones follows their drift.
 */
struct clock_fit {
    int64_t window_end;
    int64_t earliest_ns[2];
};

static void fit_clock(struct engine *engine, struct clock_fit *fit, int64_t time, bool afresh)
{
    const int64_t epoch_ns = clock_ns(CLOCK_MONOTONIC) - engine_ns(engine, time);
    if (afresh || time >= fit->window_end) {
        fit->window_end = time + (int64_t)CLOCK_WINDOW_FRAMES * engine->geometry.frame_samples;
        fit->earliest_ns[1] = afresh ? epoch_ns : fit->earliest_ns[0];
        fit->earliest_ns[0] = epoch_ns;
    }
    fit->earliest_ns[0] = MIN(fit->earliest_ns[0], epoch_ns);
    atomic_store(&engine->epoch_ns, MIN(fit->earliest_ns[0], fit->earliest_ns[1]));
}

/* How many samples to ask for; 0 or less if the other threads must get on first. */
static int64_t wanted(const struct engine *engine)
{
    const int64_t filled = atomic_load(&engine->filled);
    const int64_t next = atomic_load(&engine->needs_next);
    const int64_t needs = atomic_load(&engine->needs);
    const int64_t subframe = engine->geometry.start[1];
    const bool lockstep = engine->setup.radio.lockstep;
    if (needs == ENGINE_NOT_YET)
        return 0;
    /* While the next need is unknown, short reads keep a real radio from overshooting it. */
    const int64_t unknown = lockstep ? subframe : subframe / 2;
    const int64_t known = needs > filled ? needs : next;
    int64_t end = known > filled ? MIN(known, filled + engine->geometry.frame_samples / 2) : filled + unknown;
    end = MIN(end, needs + engine->read_ahead);
    if (lockstep) {
        const int64_t allowed = atomic_load(&engine->allowed);
        end = MIN(end, MAX(allowed, filled));
    }
    return end - filled;
}

/* If the processor stays far behind, the device overflows, and that gap lets it catch up. */
static bool may_receive(struct engine *engine)
{
    return wanted(engine) > 0 && ring_reserve(&engine->gaps, sizeof(struct gap));
}

static bool has_started(struct engine *engine)
{
    return atomic_load(&engine->started);
}

static void record(struct engine *engine, const struct rx_buffers *buffers, const struct radio_block *block)
{
    atomic_store(&engine->recording, true);
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        struct sigmf_recorder *recorder = atomic_load(&engine->recorders[carrier]);
        if (recorder)
            sigmf_record(recorder, block->time, (const cf32 *const *)buffers->samples[carrier], block->count);
    }
    atomic_store(&engine->recording, false);
}

void engine_record(struct engine *engine, unsigned carrier, struct sigmf_recorder *recorder)
{
    atomic_store(&engine->recorders[carrier], recorder);
    while (atomic_load(&engine->recording))
        nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
}

/*
 * A base station never looks at what it hears of its own DL. Each such block may overwrite the one before it,
 * which spares the memory bus and the cache.
 */
static int64_t place_for(const struct engine *engine, int64_t time, int64_t count)
{
    const struct geometry *geometry = &engine->geometry;
    const int64_t into_frame = time % geometry->frame_samples;
    const bool unheard = engine->setup.mac.station.role == ROLE_BASE && geometry->duplex == DUPLEX_TDD &&
                         time >= 0 && into_frame + count <= geometry->start[geometry->first_ul];
    return unheard ? time - into_frame : time;
}

static bool receive(struct engine *engine, int64_t time, int64_t count, struct radio_block *block)
{
    struct rx_buffers buffers = {0};
    const int64_t place = place_for(engine, time, count);
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        for (unsigned antenna = 0; engine->rings[carrier] && antenna < engine->geometry.antennas; antenna++)
            buffers.samples[carrier][antenna] = sample_ring_at(&engine->rings[carrier][antenna], place);
    }
    const struct engine_radio *radio = &engine->setup.radio;
    struct error error;
    if (!engine_radio_goes_on(engine, radio->receive(radio->context, &buffers, (size_t)count, block, &error),
                              &error))
        return false;
    record(engine, &buffers, block);
    return true;
}

void *engine_receive(void *argument)
{
    struct engine *engine = argument;
    struct clock_fit fit;
    struct radio_block block;
    /* One sample tells where device time stands. */
    if (!engine_await(engine, &engine->wake_receiver, has_started) || !receive(engine, 0, 1, &block))
        return NULL;
    int64_t filled = block.time + 1;
    fit_clock(engine, &fit, filled, true);
    atomic_store(&engine->filled, filled);
    atomic_store(&engine->origin, filled);
    doorbell_ring(&engine->wake_processor);

    while (engine_await(engine, &engine->wake_receiver, may_receive) &&
           receive(engine, filled, wanted(engine), &block)) {
        /* After a break the block lies in the wrong place, so it joins the gap. */
        const struct gap gap = {filled, block.time + (int64_t)block.count};
        const bool broken = block.time != filled;
        if (broken)
            ring_push(&engine->gaps, &gap, sizeof gap);
        filled = gap.to;
        fit_clock(engine, &fit, filled, broken);
        atomic_store(&engine->filled, filled);
        const int64_t needs = atomic_load(&engine->needs);
        if (filled >= needs && gap.from < needs) {
            atomic_store(&engine->woken_ns, clock_ns(CLOCK_MONOTONIC));
            doorbell_ring(&engine->wake_processor);
        }
    }
    return NULL;
}
