/* The transmit thread: hands each subframe to the radio in time or not at all, and leaves no burst open. */
#include "daemon/engine/state.h"

#include "base/util.h"

#define NO_BURST INT64_MAX

struct transmitter {
    struct engine *engine;
    int64_t burst_end[MAX_CARRIERS];
};

/* Ends the bursts whose samples stop before `time`. */
static bool end_bursts(struct transmitter *transmitter, int64_t time)
{
    const struct engine_radio *radio = &transmitter->engine->setup.radio;
    bool going = true;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (transmitter->burst_end[carrier] >= time)
            continue;
        transmitter->burst_end[carrier] = NO_BURST;
        struct error error;
        going &= engine_radio_goes_on(transmitter->engine, radio->end_burst(radio->context, carrier, &error),
                                      &error);
    }
    return going;
}

/* Records the job's margin. A lockstep radio waits, so there nothing is too late. */
static bool too_late(struct engine *engine, const struct tx_job *job)
{
    int64_t first = INT64_MAX;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (job->spans[carrier].count > 0)
            first = MIN(first, job->spans[carrier].time);
    }
    if (first == INT64_MAX)
        return false;
    const bool lockstep = engine->setup.radio.lockstep;
    const int64_t now = lockstep ? job->ready : engine_device_now(engine);
    const int64_t margin_us = engine_ns(engine, engine_deadline(engine, first) - now) / 1000;
    histogram_add(&engine->stats.margin, margin_us);
    engine->stats.deadlines_missed += margin_us < 0;
    return margin_us < 0 && !lockstep;
}

static bool send_job(struct transmitter *transmitter, const struct tx_job *job)
{
    struct engine *engine = transmitter->engine;
    const struct engine_radio *radio = &engine->setup.radio;
    const struct tx_span silence = {.time = job->horizon};
    const bool late = too_late(engine, job);
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (!engine->sends[carrier])
            continue;
        const struct tx_span *span = late || job->spans[carrier].count == 0 ? &silence : &job->spans[carrier];
        struct error error;
        const enum radio_status status = radio->send(radio->context, carrier, span, &error);
        if (!engine_radio_goes_on(engine, status, &error))
            return false;
        const bool open = status == RADIO_OK && span->count > 0;
        transmitter->burst_end[carrier] = open ? span->time + (int64_t)span->count : NO_BURST;
    }
    if (!end_bursts(transmitter, job->horizon))
        return false;
    if (radio->lockstep) {
        /* Where the lead is too long for Tproc the station must still hear, and its bursts come late. */
        atomic_store(&engine->allowed, MAX(job->needs, engine_deadline(engine, job->horizon)));
        doorbell_ring(&engine->wake_receiver);
    }
    return true;
}

/* Waits for a job, but ends an open burst once it is too late for anything to follow on. */
static bool idle(struct transmitter *transmitter, unsigned count)
{
    struct engine *engine = transmitter->engine;
    const int64_t end = MIN(transmitter->burst_end[0], transmitter->burst_end[1]);
    int64_t until_ns = DOORBELL_FOREVER;
    if (end != NO_BURST && !engine->setup.radio.lockstep)
        until_ns = atomic_load(&engine->epoch_ns) + engine_ns(engine, engine_deadline(engine, end));
    if (clock_ns(CLOCK_MONOTONIC) >= until_ns)
        return end_bursts(transmitter, end + 1);
    doorbell_wait(&engine->wake_transmitter, count, until_ns);
    return true;
}

void *engine_transmit(void *argument)
{
    struct engine *engine = argument;
    struct transmitter transmitter = {.engine = engine, .burst_end = {NO_BURST, NO_BURST}};
    for (bool going = true; going;) {
        const unsigned count = doorbell_count(&engine->wake_transmitter);
        if (atomic_load(&engine->stopping))
            break;
        const struct tx_job *job = ring_peek(&engine->jobs, NULL);
        if (!job) {
            going = idle(&transmitter, count);
            continue;
        }
        going = send_job(&transmitter, job);
        ring_release(&engine->jobs);
        /* The processor can be waiting for room only if this thread is behind. */
        if (ring_peek(&engine->jobs, NULL))
            doorbell_ring(&engine->wake_processor);
    }
    end_bursts(&transmitter, NO_BURST);
    return NULL;
}
