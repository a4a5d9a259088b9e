/*
 * Modems on the virtual air with no MAC: whoever drives it writes the plans, and sends each subframe before
 * hearing it. The modem's benchmarks and tests share it. The caller owns the struct; one thread.
 */
#pragma once

#include "phy/phy.h"
#include "radio/air/air.h"

enum { RIG_STATIONS = 12, RIG_LINKS = 16, RIG_SOFT_BUFFERS = 16 };

struct rig_link {
    unsigned a, b;
    struct air_link_config config; /* without the names */
};

struct rig_setup {
    struct cell_config cell;
    uint64_t seed;
    unsigned stations, link_count;
    enum role roles[RIG_STATIONS];
    struct air_port_config ports[RIG_STATIONS]; /* without the names */
    struct rig_link links[RIG_LINKS];
    struct phy_executor executor;
};

struct rig_station {
    struct phy *phy;
    struct sample_ring rings[MAX_CARRIERS][MAX_ANTENNAS];
    struct tx_span spans[MAX_CARRIERS]; /* the last that it sent */
};

struct rig {
    struct geometry geometry;
    struct air *air;
    struct rig_station stations[RIG_STATIONS];
};

/* A TDD cell at 2.6 GHz with the most even ratio that favours the DL. */
struct cell_config rig_cell(unsigned bandwidth_khz, unsigned antennas);
/* A base station, 0, and a mobile, 1, with one link. */
struct rig_setup rig_pair(struct cell_config cell, struct air_link_config link, uint64_t seed);

/* Base stations start frame 0 at time 0. A failed init leaves nothing to free. */
bool rig_init(struct rig *rig, const struct rig_setup *setup, struct error *error);
void rig_free(struct rig *rig);
bool rig_set_snr(struct rig *rig, unsigned a, unsigned b, int64_t t, double snr_db, struct error *error);

/* False if the air refused a span. */
bool rig_send(struct rig *rig, unsigned station, const struct plan *plan);
/* Fills a station's rings on one carrier with the `count` samples before `end`. */
void rig_fill(struct rig *rig, unsigned station, unsigned carrier, int64_t end, size_t count);
void rig_hear(struct rig *rig, unsigned station, struct plan *plan);

/* A plan for subframe t with one signal, or none. */
struct signal *rig_plan(struct plan *plan, int64_t t, const struct signal *signal);
int64_t rig_preamble_t(const struct rig *rig, int64_t frame);
bool rig_send_preamble(struct rig *rig, unsigned station, unsigned cell, int64_t frame);
struct signal_result rig_hear_preamble(struct rig *rig, unsigned station, unsigned cell, int64_t frame);
/* Resets a station and fills its rings to search a frame's length that begins `lead` samples before that
 * frame's preamble. Returns the frame number to give phy_search, so that all stations count alike. */
int64_t rig_prepare_search(struct rig *rig, unsigned station, int64_t frame, unsigned lead);
/* Has `parent` send preambles from frame 1 on, and `station` find and follow them for `frames`. */
bool rig_join(struct rig *rig, unsigned station, unsigned parent, unsigned cell, unsigned frames);
