/*
 * The PRUs of one subframe and direction, as claims that may overlap where neither disturbs the other. Plain
 * values; any thread.
 */
#pragma once

#include "mac/config.h"

/* A cell's links fall into lanes, whose timings differ: whichever is granted a subframe first must leave
 * some. */
enum lane_kind {
    LANE_MOBILES,
    LANE_RELAYS,
    LANE_SLEEPERS,
    LANE_SLOWER,
    LANE_KINDS = LANE_SLOWER + MAX_TPROC - MIN_TPROC
};

enum { PRU_WORDS = MAX_PRUS / 64 + 1, MAX_CLAIMS = 255, LANES = LANE_KINDS * MAX_CELLS };

/*
 * The serving end of a signal, and the sites in range of its other end. Links are reciprocal, so this tells
 * of both directions.
 */
struct reach {
    uint64_t sites, heard;
};

enum claim_kind { CLAIM_SIGNAL, CLAIM_HEADER, CLAIM_MAP, CLAIM_RELAY_MAPS, CLAIM_ACK_REGION };

struct run {
    unsigned pru, prus;
};

struct claim {
    struct reach reach;
    uint8_t pru, prus;
    uint8_t kind, cell;
    uint8_t channels, aggregated; /* given out of an ACK region: from its last channel, and from its first */
};

struct slot {
    int64_t t;
    unsigned count;
    uint8_t lane_prus[LANES];
    struct claim claims[MAX_CLAIMS];
};

/* The PRUs that a signal cannot have. Starts zeroed, with `band` set. */
struct blocked {
    unsigned band;
    uint64_t prus[PRU_WORDS]; /* a bit each */
};

static inline bool reach_conflicts(struct reach a, struct reach b)
{
    return (a.sites & b.heard) || (b.sites & a.heard);
}

/* NULL when the slot is full, which grid_block has then shown as no room. */
struct claim *grid_claim(struct slot *slot, struct run run, struct reach reach, enum claim_kind kind,
                         unsigned cell);
/* The cell's first claim of that kind, or NULL. */
struct claim *grid_find(struct slot *slot, enum claim_kind kind, unsigned cell);
/* Moves another claim into its place. */
void grid_release(struct slot *slot, struct claim *claim);

/* Adds what is in the way of a signal with that reach. `except` may be NULL. */
void grid_block(const struct slot *slot, struct reach reach, const struct claim *except,
                struct blocked *blocked);
bool blocked_is_free(const struct blocked *blocked, struct run run);
unsigned blocked_free_prus(const struct blocked *blocked);
/* The first `wanted` free PRUs in a row from one end of the band, or else the longest row. */
struct run blocked_find(const struct blocked *blocked, unsigned wanted, bool from_top);
