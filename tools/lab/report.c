#include "tools/lab/report.h"

#include <string.h>

#include "base/util.h"

static const char *const role_names[] = {
    [ROLE_BASE] = "base", [ROLE_RELAY] = "relay", [ROLE_MOBILE] = "mobile"};

json_t *report_number(double value)
{
    /* Adding 0 turns -0 into 0. */
    return isfinite(value) ? json_real(round(value * 1e4) / 1e4 + 0.0) : json_null();
}

const json_t *report_find(const json_t *object, const char *path)
{
    const size_t length = strcspn(path, ".");
    const json_t *member = json_object_getn(object, path, length);
    return path[length] ? report_find(member, path + length + 1) : member;
}

const char *report_parent(const struct lab_run *run, unsigned station, const struct peer_status *peer)
{
    return peer->parent[0] ? peer->parent : lab_run_config(run)->stations[station].parent_name;
}

static json_t *number_if(bool known, double value)
{
    return report_number(known ? value : NAN);
}

void report_put_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static json_t *counters_json(const struct mac_counters *counters)
{
    json_t *object = json_object();
#define X(name, help) report_put_count(object, #name, counters->name);
    MAC_COUNTERS(X)
#undef X
    return object;
}

static json_t *station_json(const struct lab_run *run, unsigned station)
{
    const struct station_config *config = &lab_run_config(run)->stations[station].config;
    const struct lab_node *node = lab_run_node(run, station);
    const int64_t attach_us = lab_node_attach_time_us(node);
    struct mac_status status;
    struct peer_status peer;
    mac_status(lab_node_mac(node), &status);
    const bool met = lab_run_peer(run, station, &peer);
    const char *parent = report_parent(run, station, &peer);
    const struct mac_counters *counters = &status.counters;

    json_t *object =
        json_pack("{ss ss sb ss ss?}", "name", config->name, "role", role_names[config->role], "attached",
                  lab_run_attached(run, station), "state", status.state, "parent", parent[0] ? parent : NULL);
    json_object_set_new(object, "hops", met ? json_integer(peer.links) : json_null());
    json_object_set_new(object, "attach_ms", number_if(attach_us >= 0, (double)attach_us / 1e3));
    json_object_set_new(object, "duty_cycle",
                        report_number((double)counters->subframes_awake / (double)counters->subframes));
    json_object_set_new(object, "advance_samples", met ? json_integer(peer.advance_samples) : json_null());
    json_object_set_new(object, "ul_power_db", number_if(met, peer.ul_power_db));
    json_object_set_new(object, "counters", counters_json(counters));
    return object;
}

static json_t *flow_json(const struct lab_run *run, unsigned index)
{
    const struct lab_flow *config = &lab_run_config(run)->flows[index];
    struct flow_results flow;
    lab_run_flow(run, index, &flow);
    json_t *object = json_pack("{ss ss}", "from", config->from_name, "to", config->to_name);
    json_object_set_new(object, "rate_mbps", number_if(config->rate_bps > 0, config->rate_bps / 1e6));
    report_put_count(object, "packet_bytes", config->packet_bytes);
    json_object_set_new(object, "start_ms", number_if(flow.started, (double)flow.start_us / 1e3));
    report_put_count(object, "offered", flow.offered);
    report_put_count(object, "delivered", flow.delivered);
    report_put_count(object, "dropped", flow.dropped);
    report_put_count(object, "unaccounted", flow.offered - flow.delivered - flow.dropped);
    report_put_count(object, "duplicated", flow.duplicated);
    report_put_count(object, "corrupted", flow.corrupted);
    report_put_count(object, "reordered", flow.reordered);
    json_object_set_new(object, "goodput_mbps", report_number(flow.goodput_mbps));
    json_object_set_new(object, "latency_ms",
                        json_pack("{so so so}", "p50", report_number(flow.latency_p50_ms), "p99",
                                  report_number(flow.latency_p99_ms), "max",
                                  report_number(flow.latency_max_ms)));
    return object;
}

static json_t *link_json(const char *from, const char *to, const char *direction,
                         const struct link_status *link)
{
    const bool used = link->mcs[0];
    json_t *object = json_pack("{ss ss ss}", "from", from, "to", to, "direction", direction);
    report_put_count(object, "transmissions", link->transmissions);
    report_put_count(object, "retransmissions", link->retransmissions);
    report_put_count(object, "failures", link->failures);
    json_object_set_new(object, "retransmission_share",
                        report_number((double)link->retransmissions / (double)link->transmissions));
    json_object_set_new(object, "snr_db", number_if(used || link->snr_db != 0, link->snr_db));
    json_object_set_new(object, "mcs", used ? json_string(link->mcs) : json_null());
    json_object_set_new(object, "streams", used ? json_integer(link->streams) : json_null());
    return object;
}

static json_t *links_json(const struct lab_run *run)
{
    const struct lab_config *lab = lab_run_config(run);
    json_t *links = json_array();
    for (unsigned i = 0; i < lab->station_count; i++) {
        struct peer_status peer;
        lab_run_peer(run, i, &peer);
        const char *name = lab->stations[i].config.name;
        const char *parent = report_parent(run, i, &peer);
        if (!parent[0])
            continue;
        json_array_append_new(links, link_json(parent, name, "dl", &peer.link[DL]));
        json_array_append_new(links, link_json(name, parent, "ul", &peer.link[UL]));
    }
    return links;
}

static json_t *feedback_json(const struct lab_run *run, const struct mac_counters *base)
{
    const struct geometry *geometry = lab_run_geometry(run);
    const double per_frame =
        (double)(base->ack_channels + base->aggregated_channels) / (double)lab_run_frames(run);
    const double prus_per_frame = per_frame * ACK_REGION_PRUS / ACK_REGION_CHANNELS;
    json_t *object = json_object();
    report_put_count(object, "ack_channels", base->ack_channels);
    report_put_count(object, "aggregated_channels", base->aggregated_channels);
    report_put_count(object, "tunnel_mpdus", base->tunnel_mpdus);
    json_object_set_new(object, "channels_per_frame", report_number(per_frame));
    json_object_set_new(object, "ul_share",
                        report_number(prus_per_frame / (geometry->ul_prus * geometry->ul_subframes)));
    return object;
}

static json_t *zones_json(const struct geometry *geometry, const struct mac_status *base)
{
    const unsigned dl = geometry->dl_subframes - geometry->first_dl;
    const unsigned ul = geometry->ul_subframes;
    const unsigned dl_access = base->dl_access_subframes ? base->dl_access_subframes : dl;
    const unsigned ul_access = base->ul_access_subframes ? base->ul_access_subframes : ul;
    json_t *object = json_object();
    report_put_count(object, "dl_access_subframes", dl_access);
    report_put_count(object, "dl_relay_subframes", dl - dl_access);
    report_put_count(object, "ul_access_subframes", ul_access);
    report_put_count(object, "ul_relay_subframes", ul - ul_access);
    report_put_count(object, "changes", base->counters.zone_changes);
    return object;
}

static json_t *cell_json(const struct cell_config *cell)
{
    const bool tdd = cell->duplex == DUPLEX_TDD;
    return json_pack("{sf ss so si}", "bandwidth_mhz", cell->bandwidth_khz / 1e3, "duplex",
                     tdd ? "tdd" : "fdd", "ratio",
                     tdd ? json_sprintf("%u:%u", cell->dl_subframes, cell->ul_subframes) : json_null(),
                     "antennas", (int)cell->antennas);
}

json_t *report_build(const struct lab_run *run)
{
    const struct lab_config *lab = lab_run_config(run);
    struct mac_status base;
    mac_status(lab_node_mac(lab_run_node(run, lab->base)), &base);
    json_t *stations = json_array();
    json_t *flows = json_array();
    for (unsigned i = 0; i < lab->station_count; i++)
        json_array_append_new(stations, station_json(run, i));
    for (unsigned i = 0; i < lab->flow_count; i++)
        json_array_append_new(flows, flow_json(run, i));

    json_t *report = json_object();
    report_put_count(report, "frames", lab->frames);
    report_put_count(report, "drain_frames", lab_run_frames(run) - lab->frames);
    report_put_count(report, "seed", lab->seed);
    json_object_set_new(report, "cell", cell_json(&lab->network.cell));
    json_object_set_new(report, "stations", stations);
    json_object_set_new(report, "flows", flows);
    json_object_set_new(report, "links", links_json(run));
    json_object_set_new(report, "feedback", feedback_json(run, &base.counters));
    json_object_set_new(report, "zones", zones_json(lab_run_geometry(run), lab_run_last_status(run)));
    return report;
}
