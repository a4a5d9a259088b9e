#include "daemon/engine/state.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/util.h"

enum {
    READ_AHEAD_FRAMES = 3,
    GAP_QUEUE_BYTES = 4096,
    JOB_QUEUE_BYTES = 4096,
    MAX_CHOSEN_WORKERS = 4,
    STEPS_TO_JUDGE_TPROC = 1000,
};

static cpu_set_t allowed_cpus(const struct thread_policy *policy)
{
    cpu_set_t cpus = policy->cpus;
    if (CPU_COUNT(&cpus) == 0 && sched_getaffinity(0, sizeof cpus, &cpus) != 0)
        CPU_ZERO(&cpus);
    return cpus;
}

/* A core is left for the radio's threads. In lockstep, simulated stations want the others. */
static unsigned choose_workers(const struct engine_setup *setup)
{
    if (setup->workers > 0)
        return setup->workers;
    const cpu_set_t cpus = allowed_cpus(&setup->policy);
    const int spare = setup->radio.lockstep ? 1 : CPU_COUNT(&cpus) - 1;
    return (unsigned)CLAMP(spare, 1, MAX_CHOSEN_WORKERS);
}

static bool build_station(struct engine *engine, struct error *error)
{
    engine->workers = choose_workers(&engine->setup);
    engine->pool = pool_create(engine->workers, "mrbs-worker", error);
    if (!engine->pool || !geometry_init(&engine->geometry, &engine->setup.mac.network.cell, error))
        return false;
    struct station_setup setup = {.mac = engine->setup.mac, .ring_frames = READ_AHEAD_FRAMES};
    if (engine->workers > 1)
        setup.executor = (struct phy_executor){engine->workers, pool_run, engine->pool};
    engine->station = station_create(&setup, error);
    if (!engine->station)
        return false;
    phy_prefault(station_phy(engine->station));
    engine->read_ahead = (int64_t)READ_AHEAD_FRAMES * engine->geometry.frame_samples;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (station_receives(engine->station, carrier))
            engine->rings[carrier] = station_rings(engine->station, carrier);
        engine->sends[carrier] = station_transmits(engine->station, carrier);
    }
    engine->buffers = aligned_alloc(alignof(struct tx_buffer), TX_BUFFERS * sizeof *engine->buffers);
    if (!engine->buffers)
        return error_set(error, "cannot make the transmit queue: out of memory");
    memset(engine->buffers, 0, TX_BUFFERS * sizeof *engine->buffers);
    return ring_init(&engine->gaps, GAP_QUEUE_BYTES, error) &&
           ring_init(&engine->jobs, JOB_QUEUE_BYTES, error);
}

/*
 * On two cores the three threads keep to the second. They hand over faster there, with their samples still in
 * its cache, and the kernel's work for the radio has the first to itself.
 */
static struct thread_policy choose_policy(const struct engine *engine)
{
    struct thread_policy policy = engine->setup.policy;
    const cpu_set_t cpus = allowed_cpus(&policy);
    if (CPU_COUNT(&policy.cpus) > 0 || CPU_COUNT(&cpus) != 2 || engine->workers > 1 ||
        engine->setup.radio.lockstep)
        return policy;
    int last = CPU_SETSIZE - 1;
    while (!CPU_ISSET(last, &cpus))
        last--;
    CPU_SET(last, &policy.cpus);
    return policy;
}

/* The radio's threads do little and must not wait for the PHY, so they rank above it. */
static void apply_policy(struct engine *engine)
{
    struct thread_policy policy = choose_policy(engine);
    thread_apply(engine->processor.id, &policy, &engine->refusal);
    for (unsigned i = 1; i < engine->workers; i++)
        thread_apply(pool_thread(engine->pool, i), &policy, &engine->refusal);
    policy.priority += policy.priority > 0;
    thread_apply(engine->receiver.id, &policy, &engine->refusal);
    thread_apply(engine->transmitter.id, &policy, &engine->refusal);
}

static bool build(struct engine *engine, struct error *error)
{
    engine->finished_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (engine->finished_fd < 0)
        return error_set(error, "cannot make an eventfd: %s", strerror(errno));
    if (!build_station(engine, error) ||
        !thread_start(&engine->receiver, "mrbs-rx", engine_receive, engine, error) ||
        !thread_start(&engine->processor, "mrbs-mac", engine_process, engine, error) ||
        !thread_start(&engine->transmitter, "mrbs-tx", engine_transmit, engine, error))
        return false;
    apply_policy(engine);
    return true;
}

struct engine *engine_create(const struct engine_setup *setup, struct error *error)
{
    struct engine *engine = calloc(1, sizeof *engine);
    if (!engine) {
        error_set(error, "cannot create the real-time threads: out of memory");
        return NULL;
    }
    engine->setup = *setup;
    engine->origin = engine->needs = engine->allowed = ENGINE_NOT_YET;
    if (build(engine, error))
        return engine;
    engine_destroy(engine);
    return NULL;
}

void engine_start(struct engine *engine)
{
    atomic_store(&engine->started, true);
    doorbell_ring(&engine->wake_receiver);
}

bool engine_await(struct engine *engine, struct doorbell *bell, bool (*ready)(struct engine *engine))
{
    for (;;) {
        const unsigned count = doorbell_count(bell);
        if (atomic_load(&engine->stopping))
            return false;
        if (ready(engine))
            return true;
        doorbell_wait(bell, count, DOORBELL_FOREVER);
    }
}

void engine_finish(struct engine *engine, const struct error *failure)
{
    if (atomic_exchange(&engine->finished, true))
        return;
    if (failure)
        engine->failure = *failure;
    atomic_store(&engine->stopping, true);
    doorbell_ring(&engine->wake_receiver);
    doorbell_ring(&engine->wake_processor);
    doorbell_ring(&engine->wake_transmitter);
    eventfd_write(engine->finished_fd, 1);
}

bool engine_radio_goes_on(struct engine *engine, enum radio_status status, const struct error *error)
{
    if (status == RADIO_OK || status == RADIO_DROPPED)
        return true;
    engine_finish(engine, status == RADIO_FAILED ? error : NULL);
    return false;
}

bool engine_stop(struct engine *engine, struct error *error)
{
    engine_finish(engine, NULL);
    if (engine->receiver.running)
        engine->setup.radio.interrupt(engine->setup.radio.context);
    thread_join(&engine->transmitter);
    thread_join(&engine->processor);
    thread_join(&engine->receiver);
    return engine->failure.message[0] == '\0' || error_set(error, "%s", engine->failure.message);
}

void engine_destroy(struct engine *engine)
{
    if (!engine)
        return;
    struct error ignored;
    engine_stop(engine, &ignored);
    station_destroy(engine->station);
    pool_destroy(engine->pool);
    ring_free(&engine->gaps);
    ring_free(&engine->jobs);
    free(engine->buffers);
    if (engine->finished_fd >= 0)
        close(engine->finished_fd);
    free(engine);
}

int engine_finished_fd(const struct engine *engine)
{
    return engine->finished_fd;
}

struct station *engine_station(const struct engine *engine)
{
    return engine->station;
}

const struct engine_stats *engine_stats(const struct engine *engine)
{
    return &engine->stats;
}

const struct geometry *engine_geometry(const struct engine *engine)
{
    return &engine->geometry;
}

unsigned engine_workers(const struct engine *engine)
{
    return engine->workers;
}

bool engine_policy_granted(const struct engine *engine, struct error *error)
{
    return engine->refusal.message[0] == '\0' || error_set(error, "%s", engine->refusal.message);
}

bool engine_tproc_suffices(const struct engine *engine, struct error *error)
{
    const struct engine_stats *stats = &engine->stats;
    const struct mac_setup *mac = &engine->setup.mac;
    const unsigned tproc = MAX(mac->network.harq.tproc, mac->station.tproc);
    const int64_t subframe_us = engine_ns(engine, engine->geometry.start[1]) / 1000;
    const int64_t lead_us = engine_ns(engine, engine->setup.radio.lead_samples) / 1000;
    int64_t work_us = 0;
    if (stats->step_cpu.count >= STEPS_TO_JUDGE_TPROC) {
        work_us = histogram_quantile(&stats->step_cpu, 0.99);
        if (!engine->setup.radio.lockstep)
            work_us += histogram_quantile(&stats->host_wakeup, 0.99);
    }
    const int64_t enough = (lead_us + work_us) / subframe_us + 1;
    if (enough <= tproc)
        return true;
    error_set(error, "Tproc %u leaves %lld us, but the radio's lead takes %lld us and processing %lld us",
              tproc, (long long)tproc * subframe_us, (long long)lead_us, (long long)work_us);
    const struct error cause = *error;
    if (enough > MAX_TPROC)
        return error_set(error, "%s; no Tproc covers that: lower %s", cause.message,
                         lead_us > work_us ? "radio.lead_us" : "cell.bandwidth, or raise threads.workers");
    return error_set(error, "%s; set %s = %d, or lower radio.lead_us", cause.message,
                     mac->station.role == ROLE_MOBILE ? "station.tproc" : "harq.tproc", (int)enough);
}
