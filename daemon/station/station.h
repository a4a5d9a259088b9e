/*
 * A station: one MAC and one PHY, stepped a subframe at a time as samples arrive. The daemon's threads and
 * the lab's lockstep loop drive the same code. One thread steps it; another may fill its rings. Only
 * station_create allocates.
 */
#pragma once

#include "base/sample_ring.h"
#include "base/stopwatch.h"
#include "mac/mac.h"
#include "phy/phy.h"

struct station;

struct station_setup {
    struct mac_setup mac;
    struct phy_executor executor;
    unsigned ring_frames; /* how far the rings' writer may run ahead of station_needs */
};

/* What one step did. The pointers last until the next step. */
struct station_step {
    bool searching;           /* then the rest is empty */
    int64_t t;                /* the subframe that was received */
    const struct plan *heard; /* with its results */
    const struct plan *sent;  /* of subframe t + mac_lead */
    struct tx_span spans[MAX_CARRIERS];
    int64_t receive_cpu_ns, schedule_cpu_ns, transmit_cpu_ns; /* of this thread, if asked for */
};

struct station_options {
    bool samples_lost;       /* treat the subframe as unheard without looking at it */
    bool skip_render;        /* too late to send: plan the subframe, but give no samples */
    struct stopwatch *watch; /* a running one, to time the stages; or NULL */
};

/* Device times at which steps that hear or send become possible. The others can wait, and run with them. */
struct station_wakes {
    int64_t first;
    int64_t second; /* 0 where timing follows a parent, and cannot be told yet */
};

struct station *station_create(const struct station_setup *setup, struct error *error);
void station_destroy(struct station *station);

/* Starts, or starts afresh as after a power cut, with the samples from that device time on. */
void station_start(struct station *station, int64_t time);

bool station_receives(const struct station *station, unsigned carrier);
bool station_transmits(const struct station *station, unsigned carrier);
/* Where the caller puts what the radio received; one for each antenna. */
const struct sample_ring *station_rings(const struct station *station, unsigned carrier);

/* The device time up to which the rings must be filled for the next step. */
int64_t station_needs(const struct station *station);
struct station_wakes station_wakes(const struct station *station);
/* No later step sends a sample before this time. It never falls, nor lies before station_needs. */
int64_t station_horizon(const struct station *station);
void station_step(struct station *station, struct station_options options, struct station_step *step);

struct mac *station_mac(const struct station *station);
struct phy *station_phy(const struct station *station);
