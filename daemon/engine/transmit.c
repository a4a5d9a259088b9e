/* The transmit thread: hands each subframe to the radio in time or not at all, and leaves no burst open. */
#include "daemon/engine/state.h"

#include "base/util.h"

#define NO_BURST INT64_MAX

struct transmitter {
    struct engine *engine;
    int64_t burst_end[MAX_CARRIERS];
};

static bool end_burst(struct transmitter *transmitter, unsigned carrier)
{
    const struct engine_radio *radio = &transmitter->engine->setup.radio;
    struct error error;
    transmitter->burst_end[carrier] = NO_BURST;
    return engine_radio_goes_on(transmitter->engine, radio->end_burst(radio->context, carrier, &error),
                                &error);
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

static bool send_carrier(struct transmitter *transmitter, const struct tx_job *job, unsigned carrier,
                         bool late)
{
    struct engine *engine = transmitter->engine;
    const struct engine_radio *radio = &engine->setup.radio;
    const struct tx_span *span = &job->spans[carrier];
    struct error error;
    if (span->count > 0 && !late) {
        if (!engine_radio_goes_on(engine, radio->send(radio->context, carrier, span, &error), &error))
            return false;
        transmitter->burst_end[carrier] = span->time + (int64_t)span->count;
    }
    if (transmitter->burst_end[carrier] < job->horizon)
        transmitter->burst_end[carrier] = NO_BURST;
    return engine_radio_goes_on(engine, radio->idle_until(radio->context, carrier, job->horizon, &error),
                                &error);
}

static bool send_job(struct transmitter *transmitter, const struct tx_job *job)
{
    struct engine *engine = transmitter->engine;
    const struct engine_radio *radio = &engine->setup.radio;
    const bool late = too_late(engine, job);
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (engine->sends[carrier] && !send_carrier(transmitter, job, carrier, late))
            return false;
    }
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
    const unsigned carrier = transmitter->burst_end[1] < transmitter->burst_end[0];
    const int64_t end = transmitter->burst_end[carrier];
    int64_t until_ns = DOORBELL_FOREVER;
    if (end != NO_BURST && !engine->setup.radio.lockstep)
        until_ns = atomic_load(&engine->epoch_ns) + engine_ns(engine, engine_deadline(engine, end));
    if (clock_ns(CLOCK_MONOTONIC) >= until_ns)
        return end_burst(transmitter, carrier);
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
        if (job->buffer)
            atomic_store(&job->buffer->queued, false);
        ring_release(&engine->jobs);
        /* The processor can be waiting for room only if this thread is behind. */
        if (ring_peek(&engine->jobs, NULL))
            doorbell_ring(&engine->wake_processor);
    }
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (engine->sends[carrier])
            end_burst(&transmitter, carrier);
    }
    return NULL;
}
