#include "daemon/host/snapshot.h"

#include <ctype.h>

#include "base/util.h"

enum {
    PERIOD_US = 16 * FRAME_US,
    PEERS_A_STEP = 8,
};

bool snapshots_init(struct snapshots *snapshots, const struct geometry *geometry, unsigned max_peers,
                    struct error *error)
{
    snapshots->geometry = *geometry;
    snapshots->max_peers = max_peers;
    return latest_init(&snapshots->latest, sizeof(struct snapshot) + max_peers * sizeof(struct peer_status),
                       error);
}

void snapshots_free(struct snapshots *snapshots)
{
    latest_free(&snapshots->latest);
}

void snapshot_make_safe(char name[NAME_SIZE])
{
    name[NAME_SIZE - 1] = '\0';
    for (char *c = name; *c; c++) {
        if (!isalnum((unsigned char)*c) && *c != '.' && *c != '-')
            *c = '_';
    }
}

void snapshot_peer(const struct mac *mac, unsigned peer, struct peer_status *status)
{
    mac_peer_status(mac, peer, status);
    snapshot_make_safe(status->name);
    snapshot_make_safe(status->parent);
}

void snapshots_event(struct snapshots *snapshots, const struct mac_event *event)
{
    if ((event->kind == MAC_BURST_SENT || event->kind == MAC_BURST_RECEIVED) &&
        snapshots->phase != SNAPSHOT_LISTING && snapshots->burst_count < ARRAY_SIZE(snapshots->bursts))
        snapshots->bursts[snapshots->burst_count++] = *event;
}

/* A plan says where a burst lies, and only the MAC's event whose it is. */
static void describe_burst(const struct snapshots *snapshots, const struct burst_signal *burst,
                           struct mapped_signal *mapped)
{
    mapped->format = burst->format;
    mapped->retransmission = !mapped->sent && burst->combine;
    for (unsigned i = 0; i < snapshots->burst_count; i++) {
        const struct mac_event *event = &snapshots->bursts[i];
        if ((event->kind == MAC_BURST_SENT) == mapped->sent && event->direction == mapped->direction &&
            event->allocation.pru == mapped->allocation.pru) {
            mapped->station = (int)event->station;
            mapped->retransmission |= event->attempt > 0;
            return;
        }
    }
}

static void map_plan(const struct snapshots *snapshots, struct snapshot *draft, const struct plan *plan,
                     bool sent)
{
    if (geometry_frame(&snapshots->geometry, plan->t) != draft->frame)
        return;
    const int index = (int)geometry_index(&snapshots->geometry, plan->t);
    for (unsigned i = 0; i < plan->count && draft->signal_count < SNAPSHOT_SIGNALS; i++) {
        const struct signal *signal = &plan->signals[i];
        struct mapped_signal *mapped = &draft->signals[draft->signal_count++];
        *mapped = (struct mapped_signal){
            .kind = signal->kind,
            .direction = signal->direction,
            .cell = signal->cell,
            .subframe = sent ? index : index + 1 - MAX(signal->allocation.subframes, 1),
            .allocation = signal->allocation,
            .sent = sent,
            .present = sent || signal->result.present,
            .ok = sent || signal->result.ok,
            .station = SNAPSHOT_NO_STATION,
        };
        if (signal->kind == SIGNAL_BURST)
            describe_burst(snapshots, &signal->burst, mapped);
    }
}

/* A frame's last subframe often holds little or nothing. */
static void keep_fullest_view(const struct snapshots *snapshots, struct snapshot *draft, int64_t t)
{
    const struct phy_view *view = &snapshots->view;
    const bool fuller = view->points_t == t && view->point_count >= draft->view.point_count;
    if (view->bin_count > 0 && (fuller || draft->view.point_count == 0))
        draft->view = *view;
}

static void begin_listing(struct snapshots *snapshots, struct station *station, int64_t time_us)
{
    struct snapshot *draft = latest_draft(&snapshots->latest);
    phy_watch(station_phy(station), NULL);
    draft->time_us = time_us;
    draft->cfo_hz = phy_cfo_hz(station_phy(station));
    mac_status(station_mac(station), &draft->mac);
    draft->mac.peers = MIN(draft->mac.peers, snapshots->max_peers);
    snapshots->next_peer = 0;
    snapshots->phase = SNAPSHOT_LISTING;
}

static void list(struct snapshots *snapshots, struct station *station, unsigned most)
{
    struct snapshot *draft = latest_draft(&snapshots->latest);
    const unsigned end = MIN(draft->mac.peers, snapshots->next_peer + most);
    for (; snapshots->next_peer < end; snapshots->next_peer++)
        snapshot_peer(station_mac(station), snapshots->next_peer, &draft->peers[snapshots->next_peer]);
    if (end < draft->mac.peers)
        return;
    snapshots->due_us = draft->time_us + PERIOD_US;
    snapshots->phase = SNAPSHOT_WAITING;
    latest_publish(&snapshots->latest);
}

void snapshots_step(struct snapshots *snapshots, struct station *station, const struct station_step *step,
                    int64_t time_us)
{
    const struct geometry *geometry = &snapshots->geometry;
    struct snapshot *draft = latest_draft(&snapshots->latest);
    if (snapshots->phase == SNAPSHOT_WAITING && time_us >= snapshots->due_us &&
        (step->searching || geometry_index(geometry, step->sent->t) == 0)) {
        draft->frame = step->searching ? 0 : geometry_frame(geometry, step->sent->t);
        draft->signal_count = 0;
        draft->view.point_count = draft->view.bin_count = 0;
        snapshots->view.point_count = snapshots->view.bin_count = 0;
        phy_watch(station_phy(station), &snapshots->view);
        snapshots->phase = SNAPSHOT_MAPPING;
    }
    if (snapshots->phase == SNAPSHOT_LISTING) {
        list(snapshots, station, PEERS_A_STEP);
    } else if (snapshots->phase == SNAPSHOT_MAPPING) {
        if (!step->searching) {
            map_plan(snapshots, draft, step->sent, true);
            map_plan(snapshots, draft, step->heard, false);
            keep_fullest_view(snapshots, draft, step->t);
        }
        if (step->searching || geometry_frame(geometry, step->t + 1) > draft->frame)
            begin_listing(snapshots, station, time_us);
    }
    snapshots->burst_count = 0;
}

void snapshots_take(struct snapshots *snapshots, struct station *station, int64_t time_us)
{
    struct snapshot *draft = latest_draft(&snapshots->latest);
    draft->signal_count = 0;
    begin_listing(snapshots, station, time_us);
    list(snapshots, station, snapshots->max_peers);
}
