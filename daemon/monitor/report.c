/* The reports that mrbsctl and the console show, as JSON. */
#include "daemon/monitor/monitor.h"

#include <string.h>

#include "base/clock.h"
#include "base/util.h"
#include "daemon/log/log.h"

static const char *const role_names[] = {
    [ROLE_BASE] = "base", [ROLE_RELAY] = "relay", [ROLE_MOBILE] = "mobile"};
static const char *const direction_names[] = {[DL] = "dl", [UL] = "ul"};

json_t *report_number(double value, int decimals)
{
    const double scale = pow(10, decimals);
    return isfinite(value) ? json_real(round(value * scale) / scale) : json_null();
}

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)value);
}

/* Null for an empty string, and for a path that is not UTF-8. */
static json_t *optional(const char *text)
{
    json_t *string = text[0] ? json_string(text) : NULL;
    return string ? string : json_null();
}

static json_t *percent(uint64_t part, uint64_t whole)
{
    return whole > 0 ? report_number(100.0 * (double)part / (double)whole, 1) : json_null();
}

static json_t *report_levels(const struct monitor *monitor)
{
    const struct geometry *geometry = engine_geometry(monitor->engine);
    const unsigned carrier = monitor_carrier(monitor);
    json_t *list = json_array();
    for (unsigned antenna = 0; antenna < geometry->antennas; antenna++) {
        const struct radio_levels levels = radio_levels(monitor->radio, carrier, antenna);
        json_array_append_new(list, json_pack("{si so so so so}", "antenna", antenna, "peak_dbfs",
                                              report_number(20 * log10f(levels.peak), 1), "rms_dbfs",
                                              report_number(20 * log10f(levels.rms), 1), "dc_dbfs",
                                              report_number(20 * log10f(levels.dc), 1), "clipped_percent",
                                              report_number(100 * levels.clipped, 3)));
    }
    return list;
}

json_t *report_status(const struct monitor *monitor)
{
    const struct daemon_config *config = monitor->config;
    const struct cell_config *cell = &config->network.cell;
    const struct snapshot *snapshot = monitor->snapshot;
    unsigned attached = 0;
    for (unsigned peer = 0; peer < snapshot->mac.peers; peer++)
        attached += snapshot->peers[peer].attached;
    json_t *duplex = cell->duplex == DUPLEX_FDD
                         ? json_string("FDD")
                         : json_sprintf("TDD %u:%u", cell->dl_subframes, cell->ul_subframes);
    json_t *report =
        json_pack("{ss ss ss ss}", "name", config->station.name, "role", role_names[config->station.role],
                  "state", monitor_state(monitor), "version", MRBS_VERSION);
    const double uptime_s = (double)(clock_ns(CLOCK_MONOTONIC) - monitor->started_ns) / 1e9;
    json_object_set_new(report, "uptime_s", report_number(uptime_s, 1));
    json_object_set_new(report, "air_time_s", report_number((double)snapshot->time_us / 1e6, 3));
    json_object_set_new(report, "frames", count(monitor->frames));
    json_object_set_new(report, "attached", count(attached));
    json_object_set_new(report, "cell",
                        json_pack("{sf sf so si}", "frequency_mhz", cell->frequency_hz / 1e6, "bandwidth_mhz",
                                  cell->bandwidth_khz / 1e3, "duplex", duplex, "antennas", cell->antennas));
    json_object_set_new(report, "radio",
                        json_pack("{so so sb so}", "cfo_hz", report_number(snapshot->cfo_hz, 0),
                                  "description", optional(radio_description(monitor->radio)), "lockstep",
                                  radio_is_lockstep(monitor->radio), "levels", report_levels(monitor)));
    json_object_set_new(report, "tun", optional(config->net.tun));
    json_object_set_new(report, "page", optional(monitor->page_url));
    json_object_set_new(report, "capture", optional(monitor->capture_path));
    json_object_set_new(report, "recording", optional(monitor->recording_path));
    json_object_set_new(report, "log_level", json_string(log_level_name(log_level())));
    return report;
}

static json_t *report_link(const struct link_status *link)
{
    const bool used = link->transmissions > 0;
    return json_pack("{so so so so so so so}", "snr_db", used ? report_number(link->snr_db, 1) : json_null(),
                     "mcs", optional(link->mcs), "streams", used ? count(link->streams) : json_null(),
                     "transmissions", count(link->transmissions), "retransmissions",
                     count(link->retransmissions), "retransmitted_percent",
                     percent(link->retransmissions, link->transmissions), "failures", count(link->failures));
}

static json_t *report_peer(const struct monitor *monitor, unsigned peer)
{
    const struct peer_status *status = &monitor->snapshot->peers[peer];
    json_t *addresses = json_array();
    for (unsigned i = 0; i < status->addresses.count; i++)
        json_array_append_new(addresses, json_string(ip_format(&status->addresses.addresses[i]).text));
    json_t *report = json_pack(
        "{ss ss so sb si si so si so so so}", "name", status->name, "role", role_names[status->role],
        "parent", optional(status->parent), "attached", status->attached, "id", status->id, "links",
        status->links, "addresses", addresses, "advance_samples", status->advance_samples, "ul_power_db",
        report_number(status->ul_power_db, 1), "queued_bytes", count(status->queued_bytes), "packets_dropped",
        count(status->packets_dropped));
    for (enum direction direction = DL; direction < DIRECTIONS; direction++)
        json_object_set_new(report, direction_names[direction], report_link(&status->link[direction]));
    return report;
}

/* Where a station hangs in the tree: under its parent, or under the first member of its parent group. */
static int tree_parent(const struct monitor *monitor, unsigned peer)
{
    const struct daemon_config *config = monitor->config;
    const struct snapshot *snapshot = monitor->snapshot;
    const char *name = snapshot->peers[peer].parent;
    for (unsigned i = 0; i < config->group_count; i++) {
        if (strcmp(config->groups[i].name, name) == 0)
            name = config->groups[i].members.items[0];
    }
    for (unsigned other = 0; other < snapshot->mac.peers; other++) {
        /* Only a parent nearer the base station counts, so that stale entries make no cycle. */
        if (snapshot->peers[other].links < snapshot->peers[peer].links &&
            strcmp(snapshot->peers[other].name, name) == 0)
            return (int)other;
    }
    return -1;
}

/* Adds the children's rates to `total_bps`. A relay's rate is all that it carries. */
static void append_children(const struct monitor *monitor, const int *parents, int parent, unsigned depth,
                            json_t *list, double total_bps[DIRECTIONS])
{
    for (unsigned peer = 0; peer < monitor->snapshot->mac.peers; peer++) {
        if (parents[peer] != parent)
            continue;
        json_t *report = report_peer(monitor, peer);
        json_object_set_new(report, "depth", count(depth));
        json_array_append_new(list, report);
        double rate_bps[DIRECTIONS] = {monitor_rate_bps(monitor, peer, DL),
                                       monitor_rate_bps(monitor, peer, UL)};
        append_children(monitor, parents, (int)peer, depth + 1, list, rate_bps);
        for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
            json_object_set_new(json_object_get(report, direction_names[direction]), "rate_mbps",
                                report_number(rate_bps[direction] / 1e6, 2));
            total_bps[direction] += rate_bps[direction];
        }
    }
}

json_t *report_stations(const struct monitor *monitor)
{
    int parents[MAX_STATIONS] = {0};
    for (unsigned peer = 0; peer < monitor->snapshot->mac.peers; peer++)
        parents[peer] = tree_parent(monitor, peer);
    json_t *list = json_array();
    double rate_bps[DIRECTIONS] = {0};
    append_children(monitor, parents, -1, 1, list, rate_bps);
    return json_pack("{ss so so so}", "name", monitor->config->station.name, "dl_mbps",
                     report_number(rate_bps[DL] / 1e6, 2), "ul_mbps", report_number(rate_bps[UL] / 1e6, 2),
                     "stations", list);
}

json_t *report_links(const struct monitor *monitor)
{
    const struct station_config *own = &monitor->config->station;
    json_t *list = json_array();
    for (unsigned peer = 0; peer < monitor->snapshot->mac.peers; peer++) {
        const struct peer_status *status = &monitor->snapshot->peers[peer];
        /* A relay or mobile never learns its parent's name. */
        const char *unnamed = status->links > 1 ? "parent" : status->name;
        const char *upper = status->parent[0] ? status->parent : unnamed;
        const char *lower = own->role == ROLE_BASE ? status->name : own->name;
        for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
            json_t *link =
                json_pack("{ss ss ss}", "from", direction == DL ? upper : lower, "to",
                          direction == DL ? lower : upper, "direction", direction_names[direction]);
            json_object_update_new(link, report_link(&status->link[direction]));
            json_array_append_new(list, link);
        }
    }
    return json_pack("{so}", "links", list);
}

json_t *report_counters(const struct monitor *monitor)
{
    json_t *families = json_object();
    struct monitor_counter counter;
    for (size_t i = 0; monitor_counter(monitor, i, &counter); i++) {
        if (!json_object_get(families, counter.family))
            json_object_set_new(families, counter.family, json_object());
        json_object_set_new(json_object_get(families, counter.family), counter.name, count(counter.value));
    }
    return json_pack("{so}", "counters", families);
}

static bool concerns_harq(const char *counter)
{
    static const char *const words[] = {"arq_", "retransmissions", "_channels", "tunnel_", "designated_"};
    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (strstr(counter, words[i]))
            return true;
    }
    return false;
}

json_t *report_harq(const struct monitor *monitor)
{
    json_t *totals = json_array();
    for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
        struct link_status sum = {0};
        for (unsigned peer = 0; peer < monitor->snapshot->mac.peers; peer++) {
            const struct link_status *link = &monitor->snapshot->peers[peer].link[direction];
            sum.transmissions += link->transmissions;
            sum.retransmissions += link->retransmissions;
            sum.failures += link->failures;
        }
        json_array_append_new(totals, json_pack("{ss so so so so}", "direction", direction_names[direction],
                                                "transmissions", count(sum.transmissions), "retransmissions",
                                                count(sum.retransmissions), "retransmitted_percent",
                                                percent(sum.retransmissions, sum.transmissions), "failures",
                                                count(sum.failures)));
    }
    json_t *counters = json_object();
    struct monitor_counter counter;
    for (size_t i = 0; monitor_counter(monitor, i, &counter); i++) {
        if (concerns_harq(counter.name))
            json_object_set_new(counters, counter.name, count(counter.value));
    }
    return json_pack("{so s{so}}", "totals", totals, "counters", "mac", counters);
}

static json_t *report_quantiles(const struct histogram *histogram)
{
    static const struct {
        const char *name;
        double share;
    } quantiles[] = {{"min", 0},    {"p001", 0.001}, {"p01", 0.01}, {"p50", 0.5},
                     {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};
    const uint64_t values = histogram->count;
    json_t *report = json_pack("{so}", "count", count(values));
    for (size_t i = 0; i < ARRAY_SIZE(quantiles); i++)
        json_object_set_new(report, quantiles[i].name,
                            values ? json_integer(histogram_quantile(histogram, quantiles[i].share))
                                   : json_null());
    return report;
}

json_t *report_deadlines(const struct monitor *monitor)
{
    const struct engine_stats *stats = engine_stats(monitor->engine);
    const struct geometry *geometry = engine_geometry(monitor->engine);
    const double sample_us = 1e6 / geometry->rate_hz;
    struct error advice = {""};
    engine_tproc_suffices(monitor->engine, &advice);
    json_t *report =
        json_pack("{sb so so si si so si si so}", "lockstep", radio_is_lockstep(monitor->radio),
                  "subframe_us", report_number(geometry->start[1] * sample_us, 1), "lead_us",
                  report_number(radio_lead(monitor->radio) * sample_us, 1), "tproc",
                  monitor->config->network.harq.tproc, "workers", engine_workers(monitor->engine), "missed",
                  count(stats->deadlines_missed), "max_iterations", stats->max_iterations, "load_percent",
                  stats->load_percent, "advice", optional(advice.message));
    struct monitor_histogram histogram;
    for (size_t i = 0; monitor_histogram(monitor, i, &histogram); i++) {
        char key[64];
        snprintf(key, sizeof key, "%s_us", histogram.name);
        json_object_set_new(report, key, report_quantiles(histogram.values_us));
    }
    return report;
}

static json_t *report_flows(const struct monitor *monitor)
{
    const struct lab_config *lab = monitor->config->lab;
    json_t *list = json_array();
    for (unsigned i = 0; monitor->traffic && i < lab->flow_count; i++) {
        struct flow_results flow;
        traffic_results(monitor->traffic, i, monitor->snapshot->time_us, &flow);
        json_array_append_new(
            list,
            json_pack("{ss ss so so so so so so so so s{so so so}}", "from", lab->flows[i].from_name, "to",
                      lab->flows[i].to_name, "offered", count(flow.offered), "delivered",
                      count(flow.delivered), "dropped", count(flow.dropped), "duplicated",
                      count(flow.duplicated), "corrupted", count(flow.corrupted), "reordered",
                      count(flow.reordered), "skipped", count(flow.skipped), "goodput_mbps",
                      report_number(flow.goodput_mbps, 2), "latency_ms", "p50",
                      report_number(flow.latency_p50_ms, 1), "p99", report_number(flow.latency_p99_ms, 1),
                      "max", report_number(flow.latency_max_ms, 1)));
    }
    return list;
}

json_t *report_summary(const struct monitor *monitor)
{
    json_t *report = report_status(monitor);
    json_object_update_new(report, report_stations(monitor));
    json_object_set_new(report, "flows", report_flows(monitor));
    json_object_set_new(report, "deadlines", report_deadlines(monitor));
    json_object_update_new(report, report_counters(monitor));
    return report;
}
