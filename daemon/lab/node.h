/*
 * A simulated station: a station on a port of the air, with its end of the flows. One thread at a time steps
 * it, under the rules of radio/air/air.h. The lab, the air and the traffic must outlive it.
 */
#pragma once

#include "daemon/lab/traffic/traffic.h"

struct lab_node;
struct rx_buffers;
struct station_step;

/* A MAC event, or the arrival of a flow's packet from a MAC, with what the lab knows about it. */
struct lab_node_record {
    unsigned station;
    int64_t time_us; /* air time when the MAC raised it, which is ahead of the subframe that it plans */
    bool arrival;
    struct mac_event event; /* unless it is an arrival */
    bool has_packet;
    struct packet_id packet;
    uint32_t latency_us; /* of an arrival */
};

/* Is shown all that one station receives, by whichever thread steps it. Zeroed, it taps nothing. */
struct lab_tap {
    unsigned station;
    void (*take)(void *context, int64_t time, const struct rx_buffers *buffers, size_t count);
    void *context;
    /* After each step, with the time at which its flows were fed. May be NULL. */
    void (*stepped)(void *context, int64_t now_us, const struct station_step *step);
};

struct lab_node_setup {
    const struct lab_config *lab;
    struct air *air;
    struct traffic *traffic;
    bool open;      /* packets that are no flow's may arrive, and pings among them are answered */
    bool recording; /* keep the MAC's events, which allocates */
    struct lab_tap tap;
};

/* NULL on failure. Not thread safe, like station_create. */
struct lab_node *lab_node_create(const struct lab_node_setup *setup, unsigned station, struct error *error);
/* Takes NULL. */
void lab_node_destroy(struct lab_node *node);

/* Starts at that air time, or restarts at the time that it has reached. */
void lab_node_start(struct lab_node *node, int64_t air_time);
/* The air time before which it will send nothing more. */
int64_t lab_node_horizon(const struct lab_node *node);
/* Hears the air up to that time, and takes every step that this allows. */
void lab_node_advance(struct lab_node *node, int64_t air_time);
/* Ends its part in the traffic. */
void lab_node_finish(struct lab_node *node);

/* The oldest record not yet taken, or NULL. It lasts until the node next starts or advances. */
const struct lab_node_record *lab_node_peek_record(const struct lab_node *node);
void lab_node_take_record(struct lab_node *node);

/* False, with the reason, once the air has refused its samples or a record was lost. */
bool lab_node_healthy(const struct lab_node *node, struct error *error);
const struct mac *lab_node_mac(const struct lab_node *node);
/* When it first attached, or -1. */
int64_t lab_node_attach_time_us(const struct lab_node *node);
