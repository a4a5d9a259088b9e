/* What an operator can set in the MAC. Plain values. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/burst.h"
#include "base/cell.h"

enum {
    MIN_TPROC = 2,
    MAX_TPROC = 6,
    MAX_RETRANSMISSIONS = 7,
    MAX_LINKS = 7, /* on a path from the base station to a mobile */
    MAX_STATIONS = 511,
    MAX_GROUPS = 16,
    MAX_GROUP_MEMBERS = 8,
};

enum timing_mode { TIMING_FORMULA, TIMING_TABLE };
enum combining { COMBINING_IR, COMBINING_CHASE };
enum relay_harq { RELAY_END_TO_END, RELAY_HOP_BY_HOP };
enum security_mode { SECURITY_ENCRYPT, SECURITY_AUTHENTICATE, SECURITY_OPEN };
enum group_preamble { GROUP_OWN_PREAMBLE, GROUP_PARENT_PREAMBLE, GROUP_NO_PREAMBLE };
enum group_ack { GROUP_SHARED_ACK, GROUP_SHARED_NAK, GROUP_DEDICATED_ACK };

/* A modulation and code rate. A rate_denominator of 0 leaves both to link adaptation. */
struct fixed_mcs {
    enum modulation modulation;
    unsigned rate_numerator, rate_denominator;
};

struct harq_config {
    enum timing_mode timing;
    unsigned tproc;
    unsigned amap_period;
    bool long_tti;
    enum combining combining;
    bool core;    /* constellation rearrangement */
    bool reorder; /* symbol reordering in retransmissions */
    unsigned max_retransmissions;
};

struct relay_config {
    enum relay_harq harq;
    bool tunnel;
    /* Subframes in the access zones, legacy ones not counted. 0 sizes the zone from the load. */
    unsigned dl_access_subframes, ul_access_subframes;
    bool reuse; /* stations that do not hear each other may share resources */
};

/* What all stations of a network have in common. */
struct network_config {
    struct cell_config cell;
    struct fixed_mcs mcs;
    struct harq_config harq;
    struct relay_config relay;
    bool arq;
    enum security_mode security;
};

struct station_config {
    char name[NAME_SIZE];
    enum role role;
    int parent_cell;   /* the preamble index to enter through, or ANY_CELL for the strongest */
    unsigned cell;     /* a relay's own preamble index */
    unsigned tproc;    /* a mobile's own, if longer than the cell's; else 0 */
    bool power_saving; /* a mobile asks to be awake for one DL and one UL subframe a frame */
    /* A mobile served by a group on its parent's preamble: the index of the group's maps. Else 0. */
    unsigned group_cell;
};

/* Relays that serve mobiles as one. Only the base station needs to know of it. */
struct relay_group {
    char name[NAME_SIZE];
    char members[MAX_GROUP_MEMBERS][NAME_SIZE];
    unsigned member_count;
    enum group_preamble preamble;
    enum group_ack ack;
    unsigned cell; /* the index of its maps, and of its preamble if it has its own */
};
