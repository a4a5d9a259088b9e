/*
 * Turns a running station's counters, histograms and snapshots into reports. It owns only its history, and
 * the caller owns each report. The housekeeping thread.
 */
#pragma once

#include <jansson.h>

#include "daemon/config/config.h"
#include "daemon/engine/engine.h"
#include "daemon/host/host.h"

enum { MONITOR_HISTORY = 10 };

/* The byte counts of each peer's traffic at one moment. */
struct monitor_sample {
    int64_t time_us;
    uint64_t bytes[MAX_STATIONS][DIRECTIONS];
};

struct monitor {
    /* Set by the caller, and zero for the rest. */
    const struct daemon_config *config;
    struct engine *engine;
    struct radio *radio;
    struct host *host;
    struct traffic *traffic;                              /* may be NULL */
    const char *page_url, *capture_path, *recording_path; /* empty while there is none */

    const struct snapshot *snapshot;
    bool stalled; /* no frame has passed for a second */
    int64_t started_ns, advanced_ns;
    uint64_t frames;
    unsigned newest;
    struct monitor_sample history[MONITOR_HISTORY];
};

/* Takes in the latest snapshot. Call it before any report, and then about ten times a second. */
void monitor_update(struct monitor *monitor);
/* Forgets the history, so that rates are means over the whole run. */
void monitor_use_whole_run(struct monitor *monitor);
/* Of a peer's packets, over about the latest second. */
double monitor_rate_bps(const struct monitor *monitor, unsigned peer, enum direction direction);
/* The one that is shown and recorded: the UL at a base station, and elsewhere the DL. */
unsigned monitor_carrier(const struct monitor *monitor);
/* "running", "stalled", or where a relay or mobile is in its entry. */
const char *monitor_state(const struct monitor *monitor);

struct monitor_counter {
    const char *family, *name, *help;
    uint64_t value;
};

struct monitor_histogram {
    const char *name, *help;
    const struct histogram *values_us;
};

/* Gives the counters, or the histograms, one by one from index 0. False past the last. */
bool monitor_counter(const struct monitor *monitor, size_t index, struct monitor_counter *counter);
bool monitor_histogram(const struct monitor *monitor, size_t index, struct monitor_histogram *histogram);

json_t *report_status(const struct monitor *monitor);
json_t *report_stations(const struct monitor *monitor);
json_t *report_links(const struct monitor *monitor);
json_t *report_harq(const struct monitor *monitor);
json_t *report_counters(const struct monitor *monitor);
json_t *report_deadlines(const struct monitor *monitor);
/* Status, stations, flows, deadlines and counters in one. */
json_t *report_summary(const struct monitor *monitor);
/* All that the live page shows. */
json_t *report_live(const struct monitor *monitor);
/* In Prometheus's text format. */
void report_metrics(const struct monitor *monitor, FILE *out);

/* A number rounded to so many decimals, or null if it is not finite. */
json_t *report_number(double value, int decimals);
/* The flags to dump reports with. */
#define REPORT_JSON_FLAGS JSON_REAL_PRECISION(12)
