/* A station "a" on the `uhd` driver and a virtual USRP, on a rig's air with a peer "b", or on a cable. */
#pragma once

#include "tests/radio/rig.h"

enum { BENCH_FIRST_FRAME = 5 }; /* the stream starts 20 ms into the device's time */

struct bench {
    struct rig rig;
    struct radio_config config;
    struct radio_params params;
    bool cabled;
    struct talker usrp, peer;
    struct error error;
    char log[64];
};

extern struct bench bench;

/* The group's set-up: fails if this process could reach a network. */
int bench_check_isolation(void **state);

/* Clears everything, and starts the rig. Change the config and params afterwards. */
void bench_start(struct air_config air);
void bench_stop(void);
/* Opens bench.usrp.radio with these device arguments. NULL on failure. */
struct radio *bench_try_open(const char *args);
struct radio *bench_open(const char *args);
/* Runs both talkers, and closes both radios. */
void bench_run(unsigned frames);
/* As it stood at the end of bench_run. */
uint64_t bench_counter(enum radio_counter counter);
/* The sum of the counters that mean a fault. */
uint64_t bench_faults(void);
/* Fails unless both directions were exact in these frames, and nothing ever arrived out of turn. */
void bench_assert_traffic(unsigned from, unsigned to);
/* How many lines of the device's log hold these words. */
unsigned bench_logged(const char *words);
