/*
 * How relays share the frame. A relay cannot listen while it transmits, so cells at odd and at even depths
 * take turns: the odd ones have the first DL and UL subframes, called the access zone because with two hops
 * that is what it is, and the even ones have the rest, the relay zone. The base station serves its own
 * mobiles throughout. Plain values; any thread.
 */
#pragma once

#include "mac/timing/timing.h"

enum zone_kind {
    ZONE_WHOLE,  /* the base station and its mobiles */
    ZONE_ACCESS, /* an odd cell and its mobiles */
    ZONE_RELAY,  /* an even cell and all its stations; the base station and its relays */
    ZONE_INNER,  /* an odd cell and its relays, which send their own preambles at the start of the frame */
    ZONE_COMMON, /* a relay and a group on its preamble, together: the first DL and UL subframes */
    ZONE_KINDS,
};

struct zone_needs {
    unsigned relay_depth; /* of the deepest relay; 0 without any */
    bool common;
};

struct zones {
    struct zone_needs needs;
    unsigned access[DIRECTIONS]; /* subframes; 0 without relays */
    struct timing_zone zone[ZONE_KINDS];
    struct timing timing[ZONE_KINDS][MAX_TPROC + 1];
};

/* How many subframes the bursts of the busiest cells fill, in each kind of zone. */
struct zone_load {
    float subframes[DIRECTIONS][ZONE_KINDS];
};

/* Whether the frame has room for those zones, at the sizes that are set; if not, why. */
bool zones_fit(const struct network_config *network, struct zone_needs needs, struct error *error);

/* The access zones that suit the load. They stay at `access`, which may start as zeros, without good cause.
 */
void zones_choose(const struct network_config *network, struct zone_needs needs, const struct zone_load *load,
                  unsigned access[DIRECTIONS]);
/* For needs that fit. */
void zones_build(struct zones *zones, const struct network_config *network, struct zone_needs needs,
                 const unsigned access[DIRECTIONS]);
bool zones_contain(const struct zones *zones, enum zone_kind kind, enum direction direction, unsigned index);
