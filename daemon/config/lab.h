/*
 * A lab file, checked and with its names resolved: a whole network for the virtual air. lab_load allocates
 * the lists and lab_free releases them. Any thread, but not a real-time one.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "daemon/config/errors.h"
#include "mac/config.h"
#include "radio/air/air.h"

enum { CONFIG_MAX_ADDRESSES = 8, LAB_NONE = -1 };

/* What --set gave: "harq.tproc=2", or in a lab "links.0.snr_db=8", "links.snr_db=8", "stations.ms1.tproc=4".
 */
struct config_overrides {
    const char *const *items;
    size_t count;
};

struct config_address {
    int family;        /* AF_INET or AF_INET6 */
    uint8_t bytes[16]; /* in network order; IPv4 uses the first four */
    unsigned prefix_bits;
};

struct config_addresses {
    unsigned count;
    struct config_address items[CONFIG_MAX_ADDRESSES];
};

struct config_names {
    unsigned count;
    char items[MAX_GROUP_MEMBERS][NAME_SIZE];
};

/* A relay group by name, as both kinds of file give it. */
struct config_group {
    char name[NAME_SIZE];
    char parent[NAME_SIZE];
    struct config_names members;
    enum group_preamble preamble;
    enum group_ack ack;
    unsigned cell; /* the index of its maps, and of its preamble if it has its own */
};

struct lab_station {
    /*
     * The base station is cell 0, and each group and each relay outside a group has an index of its own. A
     * member has its group's. A mobile under a group without its own preamble enters through the group's
     * parent, and has the group's index as group_cell. Without a parent, parent_cell is ANY_CELL.
     */
    struct station_config config;
    struct air_port_config port; /* with the name filled in */
    struct config_addresses addresses;
    bool remote; /* joins over ZeroMQ */
    bool wrong_key;
    char parent_name[NAME_SIZE]; /* or empty */
    int parent;                  /* a station, or LAB_NONE; for a member, its group's parent */
    int parent_group;            /* for a mobile under a group, whose `parent` is LAB_NONE; else LAB_NONE */
    int group;                   /* the group that it is a member of, or LAB_NONE */
};

struct lab_group {
    struct config_group config;
    unsigned parent;                     /* a station */
    unsigned members[MAX_GROUP_MEMBERS]; /* stations, config.members.count of them */
    unsigned cell;                       /* equals config.cell, and its members' cell */
};

struct lab_link {
    struct air_link_config config;
    unsigned a, b; /* stations */
};

struct lab_flow {
    char from_name[NAME_SIZE], to_name[NAME_SIZE];
    unsigned from, to; /* stations */
    double rate_bps;   /* 0 keeps the queue just full */
    unsigned packet_bytes;
};

enum lab_event_kind { LAB_SET_SNR, LAB_RESTART };

struct lab_event {
    unsigned frame;
    enum lab_event_kind kind;
    unsigned link; /* LAB_SET_SNR */
    double snr_db;
    unsigned station; /* LAB_RESTART */
    struct config_names link_names;
    char station_name[NAME_SIZE];
};

struct lab_config {
    struct network_config network;
    unsigned frames;
    uint64_t seed;
    unsigned base; /* the base station's index */
    unsigned station_count, group_count, link_count, flow_count, event_count;
    struct lab_station *stations; /* these four in the file's order */
    struct lab_group *groups;
    struct lab_link *links;
    struct lab_flow *flows;
    struct lab_event *events; /* in order of frame */
};

/* On failure it has added to `errors` and leaves nothing to free. `overrides` may be NULL. */
bool lab_load(struct lab_config *lab, const char *path, const struct config_overrides *overrides,
              struct config_errors *errors);
/* Also takes a zeroed lab. */
void lab_free(struct lab_config *lab);
/* An index, or LAB_NONE. */
int lab_find_station(const struct lab_config *lab, const char *name);
