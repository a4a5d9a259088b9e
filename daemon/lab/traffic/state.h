/* The inside of the traffic, shared by traffic.c, which builds and reports it, and end.c, which runs it. */
#pragma once

#include "base/histogram.h"
#include "daemon/lab/traffic/ledger.h"
#include "daemon/lab/traffic/packet.h"
#include "daemon/lab/traffic/traffic.h"

#define TRAFFIC_NEVER INT64_MAX

/* More packets than a MAC holds for one peer. */
enum { QUEUE_WINDOW = 1 << 15 };

struct flow {
    const struct lab_flow *config;
    struct packet_shape shape;
    struct ledger ledger;
    /* The source's. */
    _Atomic int64_t start_us;
    struct flow *next_in_queue;
    uint64_t served_bytes;
    /* The destination's. */
    _Atomic uint64_t timely_bytes;
    struct histogram latency_us;
};

struct queue_entry {
    bool ours, given_up;
    uint16_t flow;
    uint32_t number;
};

/* Mirrors a MAC's queue for one peer. */
struct queue {
    int peer;                    /* -1 until the base station has met it */
    struct flow *flows;          /* those that enter here */
    struct queue_entry *entries; /* by the MAC's packet number; NULL if no flow passes */
};

struct traffic_end {
    struct traffic *traffic;
    unsigned station;
    /* When the station first attached, by its own account and by the base station's. */
    _Atomic int64_t attached_us, admitted_us;
    struct queue uplink;   /* in this station's MAC */
    struct queue downlink; /* to this station, in the base station's MAC */

    struct mac *mac;
    int64_t now_us;
    bool peers_changed;
    struct peer {
        struct traffic_end *end; /* NULL for a stranger */
        uint64_t accepted;
    } * peers;
    uint8_t sending[MAX_PACKET_BYTES], expected[MAX_PACKET_BYTES];
};

struct traffic {
    const struct lab_config *lab;
    _Atomic int64_t stop_us;
    struct flow *flows;
    struct traffic_end *ends;
};
