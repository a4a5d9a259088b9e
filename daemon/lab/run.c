#include "daemon/lab/run.h"

#include <stdlib.h>

#include "base/util.h"
#include "daemon/lab/network.h"
#include "daemon/lab/setup.h"

enum { EVENT_TIME_BITS = 16 };

struct lab_run {
    const struct lab_config *lab;
    struct lab_run_options options;
    struct geometry geometry;
    struct air *air;
    struct traffic *traffic;
    struct lab_network *network;
    uint64_t frames;
    bool finished;
    struct mac_status last_status;
    int station_with_id[MAX_STATIONS + 1];
};

static bool build(struct lab_run *run, struct error *error)
{
    const struct lab_config *lab = run->lab;
    if (!geometry_init(&run->geometry, &lab->network.cell, error))
        return false;
    run->air = lab_air_create(lab, error);
    run->traffic = run->air ? traffic_create(lab, error) : NULL;
    if (!run->traffic)
        return false;
    const struct lab_node_setup setup = {.lab = lab,
                                         .air = run->air,
                                         .traffic = run->traffic,
                                         .recording = run->options.observe,
                                         .tap = run->options.tap};
    run->network = lab_network_create(&setup, NULL, run->options.threads, error);
    if (!run->network)
        return false;
    traffic_stop_at(run->traffic, (int64_t)lab->frames * FRAME_US);
    lab_network_start(run->network, 0);
    return true;
}

struct lab_run *lab_run_create(const struct lab_config *lab, const struct lab_run_options *options,
                               struct error *error)
{
    struct lab_run *run = calloc(1, sizeof *run);
    if (!run) {
        error_set(error, "cannot run the lab: out of memory");
        return NULL;
    }
    run->lab = lab;
    run->options = *options;
    for (size_t id = 0; id < ARRAY_SIZE(run->station_with_id); id++)
        run->station_with_id[id] = LAB_NONE;
    if (build(run, error))
        return run;
    lab_run_destroy(run);
    return NULL;
}

void lab_run_destroy(struct lab_run *run)
{
    if (!run)
        return;
    lab_network_destroy(run->network);
    traffic_destroy(run->traffic);
    air_destroy(run->air);
    free(run);
}

static void note_id(struct lab_run *run, unsigned peer)
{
    struct peer_status status;
    mac_peer_status(lab_node_mac(lab_run_node(run, run->lab->base)), peer, &status);
    if (status.id < ARRAY_SIZE(run->station_with_id))
        run->station_with_id[status.id] = lab_find_station(run->lab, status.name);
}

static void pass_records_on(struct lab_run *run)
{
    const int64_t base_time = air_port_time(run->air, run->lab->base, lab_network_time(run->network));
    const int64_t near = base_time / run->geometry.frame_samples * run->geometry.subframes;
    for (const struct lab_node_record *next; (next = lab_network_next_record(run->network));) {
        struct lab_node_record record = *next;
        const int64_t t = unwrap((uint64_t)record.event.t, EVENT_TIME_BITS, near);
        /* A station that has no cell cannot know the time. */
        record.event.t = llabs(t - near) <= (int64_t)SUPERFRAME_FRAMES * MAX_SUBFRAMES && t >= 0 ? t : near;
        if (!record.arrival && record.event.kind == MAC_ATTACHED && record.station == run->lab->base)
            note_id(run, record.event.peer);
        run->options.observe(run->options.context, run, &record);
    }
}

static bool queues_empty(const struct mac *mac)
{
    struct mac_status status;
    mac_status(mac, &status);
    for (unsigned i = 0; i < status.peers; i++) {
        struct peer_status peer;
        mac_peer_status(mac, i, &peer);
        if (peer.packets_held > 0)
            return false;
    }
    return true;
}

/* Without ARQ a packet can still be in a relay when every queue is empty, so the flows must add up as well.
 */
static bool drained(const struct lab_run *run)
{
    for (unsigned i = 0; i < run->lab->flow_count; i++) {
        struct flow_results flow;
        lab_run_flow(run, i, &flow);
        if (flow.offered > flow.delivered + flow.dropped)
            return false;
    }
    for (unsigned i = 0; i < run->lab->station_count; i++) {
        if (!queues_empty(lab_node_mac(lab_run_node(run, i))))
            return false;
    }
    return true;
}

bool lab_run_frame(struct lab_run *run, struct error *error)
{
    const struct lab_config *lab = run->lab;
    run->frames++;
    while (lab_network_time(run->network) < (int64_t)run->frames * run->geometry.frame_samples) {
        lab_network_advance(run->network, lab_network_next_time(run->network));
        if (run->options.observe)
            pass_records_on(run);
    }
    for (unsigned i = 0; i < lab->station_count; i++) {
        if (!lab_node_healthy(lab_run_node(run, i), error))
            return false;
    }
    if (run->frames <= lab->frames)
        mac_status(lab_node_mac(lab_run_node(run, lab->base)), &run->last_status);
    run->finished =
        run->frames >= lab->frames && (run->frames - lab->frames >= LAB_MAX_DRAIN_FRAMES || drained(run));
    if (run->finished)
        lab_network_finish(run->network);
    return true;
}

bool lab_run_finished(const struct lab_run *run)
{
    return run->finished;
}

uint64_t lab_run_frames(const struct lab_run *run)
{
    return run->frames;
}

const struct lab_config *lab_run_config(const struct lab_run *run)
{
    return run->lab;
}

const struct geometry *lab_run_geometry(const struct lab_run *run)
{
    return &run->geometry;
}

const struct traffic *lab_run_traffic(const struct lab_run *run)
{
    return run->traffic;
}

const struct lab_node *lab_run_node(const struct lab_run *run, unsigned station)
{
    return lab_network_node(run->network, station);
}

void lab_run_flow(const struct lab_run *run, unsigned flow, struct flow_results *results)
{
    traffic_results(run->traffic, flow, (int64_t)run->frames * FRAME_US, results);
}

const struct mac_status *lab_run_last_status(const struct lab_run *run)
{
    return &run->last_status;
}

bool lab_run_peer(const struct lab_run *run, unsigned station, struct peer_status *status)
{
    const struct mac *base = lab_node_mac(lab_run_node(run, run->lab->base));
    const int peer = mac_find_peer(base, run->lab->stations[station].config.name);
    *status = (struct peer_status){0};
    if (peer >= 0)
        mac_peer_status(base, (unsigned)peer, status);
    return peer >= 0;
}

int lab_run_station_with_id(const struct lab_run *run, unsigned id)
{
    return id < ARRAY_SIZE(run->station_with_id) ? run->station_with_id[id] : LAB_NONE;
}

bool lab_run_attached(const struct lab_run *run, unsigned station)
{
    struct mac_status own;
    struct peer_status peer;
    mac_status(lab_node_mac(lab_run_node(run, station)), &own);
    lab_run_peer(run, station, &peer);
    return own.attached && (peer.attached || station == run->lab->base);
}
