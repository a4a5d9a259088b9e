/*
 * A modem's insides, for the files that implement phy.h. Its arrays are sized for the widest cell, in memory
 * whose pages a narrower one never touches.
 */
#pragma once

#include "phy/ofdm/shaper.h"
#include "phy/phy.h"
#include "phy/signals/coded.h"
#include "phy/signals/tiles.h"
#include "phy/sync/search.h"

struct uplink {
    int advance_samples;
    float gain;
    bool parent_time;
};

struct kept_burst {
    struct soft_buffer *buffer;
    bool empty; /* its first transmission was not heard, so it holds an older burst */
};

struct worker {
    struct soft_buffer *spare;      /* for bursts that keep nothing */
    const struct signal *region_of; /* a signal of the plan in hand whose ACK region this is, or NULL */
    struct tile_region region;
    struct workbench bench;
};

/* One symbol on one antenna that a plan needs as bins. */
struct row_task {
    struct grid *grid;
    unsigned carrier, antenna, symbol;
    cf32 dc;
    struct dsp_moments moments;
};

enum { MAX_ROW_TASKS = DIRECTIONS * MAX_SUBFRAMES * MAX_SUBFRAME_SYMBOLS * MAX_ANTENNAS };

struct receiver {
    struct input inputs[MAX_CARRIERS];
    int64_t t;
    struct tracker tracker; /* as it was when subframe t began, for all its signals alike */
    unsigned slots;         /* of `grids` in use: one stays in the cache, until a long burst needs more */
    unsigned row_count;
    struct row_task rows[MAX_ROW_TASKS];
    bool loaded[MAX_SIGNALS]; /* a burst that waits in its soft buffer */
    struct decode_job jobs[MAX_SIGNALS];
    unsigned job_signals[MAX_SIGNALS];
    unsigned batch_starts[MAX_SIGNALS + 1];
    struct reference reference;
    struct search search;
    struct grid grids[DIRECTIONS][MAX_SUBFRAMES];
};

struct output {
    int64_t sent_until;
    unsigned current; /* which grid is the subframe's; long bursts fill those after it */
    struct extent extent;
    struct grid grids[MAX_SUBFRAMES];
};

struct phy {
    struct ofdm ofdm;
    enum role role;
    struct phy_executor executor;
    struct worker *workers;
    unsigned kept_count;
    struct kept_burst *kept;
    unsigned max_iterations;
    struct phy_view *view;
    struct phy_samples *samples; /* own_samples, or the caller's */

    bool timed;
    int64_t search_from;
    struct tracker tracker;
    /* What is asked for, what is in force from `uplink_frame` on, and what was before. */
    struct uplink asked, uplink, old_uplink;
    int64_t uplink_frame, sent_frame;

    struct receiver receiver;
    struct output outputs[MAX_CARRIERS];
    struct phy_samples own_samples;
};

_Static_assert((int)PHY_SUBFRAME_SAMPLES == (int)MAX_SUBFRAME_SAMPLES, "phy.h must have room for a subframe");

/* Where subframe t lies for signals of a direction that this station sends or receives. */
struct placement phy_place(const struct phy *phy, const struct tracker *tracker, int64_t t,
                           enum direction direction, bool sending);
void phy_run(const struct phy *phy, void (*task)(void *context, unsigned index, unsigned worker),
             void *context, unsigned count);
/* Forget all that belongs to the old timing. */
void phy_reset_receiver(struct phy *phy);
void phy_reset_transmitter(struct phy *phy);
