/*
 * One station's OFDMA modem: plans to samples, and samples and plans to results. It keeps the station's
 * timing and frequency, and decides nothing else. One thread drives it. Only phy_create allocates.
 *
 * Times are device sample counts. A base station's frame 0 starts at `origin`. Any other station has no
 * timing until phy_search finds a cell; it then follows the reference symbols that its plans listen for.
 */
#pragma once

#include <stdalign.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "base/plan.h"
#include "base/sample_ring.h"

enum {
    PHY_RING_FRAMES = 3, /* how far behind the newest needed sample the PHY may read */
    PHY_VIEW_POINTS = 512,
    PHY_VIEW_BINS = 256,
    PHY_SUBFRAME_SAMPLES = MAX_SUBFRAME_SYMBOLS * 2304, /* at most */
};

/* A base station never searches, so it looks back no further than its longest burst. */
static inline unsigned phy_ring_frames(enum role role)
{
    return role == ROLE_BASE ? 1 : PHY_RING_FRAMES;
}

struct phy;

/* Runs task(context, index, worker) for each index below count, and returns when all are done. */
struct phy_executor {
    unsigned workers;
    void (*run)(void *pool, void (*task)(void *context, unsigned index, unsigned worker), void *context,
                unsigned count);
    void *pool;
};

struct phy_config {
    struct geometry geometry;
    enum role role;
    /* By carrier and antenna, filled by the caller; NULL for a carrier that this role never hears. */
    const struct sample_ring *rings[MAX_CARRIERS];
    unsigned soft_buffers;
    struct phy_executor executor; /* zeroed: everything runs on the calling thread */
};

/* Room for all that one subframe sends. */
struct phy_samples {
    alignas(64) cf32 of[MAX_CARRIERS][MAX_ANTENNAS][PHY_SUBFRAME_SAMPLES];
};

struct phy_lock {
    uint8_t cell;
    float snr_db;
    double cfo_hz;
};

/* What the receiver last saw, for people to look at. */
struct phy_view {
    int64_t points_t; /* the subframe of the points */
    enum modulation modulation;
    unsigned point_count;
    cf32 points[PHY_VIEW_POINTS]; /* equalised, of unit mean power, from the widest signal present */
    int64_t spectrum_t;
    unsigned bin_count; /* 0 until something has been listened for */
    /* From minus to plus half the sample rate; 0 dB is a subcarrier at nominal power. */
    float spectrum_db[PHY_VIEW_BINS];
};

/*
 * Makes later calls of phy_create time FFTW's algorithms and take the fastest, starting from the wisdom in
 * `path`. False if there was none to read. Without this call the choice is fixed, so that runs repeat
 * exactly.
 */
bool phy_load_wisdom(const char *path);
/* Replaces the file at once or not at all. */
bool phy_save_wisdom(const char *path, struct error *error);

/* Not thread safe against other calls of phy_create and phy_destroy, because FFTW's planner is not. */
struct phy *phy_create(const struct phy_config *config, struct error *error);
void phy_destroy(struct phy *phy);
/* Pages are otherwise first touched when they are used, which a real-time thread cannot afford. It empties
 * the soft buffers. */
void phy_prefault(struct phy *phy);

/* Base station: sets the frame clock. Others: forgets the timing and searches from that time on. */
void phy_reset(struct phy *phy, int64_t origin);

/* The time up to which the rings must be filled for the next phy_search. */
int64_t phy_search_needs(const struct phy *phy);
/*
 * Looks through one more frame for `cell`, or ANY_CELL. On success frame `frame` is the first that starts
 * after the searched samples. The air's own frame number is the MAC's to find.
 */
bool phy_search(struct phy *phy, int cell, int64_t frame, struct phy_lock *lock);

/* Takes effect with the next frame that is sent. The advance is limited to one symbol. */
void phy_set_uplink(struct phy *phy, int advance_samples, float power_db);
/*
 * For a relay whose mobiles follow its parent's preamble, likewise from the next frame: its own cell then
 * keeps the parent's timing as it passes this station (DL as received, UL as sent) and is not half the
 * advance early.
 */
void phy_keep_parent_time(struct phy *phy, bool keep);
void phy_set_max_iterations(struct phy *phy, unsigned iterations);
/* The parent's carrier as tracked now, over this station's own. */
double phy_cfo_hz(const struct phy *phy);
/* Has phy_receive refresh the caller's view until this is called with NULL. Unwatched, it costs nothing. */
void phy_watch(struct phy *phy, struct phy_view *view);

/* The time up to which the rings must be filled to receive subframe t. */
int64_t phy_receive_needs(const struct phy *phy, int64_t t);
/*
 * Fills in the results of plan->signals[first] and those after it. It may be called again for the same
 * subframe, as a map reveals more; subframes never go backwards.
 */
void phy_receive(struct phy *phy, struct plan *plan, unsigned first);

/* Has phy_transmit write to the caller's memory from now on, where the samples last as long as the caller
 * likes. */
void phy_render_into(struct phy *phy, struct phy_samples *samples);
/* No sample of subframe t or a later one will be sent before this time. */
int64_t phy_transmit_begins(const struct phy *phy, int64_t t);
/*
 * Renders subframe plan->t for each carrier, from its first used symbol to its last. Call it for every
 * subframe in turn, with an empty plan too: a long burst goes on. The samples last until the next call.
 */
void phy_transmit(struct phy *phy, const struct plan *plan, struct tx_span spans[MAX_CARRIERS]);
