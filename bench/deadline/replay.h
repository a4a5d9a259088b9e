/*
 * Runs a fresh base station on the daemon's threads against a tape, at wall-clock pace. The calling thread
 * waits. The caller owns the results, and frees their trace's steps after a failure too.
 */
#pragma once

#include "bench/deadline/tape.h"
#include "bench/deadline/trace.h"

struct replay_options {
    unsigned lead_us, workers, priority;
};

/* One direction of the base station's own links, over the measured frames. */
struct replay_load {
    uint64_t pru_subframes; /* that any signal took */
    uint64_t bursts, bits;
    uint64_t full_rate_bits; /* those in 64QAM on every antenna's stream */
};

/* Starts zeroed. */
struct replay_results {
    struct trace trace;
    struct replay_load load[DIRECTIONS];
    uint64_t ul_decoded, ul_first, ul_first_failed; /* bursts */
    uint64_t ul_packets;                            /* decrypted, and equal to what was sent */
    double cpu_share;                               /* of one core, by the whole process */
    double resident_mb;
    struct error warning; /* what the host refused the threads; empty if nothing */
};

/* Has FFTW choose its plans as in the daemon. Call it before recording, so that both runs round alike. */
bool replay_prepare(const struct lab_config *lab, struct error *error);
/* Fails if the base station does anything but what the recorded one did. */
bool replay_run(const struct lab_config *lab, const struct tape *tape, struct replay_options options,
                struct replay_results *results, struct error *error);
