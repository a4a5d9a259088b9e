/*
 * A lab's flows: makes their packets, forwards them at the base station, and counts them where they enter and
 * leave. Each station has an end, for the thread that drives its MAC; any thread may read the results. Only
 * traffic_create allocates, nothing locks, and the lab must outlive the traffic.
 *
 * Times are microseconds of air time. A flow starts two frames after both its ends have attached, so one
 * whose end runs in another process never does. The base station between two ends may be elsewhere.
 */
#pragma once

#include "daemon/config/lab.h"
#include "mac/mac.h"

struct traffic;
struct traffic_end;

struct flow_results {
    bool started;
    int64_t start_us;
    uint64_t offered, delivered;
    uint64_t dropped; /* refused, given up or held at the end by some MAC, and not delivered all the same */
    uint64_t duplicated, corrupted, reordered;
    uint64_t skipped; /* not delivered, though a later packet was: loss that shows while a flow still runs */
    uint64_t delivered_bytes;
    double goodput_mbps; /* of what arrived between the flow's start and its stop */
    double latency_p50_ms, latency_p99_ms, latency_max_ms;
};

/* NULL on failure. */
struct traffic *traffic_create(const struct lab_config *lab, struct error *error);
/* Takes NULL. */
void traffic_destroy(struct traffic *traffic);
/* Nothing is offered from that time on, which should still lie ahead of every end. Any thread. */
void traffic_stop_at(struct traffic *traffic, int64_t time_us);
/* For a replay, in which that station does not run: when it first attached. Before any end is fed. */
void traffic_assume_attached(struct traffic *traffic, unsigned station, int64_t time_us);
void traffic_results(const struct traffic *traffic, unsigned flow, int64_t now_us,
                     struct flow_results *results);
/* The latency that a share of a flow's delivered packets did not exceed. */
double traffic_latency_ms(const struct traffic *traffic, unsigned flow, double share);

/* Joins a station's MAC to its end. Call it once, before the MAC's first step. */
struct traffic_end *traffic_join(struct traffic *traffic, unsigned station, struct mac *mac);
/* Before each station_step, with the time of station_needs: offers what is due. */
void traffic_feed(struct traffic_end *end, int64_t now_us);
/* From mac_host.deliver. False for a packet that belongs to no flow. */
bool traffic_receive(struct traffic_end *end, unsigned peer, const uint8_t *packet, size_t bytes);
/* Where only flows send, such a packet is one of theirs, damaged past recognition: this counts it so. */
void traffic_count_stray(struct traffic_end *end, unsigned peer);
/* From mac_host.event, for every event. */
void traffic_event(struct traffic_end *end, const struct mac_event *event);
/* mac_send for all other packets. The end must see them, because the MAC names packets by counting them. */
bool traffic_send(struct traffic_end *end, unsigned peer, const uint8_t *packet, size_t bytes);
/* Once, after the last step: counts what the MAC still holds as dropped. */
void traffic_leave(struct traffic_end *end);

/* A flow's packet, by its number among those that the source's MAC took. */
struct packet_id {
    unsigned flow;
    uint32_t number;
};

/* Which packet a MAC event's `peer` and `packet` mean. False if it is no flow's. */
bool traffic_identify(const struct traffic_end *end, unsigned peer, uint64_t packet, struct packet_id *id);
