/* What the engine's threads share. Each field has one writer, named by its group. */
#pragma once

#include "base/clock.h"
#include "base/doorbell.h"
#include "base/pool.h"
#include "base/ring.h"
#include "daemon/engine/engine.h"

#define ENGINE_NOT_YET INT64_MIN

enum { TX_BUFFERS = MAX_SUBFRAMES };

/* Device times whose samples never came. */
struct gap {
    int64_t from, to;
};

/* The PHY renders into the first that is free, which is usually still in the cache. */
struct tx_buffer {
    atomic_bool queued;
    struct phy_samples samples;
};

/* One step's samples on their way to the radio. */
struct tx_job {
    struct tx_span spans[MAX_CARRIERS];
    int64_t needs, horizon;   /* the station's, after the step */
    int64_t ready;            /* lockstep: the device time at which a real radio would have got this job */
    struct tx_buffer *buffer; /* that the spans point into; NULL if they are empty */
};

struct engine {
    /* Fixed at creation. */
    struct engine_setup setup;
    struct geometry geometry;
    struct station *station;
    const struct sample_ring *rings[MAX_CARRIERS]; /* NULL for a carrier that is not received */
    bool sends[MAX_CARRIERS];
    int64_t read_ahead;        /* how far past `needs` the rings may be filled */
    struct tx_buffer *buffers; /* TX_BUFFERS of them */
    struct thread receiver, processor, transmitter;
    struct pool *pool;
    unsigned workers;
    struct error refusal; /* of the thread policy; empty if none */
    int finished_fd;

    /* Any thread. */
    atomic_bool started, stopping, finished;
    struct error failure; /* written by the thread that set `finished`; empty if none */
    struct doorbell wake_receiver, wake_processor, wake_transmitter;
    struct engine_stats stats;

    /* The owner. */
    struct sigmf_recorder *_Atomic recorders[MAX_CARRIERS];

    /* The receiver. */
    atomic_bool recording;          /* while it may be using one of those */
    _Atomic int64_t origin, filled; /* the first usable sample, and the end of the latest */
    _Atomic int64_t epoch_ns;       /* the host's clock at device time 0 */
    _Atomic int64_t woken_ns;       /* when `filled` last passed `needs` */
    struct ring gaps;

    /* The processor. */
    _Atomic int64_t needs, needs_next; /* the station's two wakes */
    struct ring jobs;

    /* The transmitter. */
    _Atomic int64_t allowed; /* lockstep: how far the receiver may ask */
};

void *engine_receive(void *argument);
void *engine_process(void *argument);
void *engine_transmit(void *argument);

/* Sleeps on `bell` until `ready` holds. False if the engine is stopping. */
bool engine_await(struct engine *engine, struct doorbell *bell, bool (*ready)(struct engine *engine));
/* Makes every thread wind up, and tells the owner. `failure` may be NULL. The first call counts. */
void engine_finish(struct engine *engine, const struct error *failure);
/* Whether the radio goes on after a call that gave that status; if not, finishes. */
bool engine_radio_goes_on(struct engine *engine, enum radio_status status, const struct error *error);

static inline int64_t engine_ns(const struct engine *engine, int64_t samples)
{
    return (int64_t)((double)samples * 1e9 / engine->geometry.rate_hz);
}

static inline int64_t engine_samples(const struct engine *engine, int64_t ns)
{
    return (int64_t)((double)ns * 1e-9 * engine->geometry.rate_hz);
}

/* What the device's clock shows, going by when its samples have been arriving. Not for lockstep. */
static inline int64_t engine_device_now(const struct engine *engine)
{
    return engine_samples(engine, clock_ns(CLOCK_MONOTONIC) - atomic_load(&engine->epoch_ns));
}

/* The latest device time at which samples for `time` may reach the radio. */
static inline int64_t engine_deadline(const struct engine *engine, int64_t time)
{
    return time - engine->setup.radio.lead_samples;
}
