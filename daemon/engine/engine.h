/*
 * Runs one station against one radio on real-time threads: receive, PHY and MAC (with its workers), and
 * transmit. The engine owns the station and the threads; the caller owns the radio. One thread creates,
 * starts, stops and destroys it, and any thread may read its statistics. Only engine_create allocates.
 */
#pragma once

#include <stdatomic.h>

#include "base/histogram.h"
#include "daemon/engine/thread.h"
#include "daemon/station/station.h"
#include "radio/radio.h"
#include "radio/sigmf/recorder.h"

/* The part of radio/radio.h that the engine uses, so that a benchmark or a test can stand in for it. */
struct engine_radio {
    void *context;
    enum radio_status (*receive)(void *context, const struct rx_buffers *buffers, size_t max_count,
                                 struct radio_block *block, struct error *error);
    enum radio_status (*send)(void *context, unsigned carrier, const struct tx_span *span,
                              struct error *error);
    enum radio_status (*idle_until)(void *context, unsigned carrier, int64_t time, struct error *error);
    enum radio_status (*end_burst)(void *context, unsigned carrier, struct error *error);
    void (*interrupt)(void *context);
    bool lockstep;
    unsigned lead_samples;
};

struct engine_radio engine_radio_of(struct radio *radio);

struct engine_setup {
    struct mac_setup mac;
    struct engine_radio radio;
    unsigned workers; /* threads that share the PHY's work, the MAC's own included; 0 chooses */
    struct thread_policy policy;
    uint64_t frames; /* finish after this many; 0: never */
    bool never_shed; /* do all the work however late, so that a replay stays true to its recording */
    /*
     * On the MAC's thread, once a step's samples are on their way. It must not block. Returning true starts
     * the station afresh, as after a power cut. May be NULL.
     */
    bool (*after_step)(void *context, struct station *station, const struct station_step *step);
    void *context;
};

#define ENGINE_COUNTERS(X)                                                                               \
    X(frames, "Frames of device time that have passed")                                                  \
    X(deadlines_missed, "Subframes that were ready too late to send; in lockstep, that would have been") \
    X(subframes_lost, "Subframes whose samples the radio lost")                                          \
    X(subframes_skipped, "Subframes left undecoded in order to catch up")                                \
    X(clock_restarts, "Fresh starts after a break in device time too long to bridge")                    \
    X(load_reductions, "Times that decoder iterations or grants were shed")

/* All in microseconds. */
#define ENGINE_HISTOGRAMS(X)                                                                         \
    X(margin, "Time left, beyond the radio's lead, when a subframe's samples reach the radio")       \
    X(rx_cpu, "CPU time to demodulate and decode a subframe")                                        \
    X(mac_cpu, "CPU time of the MAC in a subframe")                                                  \
    X(tx_cpu, "CPU time to encode and modulate a subframe")                                          \
    X(step_cpu, "Time from a subframe's samples to the samples that follow from it, if undisturbed") \
    X(host_wakeup, "How long after a subframe's samples were due the host ran the MAC's thread")     \
    X(host_stall, "How long the host kept the MAC's thread off its core within a subframe")

struct engine_stats {
#define X(name, help) _Atomic uint64_t name;
    ENGINE_COUNTERS(X)
#undef X
#define X(name, help) struct histogram name;
    ENGINE_HISTOGRAMS(X)
#undef X
    atomic_uint max_iterations, load_percent; /* what overload has left of them */
};

struct engine;

/* The threads exist, and wait for engine_start. NULL on failure. */
struct engine *engine_create(const struct engine_setup *setup, struct error *error);
void engine_start(struct engine *engine);
/* An eventfd that becomes readable when the frames are up, the recording is over or the radio has failed. */
int engine_finished_fd(const struct engine *engine);
/* Ends the threads, and any burst. False, with the reason, if the radio failed. It may be called again. */
bool engine_stop(struct engine *engine, struct error *error);
/* Stops it first. Takes NULL. */
void engine_destroy(struct engine *engine);

/*
 * Has the receive thread feed one carrier's samples to a recorder, or with NULL to none. When it returns, the
 * previous recorder is no longer being fed.
 */
void engine_record(struct engine *engine, unsigned carrier, struct sigmf_recorder *recorder);

/* Only before engine_start and after engine_stop. */
struct station *engine_station(const struct engine *engine);
const struct engine_stats *engine_stats(const struct engine *engine);
const struct geometry *engine_geometry(const struct engine *engine);
unsigned engine_workers(const struct engine *engine);
/* False, with the remedy, if the host refused the threads their priority or their cores. */
bool engine_policy_granted(const struct engine *engine, struct error *error);
/* False, with the remedy, if Tproc does not cover the radio's lead and the processing measured so far. */
bool engine_tproc_suffices(const struct engine *engine, struct error *error);
