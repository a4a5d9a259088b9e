/* Prometheus metrics. Station names hold nothing that a label would have to escape. */
#include "daemon/monitor/monitor.h"

#include <inttypes.h>

#include "base/util.h"

/* Margins lie on both sides of zero, and the other times only above it. */
static const int bounds_us[] = {-1000, 0,    25,   50,   100,  200,  400,  600,
                                800,   1000, 1250, 1500, 2000, 3000, 10000};

/* Name, type, help, and the value for `peer` and its `link` in one `direction`. */
#define LINK_METRICS(X)                                                                             \
    X(link_snr_db, "gauge", "Es/N0 of the link to the peer's parent", link->snr_db)                 \
    X(link_streams, "gauge", "Spatial streams of the latest burst", link->streams)                  \
    X(link_transmissions_total, "counter", "Bursts, retransmissions included", link->transmissions) \
    X(link_retransmissions_total, "counter", "Bursts sent again", link->retransmissions)            \
    X(link_failures_total, "counter", "Rounds of HARQ that ended on the link", link->failures)

#define PEER_METRICS(X)                                                                              \
    X(peer_attached, "gauge", "1 while the peer is attached", peer->attached)                        \
    X(peer_links, "gauge", "Links between the peer and the base station", peer->links)               \
    X(peer_advance_samples, "gauge", "Timing advance", peer->advance_samples)                        \
    X(peer_ul_power_db, "gauge", "UL power, from nominal", peer->ul_power_db)                        \
    X(peer_queued_bytes, "gauge", "Bytes waiting to go to the peer", peer->queued_bytes)             \
    X(peer_sent_bytes_total, "counter", "Bytes of packets to the peer", peer->sent_bytes)            \
    X(peer_received_bytes_total, "counter", "Bytes of packets from the peer", peer->delivered_bytes) \
    X(peer_dropped_packets_total, "counter", "Packets to the peer refused or given up", peer->packets_dropped)

struct metric {
    const char *name, *type, *help;
};

#define X(name, type, help, value) {#name, type, help},
static const struct metric link_metrics[] = {LINK_METRICS(X)};
static const struct metric peer_metrics[] = {PEER_METRICS(X)};
#undef X

#define X(name, type, help, value) (double)(value),
static double link_value(const struct link_status *link, size_t metric)
{
    const double values[] = {LINK_METRICS(X)};
    return values[metric];
}

static double peer_value(const struct peer_status *peer, size_t metric)
{
    const double values[] = {PEER_METRICS(X)};
    return values[metric];
}
#undef X

static void declare(FILE *out, const struct metric *metric)
{
    fprintf(out, "# HELP mrbs_%s %s\n# TYPE mrbs_%s %s\n", metric->name, metric->help, metric->name,
            metric->type);
}

static void write_one(FILE *out, const char *station, struct metric metric, double value)
{
    declare(out, &metric);
    fprintf(out, "mrbs_%s{station=\"%s\"} %.15g\n", metric.name, station, value);
}

static void write_peers(FILE *out, const char *station, const struct snapshot *snapshot)
{
    const struct peer_status *end = snapshot->peers + snapshot->mac.peers;
    for (size_t i = 0; i < ARRAY_SIZE(peer_metrics); i++) {
        declare(out, &peer_metrics[i]);
        for (const struct peer_status *peer = snapshot->peers; peer < end; peer++)
            fprintf(out, "mrbs_%s{station=\"%s\",peer=\"%s\"} %.15g\n", peer_metrics[i].name, station,
                    peer->name, peer_value(peer, i));
    }
    for (size_t i = 0; i < ARRAY_SIZE(link_metrics); i++) {
        declare(out, &link_metrics[i]);
        for (const struct peer_status *peer = snapshot->peers; peer < end; peer++) {
            for (enum direction direction = DL; direction < DIRECTIONS; direction++)
                fprintf(out, "mrbs_%s{station=\"%s\",peer=\"%s\",direction=\"%s\"} %.15g\n",
                        link_metrics[i].name, station, peer->name, direction == DL ? "dl" : "ul",
                        link_value(&peer->link[direction], i));
        }
    }
}

static void write_histogram(FILE *out, const char *station, const struct monitor_histogram *histogram)
{
    char name[64];
    snprintf(name, sizeof name, "%s_seconds", histogram->name);
    declare(out, &(struct metric){name, "histogram", histogram->help});
    uint64_t below = 0;
    for (size_t i = 0; i < ARRAY_SIZE(bounds_us); i++) {
        below = histogram_below(histogram->values_us, bounds_us[i]);
        fprintf(out, "mrbs_%s_bucket{station=\"%s\",le=\"%g\"} %" PRIu64 "\n", name, station,
                bounds_us[i] / 1e6, below);
    }
    /* The count is stored last, so it can lag a bucket that was just read. */
    const uint64_t count = histogram->values_us->count;
    const uint64_t total = MAX(count, below);
    fprintf(out, "mrbs_%s_bucket{station=\"%s\",le=\"+Inf\"} %" PRIu64 "\n", name, station, total);
    fprintf(out, "mrbs_%s_sum{station=\"%s\"} %.6f\n", name, station,
            (double)histogram->values_us->sum / 1e6);
    fprintf(out, "mrbs_%s_count{station=\"%s\"} %" PRIu64 "\n", name, station, total);
}

void report_metrics(const struct monitor *monitor, FILE *out)
{
    const char *station = monitor->config->station.name;
    const struct engine_stats *stats = engine_stats(monitor->engine);
    write_one(out, station, (struct metric){"attached", "gauge", "1 while this station is part of a cell"},
              monitor->snapshot->mac.attached);
    write_one(out, station, (struct metric){"stalled", "gauge", "1 while no frames pass"}, monitor->stalled);
    write_one(out, station, (struct metric){"decoder_iterations", "gauge", "The most that overload allows"},
              stats->max_iterations);
    write_one(out, station,
              (struct metric){"load_limit_ratio", "gauge", "The share of the band that overload allows"},
              stats->load_percent / 100.0);
    struct monitor_counter counter;
    for (size_t i = 0; monitor_counter(monitor, i, &counter); i++) {
        char name[96];
        snprintf(name, sizeof name, "%s_%s_total", counter.family, counter.name);
        write_one(out, station, (struct metric){name, "counter", counter.help}, (double)counter.value);
    }
    write_peers(out, station, monitor->snapshot);
    struct monitor_histogram histogram;
    for (size_t i = 0; monitor_histogram(monitor, i, &histogram); i++)
        write_histogram(out, station, &histogram);
}
