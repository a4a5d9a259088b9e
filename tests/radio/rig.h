/*
 * An air with the stations "a" and "b" and a server, and talkers that take turns on it through any radio. In
 * each frame of eight steps, a sends in steps 0 to 2 and b in 4 to 6. What they send is a known function of
 * time, so a listener can tell a step that arrived exactly from one that is a hundredth of a sample off.
 */
#pragma once

#include <pthread.h>

#include "radio/air/server.h"
#include "radio/radio.h"
#include "tests/radio/fixture.h"

enum { RIG_STEPS = 8, RIG_MAX_FRAMES = 512, RIG_SNR_DB = 48 };

struct rig {
    struct air_config config;
    struct air *air;
    struct air_hub *hub;
    struct air_server *server;
    char folder[32], endpoint[64];
};

struct talker {
    /* Set these. */
    const struct rig *rig;
    struct radio *radio;
    unsigned side;    /* 0 for a, 1 for b */
    unsigned frames;  /* it stops at this time */
    unsigned remotes; /* it starts once the air waits for this many */
    void (*each_step)(struct talker *talker, int64_t step);

    enum radio_status status;
    struct error error;
    int64_t first_time;
    bool good[RIG_MAX_FRAMES];  /* the other side's three steps all arrived exactly */
    bool heard[RIG_MAX_FRAMES]; /* something above the noise arrived in them */
    unsigned stray;             /* steps that should have been silent and were not */
    double gain;                /* of the last good step, over the link's */
    pthread_t thread;
};

void rig_start(struct rig *rig, struct air_config config);
/* Removes the folder too, with any files in it. */
void rig_stop(struct rig *rig);
/* Replaces the air, the hub and the server, as a restarted process would. */
void rig_restart(struct rig *rig);
struct radio_params rig_params(const struct rig *rig, unsigned side);
struct radio *rig_open(const struct rig *rig, unsigned side, bool remote);
/* Waits until the air waits for this many remotes. */
void rig_await_running(const struct rig *rig, unsigned remotes);

void talker_run(struct talker *talker);
/* Runs it on a thread, which closes the radio at the end so that the air goes on. */
void talker_start(struct talker *talker);
void talker_join(struct talker *talker);
unsigned talker_count(const bool *frames, unsigned from, unsigned to);
