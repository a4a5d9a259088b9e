#include "daemon/monitor/monitor.h"

#include <string.h>

#include "base/clock.h"
#include "base/util.h"

enum { SAMPLE_US = 100000, STALL_NS = 1000000000 };

struct counter_row {
    const char *name, *help;
    size_t offset;
};

#define X(name, help) {#name, help, offsetof(OWNER, name)},
#define OWNER struct mac_counters
static const struct counter_row mac_rows[] = {MAC_COUNTERS(X)};
#undef OWNER
#define OWNER struct host_counters
static const struct counter_row host_rows[] = {HOST_COUNTERS(X)};
#undef OWNER
#define OWNER struct engine_stats
static const struct counter_row engine_rows[] = {ENGINE_COUNTERS(X)};
static const struct counter_row histogram_rows[] = {ENGINE_HISTOGRAMS(X)};
#undef OWNER
#undef X

static const void *field(const void *owner, const struct counter_row *row)
{
    return (const char *)owner + row->offset;
}

static bool give(struct monitor_counter *counter, const char *family, const struct counter_row *row,
                 uint64_t value)
{
    *counter = (struct monitor_counter){family, row->name, row->help, value};
    return true;
}

bool monitor_counter(const struct monitor *monitor, size_t index, struct monitor_counter *counter)
{
    if (index < ARRAY_SIZE(engine_rows))
        return give(counter, "engine", &engine_rows[index],
                    *(const _Atomic uint64_t *)field(engine_stats(monitor->engine), &engine_rows[index]));
    index -= ARRAY_SIZE(engine_rows);
    if (index < ARRAY_SIZE(mac_rows))
        return give(counter, "mac", &mac_rows[index],
                    *(const uint64_t *)field(&monitor->snapshot->mac.counters, &mac_rows[index]));
    index -= ARRAY_SIZE(mac_rows);
    if (index < ARRAY_SIZE(host_rows))
        return give(counter, "host", &host_rows[index],
                    *(const _Atomic uint64_t *)field(host_counters(monitor->host), &host_rows[index]));
    index -= ARRAY_SIZE(host_rows);
    if (index >= RADIO_COUNTERS)
        return false;
    const struct counter_row row = {radio_counter_info[index].name, radio_counter_info[index].description, 0};
    return give(counter, "radio", &row, radio_counter(monitor->radio, (enum radio_counter)index));
}

bool monitor_histogram(const struct monitor *monitor, size_t index, struct monitor_histogram *histogram)
{
    if (index >= ARRAY_SIZE(histogram_rows))
        return false;
    const struct counter_row *row = &histogram_rows[index];
    *histogram = (struct monitor_histogram){row->name, row->help, field(engine_stats(monitor->engine), row)};
    return true;
}

static uint64_t bytes_of(const struct monitor *monitor, unsigned peer, enum direction direction)
{
    const struct peer_status *status = &monitor->snapshot->peers[peer];
    const bool outward = (monitor->config->station.role == ROLE_BASE) == (direction == DL);
    return outward ? status->sent_bytes : status->delivered_bytes;
}

void monitor_update(struct monitor *monitor)
{
    const int64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    const uint64_t frames = engine_stats(monitor->engine)->frames;
    if (!monitor->snapshot)
        monitor->started_ns = now_ns;
    if (!monitor->snapshot || frames != monitor->frames)
        monitor->advanced_ns = now_ns;
    monitor->frames = frames;
    monitor->stalled = now_ns - monitor->advanced_ns > STALL_NS;

    monitor->snapshot = host_snapshot(monitor->host);
    if (monitor->snapshot->time_us < monitor->history[monitor->newest].time_us + SAMPLE_US)
        return;
    monitor->newest = (monitor->newest + 1) % MONITOR_HISTORY;
    struct monitor_sample *sample = &monitor->history[monitor->newest];
    sample->time_us = monitor->snapshot->time_us;
    for (unsigned peer = 0; peer < monitor->snapshot->mac.peers; peer++) {
        sample->bytes[peer][DL] = bytes_of(monitor, peer, DL);
        sample->bytes[peer][UL] = bytes_of(monitor, peer, UL);
    }
}

void monitor_use_whole_run(struct monitor *monitor)
{
    memset(monitor->history, 0, sizeof monitor->history);
}

double monitor_rate_bps(const struct monitor *monitor, unsigned peer, enum direction direction)
{
    const struct monitor_sample *oldest = &monitor->history[(monitor->newest + 1) % MONITOR_HISTORY];
    const int64_t span_us = monitor->snapshot->time_us - oldest->time_us;
    /* A count starts again when another station takes over the peer's place. */
    const uint64_t count = bytes_of(monitor, peer, direction);
    const uint64_t bytes =
        count - (count < oldest->bytes[peer][direction] ? 0 : oldest->bytes[peer][direction]);
    return span_us > 0 ? 8e6 * (double)bytes / (double)span_us : 0;
}

unsigned monitor_carrier(const struct monitor *monitor)
{
    return geometry_carrier(engine_geometry(monitor->engine),
                            monitor->config->station.role == ROLE_BASE ? UL : DL);
}

const char *monitor_state(const struct monitor *monitor)
{
    if (monitor->stalled)
        return "stalled";
    return monitor->config->station.role == ROLE_BASE ? "running" : monitor->snapshot->mac.state;
}
