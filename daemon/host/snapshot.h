/*
 * What a station looked like a moment ago, gathered a little in each subframe so that no subframe pays for
 * all of it. The MAC's thread gathers and one other thread reads. Only snapshots_init allocates.
 */
#pragma once

#include "base/latest.h"
#include "daemon/station/station.h"

enum { SNAPSHOT_SIGNALS = 512, SNAPSHOT_NO_STATION = -1 };

/* A signal in the map of a frame. */
struct mapped_signal {
    enum signal_kind kind;
    enum direction direction;
    unsigned cell;
    int subframe; /* its first; negative if that was in the frame before */
    struct allocation allocation;
    bool sent;        /* else it was listened for */
    bool present, ok; /* what listening found */
    bool retransmission;
    int station; /* a burst's: the id of its link's lower end */
    struct burst_format format;
};

struct snapshot {
    int64_t time_us; /* of device time, since the first step */
    struct mac_status mac;
    int64_t frame; /* the one that is mapped */
    unsigned signal_count;
    struct mapped_signal signals[SNAPSHOT_SIGNALS];
    struct phy_view view; /* from about then */
    double cfo_hz;
    struct peer_status peers[]; /* mac.peers of them */
};

struct snapshots {
    struct latest latest;
    struct geometry geometry;
    unsigned max_peers;
    enum { SNAPSHOT_WAITING, SNAPSHOT_MAPPING, SNAPSHOT_LISTING } phase;
    int64_t due_us;
    unsigned next_peer;
    struct phy_view view;
    unsigned burst_count;
    struct mac_event bursts[2 * MAX_SIGNALS]; /* of the current step */
};

/* `snapshots` starts zeroed. */
bool snapshots_init(struct snapshots *snapshots, const struct geometry *geometry, unsigned max_peers,
                    struct error *error);
void snapshots_free(struct snapshots *snapshots);

/* For each of the MAC's events, and then for the step that caused them. */
void snapshots_event(struct snapshots *snapshots, const struct mac_event *event);
void snapshots_step(struct snapshots *snapshots, struct station *station, const struct station_step *step,
                    int64_t time_us);
/* A whole one at once, without a map, while the station is not being stepped. */
void snapshots_take(struct snapshots *snapshots, struct station *station, int64_t time_us);

/* Makes a name that came over the air safe to show anywhere. */
void snapshot_make_safe(char name[NAME_SIZE]);
/* mac_peer_status, with the names made safe. */
void snapshot_peer(const struct mac *mac, unsigned peer, struct peer_status *status);
