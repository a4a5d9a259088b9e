/* What only the live page shows: the frame's map, the receiver's view and the margins' distribution. */
#include "daemon/monitor/monitor.h"

#include "base/util.h"

enum { MARGIN_BINS = 48, MISSED_BINS = 6, BUCKET_US = 16 };

static const char *const kind_names[] = {
    [SIGNAL_PREAMBLE] = "preamble", [SIGNAL_EARLY_AMBLE] = "early-amble", [SIGNAL_LATE_AMBLE] = "late-amble",
    [SIGNAL_HEADER] = "header",     [SIGNAL_CONTROL] = "control",         [SIGNAL_BURST] = "burst",
    [SIGNAL_TILES] = "ack",         [SIGNAL_RANGING] = "ranging",
};

static const char *modulation_name(enum modulation modulation)
{
    return modulation == QAM64 ? "64QAM" : modulation == QAM16 ? "16QAM" : "QPSK";
}

static json_t *station_name(const struct monitor *monitor, int id)
{
    const struct snapshot *snapshot = monitor->snapshot;
    for (unsigned peer = 0; monitor->config->station.role == ROLE_BASE && peer < snapshot->mac.peers;
         peer++) {
        if (snapshot->peers[peer].attached && (int)snapshot->peers[peer].id == id)
            return json_string(snapshot->peers[peer].name);
    }
    return json_null();
}

static json_t *report_signal(const struct monitor *monitor, const struct mapped_signal *signal)
{
    const struct allocation *place = &signal->allocation;
    json_t *report = json_pack(
        "{ss ss si si si si sb sb sb sb sb}", "kind", kind_names[signal->kind], "direction",
        signal->direction == DL ? "dl" : "ul", "subframe", signal->subframe, "subframes",
        MAX(place->subframes, 1), "pru", place->pru, "prus", place->prus, "skip_first", place->skip_first,
        "skip_last", place->skip_last, "sent", signal->sent, "present", signal->present, "ok", signal->ok);
    json_object_set_new(report, "cell", json_integer(signal->cell));
    if (signal->kind == SIGNAL_BURST)
        json_object_update_new(
            report, json_pack("{so sb ss si si}", "station", station_name(monitor, signal->station),
                              "retransmission", signal->retransmission, "modulation",
                              modulation_name(signal->format.modulation), "streams", signal->format.streams,
                              "bytes", (int)burst_payload_bytes(signal->format.size)));
    return report;
}

static json_t *report_frame(const struct monitor *monitor)
{
    const struct geometry *geometry = engine_geometry(monitor->engine);
    const struct snapshot *snapshot = monitor->snapshot;
    json_t *symbols = json_array();
    for (unsigned i = 0; i < geometry->subframes; i++)
        json_array_append_new(symbols, json_integer(geometry->symbols[i]));
    json_t *signals = json_array();
    for (unsigned i = 0; i < snapshot->signal_count; i++)
        json_array_append_new(signals, report_signal(monitor, &snapshot->signals[i]));
    return json_pack("{sI si so s{si si si} s{si si si} so}", "number", (json_int_t)snapshot->frame, "prus",
                     geometry->prus, "symbols", symbols, "dl", "first", geometry->first_dl, "count",
                     geometry->dl_subframes - geometry->first_dl, "access", snapshot->mac.dl_access_subframes,
                     "ul", "first", geometry->first_ul, "count", geometry->ul_subframes, "access",
                     snapshot->mac.ul_access_subframes, "signals", signals);
}

static json_t *report_view(const struct monitor *monitor)
{
    const struct phy_view *view = &monitor->snapshot->view;
    json_t *points = json_array();
    for (unsigned i = 0; i < view->point_count; i++)
        json_array_append_new(points, json_pack("[oo]", report_number(crealf(view->points[i]), 3),
                                                report_number(cimagf(view->points[i]), 3)));
    json_t *spectrum = json_array();
    for (unsigned i = 0; i < view->bin_count; i++)
        json_array_append_new(spectrum, report_number(view->spectrum_db[i], 1));
    return json_pack("{ss so so sf}", "modulation", modulation_name(view->modulation), "points", points,
                     "spectrum_db", spectrum, "rate_mhz", engine_geometry(monitor->engine)->rate_hz / 1e6);
}

/* From a little below zero to the most that nearly all margins stay under. The end bins take the rest. */
static json_t *report_margins(const struct monitor *monitor)
{
    const struct histogram *margin = &engine_stats(monitor->engine)->margin;
    const int64_t most_us = histogram_quantile(margin, 0.999);
    /* Bins that cut through the histogram's own buckets would show a false ripple. */
    int64_t width_us = BUCKET_US;
    while (width_us * (MARGIN_BINS - MISSED_BINS) <= most_us)
        width_us += width_us < 4 * BUCKET_US ? BUCKET_US : width_us;
    const int64_t from_us = -MISSED_BINS * width_us;
    json_t *counts = json_array();
    uint64_t before = 0;
    for (int bin = 1; bin <= MARGIN_BINS; bin++) {
        const uint64_t below =
            histogram_below(margin, bin < MARGIN_BINS ? from_us + bin * width_us : INT64_MAX);
        json_array_append_new(counts, json_integer((json_int_t)(below - before)));
        before = below;
    }
    return json_pack("{sI sI so}", "from_us", (json_int_t)from_us, "width_us", (json_int_t)width_us, "counts",
                     counts);
}

json_t *report_live(const struct monitor *monitor)
{
    json_t *report = report_summary(monitor);
    json_object_set_new(report, "frame", report_frame(monitor));
    json_object_set_new(report, "view", report_view(monitor));
    json_object_set_new(report, "margins", report_margins(monitor));
    return report;
}
