/*
 * A test bed: MACs joined by the scripted medium, each with a flow to and from the base station whose packets
 * are checked by content. Station 0 is the base station. It allocates as it goes. One thread an object.
 */
#pragma once

#include "bench/scripted/medium.h"
#include "mac/mac.h"

#define GREEDY (-1.0) /* a rate that keeps the queue just full */

enum { BED_MAX_STATIONS = 300, BED_LATENCY_FRAMES = 256 };

struct bed_station {
    enum role role;
    unsigned parent; /* a station; for a mobile under a group, any of its members */
    float snr_db;    /* of the link to the parent */
    unsigned group;  /* 1 + the group that it is a member of, or 0 */
    unsigned tproc;
    bool power_saving, wrong_key;
    double rate_bps[DIRECTIONS];
    unsigned packet_bytes; /* 0: a mix of sizes */
};

struct bed_config {
    struct network_config network;
    uint64_t seed;
    unsigned max_peers; /* 0: room for all */
    unsigned station_count;
    struct bed_station stations[BED_MAX_STATIONS]; /* parents first */
    struct {
        enum group_preamble preamble;
        enum group_ack ack;
    } groups[MAX_GROUPS];
    void *context;
    void (*event)(void *context, unsigned station, const struct mac_event *event); /* may be NULL */
};

struct bed_flow {
    uint64_t offered, delivered, dropped; /* a packet that was given up on but arrived counts as delivered */
    uint64_t disordered, corrupted;
    uint64_t delivered_bytes;
    uint64_t latency[BED_LATENCY_FRAMES]; /* packets by whole frames; the last takes the rest */
};

struct bed;

/* 10 MHz, 5:3, with the usual HARQ and a base station alone. */
struct bed_config *bed_config_create(void);
/* Adds a station, and returns its number. */
unsigned bed_add(struct bed_config *config, enum role role, unsigned parent, float snr_db);

struct bed *bed_create(const struct bed_config *config, struct error *error);
void bed_destroy(struct bed *bed);
void bed_run(struct bed *bed, unsigned frames);
/* Runs until every station is attached at both ends. False if that takes longer. */
bool bed_attach(struct bed *bed, unsigned most_frames);
/* Stops the flows, and runs until no station holds a packet. False if that takes longer. */
bool bed_drain(struct bed *bed, unsigned most_frames);
void bed_set_flowing(struct bed *bed, bool flowing);
/* The station's keys become others, or its own again. The base station's change for every name. */
void bed_set_wrong_key(struct bed *bed, unsigned station, bool wrong);
/* The base station forgets the station's key, and ends its session. */
void bed_remove_key(struct bed *bed, unsigned station);
void bed_restart(struct bed *bed, unsigned station);

int64_t bed_frame(const struct bed *bed);
struct medium *bed_medium(const struct bed *bed);
struct mac *bed_mac(const struct bed *bed, unsigned station);
struct mac_status bed_status(const struct bed *bed, unsigned station);
/* As the base station sees it; zeroed if it never attached. */
struct peer_status bed_peer(const struct bed *bed, unsigned station);
const struct bed_flow *bed_flow(const struct bed *bed, unsigned station, enum direction direction);
/* CPU time in the base station's MAC, once bed_time_base has been called. */
void bed_time_base(struct bed *bed);
double bed_base_seconds(const struct bed *bed);
