#include "tools/lab/render/charts.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "tools/common/plot.h"
#include "tools/lab/report.h"

enum { MAX_LINES = 14, COLOURS = 7, MAX_POINTS = 200, MIN_INTERVAL_FRAMES = 20, LABEL_SIZE = 96 };

enum chart_id { GOODPUT, LATENCY, SNR, RETRANSMISSIONS, ZONES, CHARTS };

struct line {
    char name[LABEL_SIZE];
    unsigned colour;
    bool dashed;
    size_t count;
    struct plot_point points[MAX_POINTS];
};

struct chart {
    const char *title, *x_label, *y_label;
    bool crowded; /* some lines did not fit */
    size_t count;
    struct line lines[MAX_LINES];
};

struct charts {
    struct chart charts[CHARTS];
    /* As they stood at the previous sample, by line. */
    uint64_t delivered_bytes[MAX_LINES];
    struct link_status links[MAX_LINES];
};

struct charts *charts_create(void)
{
    static const char *const labels[CHARTS][3] = {
        [GOODPUT] = {"Goodput", "air time, s", "Mbit/s"},
        [LATENCY] = {"Latency", "ms", "packets delivered within it, %"},
        [SNR] = {"SNR as the stations measured it", "air time, s", "dB"},
        [RETRANSMISSIONS] = {"Retransmissions", "air time, s", "% of bursts"},
        [ZONES] = {"Access zones", "air time, s", "subframes"},
    };
    struct charts *charts = calloc(1, sizeof *charts);
    for (size_t i = 0; charts && i < CHARTS; i++) {
        charts->charts[i].title = labels[i][0];
        charts->charts[i].x_label = labels[i][1];
        charts->charts[i].y_label = labels[i][2];
    }
    return charts;
}

/* NULL if the chart has no room for it. */
static struct line *line_at(struct chart *chart, size_t index, const char *from, const char *to)
{
    chart->crowded |= index >= MAX_LINES;
    if (index >= MAX_LINES)
        return NULL;
    struct line *line = &chart->lines[index];
    chart->count = MAX(chart->count, index + 1);
    snprintf(line->name, sizeof line->name, "%s%s%s", from, to ? " to " : "", to ? to : "");
    line->colour = index % COLOURS;
    line->dashed = index >= COLOURS;
    return line;
}

static void add_point(struct line *line, double x, double y)
{
    if (line && line->count < MAX_POINTS)
        line->points[line->count++] = (struct plot_point){x, y};
}

static void sample_flows(struct charts *charts, const struct lab_run *run, double now_s, double interval_s)
{
    const struct lab_config *lab = lab_run_config(run);
    for (unsigned i = 0; i < lab->flow_count; i++) {
        struct line *line =
            line_at(&charts->charts[GOODPUT], i, lab->flows[i].from_name, lab->flows[i].to_name);
        if (!line)
            return;
        struct flow_results flow;
        lab_run_flow(run, i, &flow);
        add_point(line, now_s,
                  8e-6 * (double)(flow.delivered_bytes - charts->delivered_bytes[i]) / interval_s);
        charts->delivered_bytes[i] = flow.delivered_bytes;
    }
}

/* A link's two directions share a colour, and the UL is dashed. */
static struct line *link_line(struct chart *chart, size_t index, const char *parent, const char *child)
{
    const bool ul = index % DIRECTIONS == UL;
    struct line *line = line_at(chart, index, ul ? child : parent, ul ? parent : child);
    if (line) {
        line->colour = index / DIRECTIONS;
        line->dashed = ul;
    }
    return line;
}

static void sample_links(struct charts *charts, const struct lab_run *run, double now_s)
{
    const struct lab_config *lab = lab_run_config(run);
    size_t index = 0;
    for (unsigned station = 0; station < lab->station_count; station++) {
        if (station == lab->base)
            continue;
        struct peer_status peer;
        lab_run_peer(run, station, &peer);
        const char *name = lab->stations[station].config.name;
        const char *parent = report_parent(run, station, &peer);
        for (const struct link_status *now = peer.link; now < peer.link + DIRECTIONS; now++, index++) {
            struct line *snr = link_line(&charts->charts[SNR], index, parent, name);
            struct line *resent = link_line(&charts->charts[RETRANSMISSIONS], index, parent, name);
            if (!snr)
                return;
            struct link_status *before = &charts->links[index];
            add_point(snr, now_s, peer.attached ? now->snr_db : NAN);
            add_point(resent, now_s,
                      100.0 * (double)(now->retransmissions - before->retransmissions) /
                          (double)(now->transmissions - before->transmissions));
            *before = *now;
        }
    }
}

static void sample_zones(struct chart *chart, const struct mac_status *base, double now_s)
{
    if (base->dl_access_subframes == 0)
        return;
    add_point(line_at(chart, DL, "DL", NULL), now_s, base->dl_access_subframes);
    add_point(line_at(chart, UL, "UL", NULL), now_s, base->ul_access_subframes);
    chart->lines[UL].dashed = true;
}

static void take_latencies(struct chart *chart, const struct lab_run *run)
{
    const struct lab_config *lab = lab_run_config(run);
    for (unsigned i = 0; i < lab->flow_count; i++) {
        struct line *line = line_at(chart, i, lab->flows[i].from_name, lab->flows[i].to_name);
        struct flow_results flow;
        lab_run_flow(run, i, &flow);
        for (unsigned percent = 0; flow.delivered > 0 && percent <= 100; percent++)
            add_point(line, traffic_latency_ms(lab_run_traffic(run), i, percent / 100.0), percent);
    }
}

void charts_sample(struct charts *charts, const struct lab_run *run)
{
    const unsigned frames = lab_run_config(run)->frames;
    const unsigned interval = MAX((unsigned)MIN_INTERVAL_FRAMES, DIV_CEIL(frames, MAX_POINTS));
    const uint64_t frame = lab_run_frames(run);
    const double now_s = (double)frame * FRAME_US / 1e6;
    if (frame <= frames && frame % interval == 0) {
        sample_flows(charts, run, now_s, interval * (FRAME_US / 1e6));
        sample_links(charts, run, now_s);
        sample_zones(&charts->charts[ZONES], lab_run_last_status(run), now_s);
    }
    if (!lab_run_finished(run))
        return;
    take_latencies(&charts->charts[LATENCY], run);
    if (lab_run_last_status(run)->counters.zone_changes == 0)
        charts->charts[ZONES].count = 0;
}

/* A setting's value as a number, such as 10 for "10 MHz"; NaN if it has no such reading. */
static double setting_number(const char *text)
{
    char *rest;
    const double value = strtod(text, &rest);
    return rest == text || strpbrk(rest, "0123456789") ? NAN : value;
}

static const char *last_setting(const json_t *point, const char **name)
{
    const char *text = "";
    const char *key;
    const json_t *value;
    json_object_foreach(json_object_get(point, "settings"), key, value)
    {
        *name = key;
        text = json_string_value(value);
    }
    return text;
}

/* Whether all settings but the last agree, so that the points lie on one curve. */
static bool same_curve(const json_t *a, const json_t *b, const char *last)
{
    const char *key;
    const json_t *value;
    json_object_foreach(json_object_get(a, "settings"), key, value)
    {
        if (strcmp(key, last) != 0 &&
            !json_equal(value, json_object_get(json_object_get(b, "settings"), key)))
            return false;
    }
    return true;
}

static void add_sweep_point(struct chart *chart, size_t index, const json_t *point, const json_t *flow,
                            struct plot_point at)
{
    struct line *line = line_at(chart, index, json_string_value(json_object_get(flow, "from")),
                                json_string_value(json_object_get(flow, "to")));
    if (!line)
        return;
    json_t *settings = json_object_get(point, "settings");
    size_t others = json_object_size(settings) - 1;
    for (void *item = json_object_iter(settings); others-- > 0;
         item = json_object_iter_next(settings, item)) {
        const size_t used = strlen(line->name);
        snprintf(line->name + used, sizeof line->name - used, ", %s",
                 json_string_value(json_object_iter_value(item)));
    }
    add_point(line, at.x, at.y);
}

void charts_take_sweep(struct charts *charts, const json_t *points)
{
    struct chart *goodput = &charts->charts[GOODPUT];
    struct chart *latency = &charts->charts[LATENCY];
    const char *name = "";
    bool numeric = true;
    for (size_t i = 0; i < json_array_size(points); i++)
        numeric &= isfinite(setting_number(last_setting(json_array_get(points, i), &name))) != 0;
    goodput->x_label = latency->x_label = numeric ? name : "the values in the order given, from 1";
    latency->y_label = "ms at the 99th percentile";

    size_t curve = 0;
    size_t place = 0;
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        const json_t *flows = report_find(point, "report.flows");
        if (i > 0 && !same_curve(point, json_array_get(points, i - 1), name)) {
            curve++;
            place = 0;
        }
        place++;
        const double x = numeric ? setting_number(last_setting(point, &name)) : (double)place;
        for (size_t f = 0; f < json_array_size(flows); f++) {
            const json_t *flow = json_array_get(flows, f);
            const size_t index = curve * json_array_size(flows) + f;
            const bool delivered = json_integer_value(report_find(flow, "delivered")) > 0;
            const double mbps = json_number_value(report_find(flow, "goodput_mbps"));
            const double ms = delivered ? json_number_value(report_find(flow, "latency_ms.p99")) : NAN;
            add_sweep_point(goodput, index, point, flow, (struct plot_point){x, mbps});
            add_sweep_point(latency, index, point, flow, (struct plot_point){x, ms});
        }
    }
}

static void draw(const struct chart *chart, FILE *out)
{
    struct plot_line lines[MAX_LINES];
    bool has_points = false;
    for (size_t i = 0; i < chart->count; i++) {
        const struct line *line = &chart->lines[i];
        lines[i] = (struct plot_line){line->name, line->points, line->count, line->colour, line->dashed};
        for (size_t p = 0; p < line->count; p++)
            has_points |= isfinite(line->points[p].y) != 0;
    }
    char title[LABEL_SIZE];
    snprintf(title, sizeof title, chart->crowded ? "%s (the first %d)" : "%s", chart->title, MAX_LINES);
    if (has_points)
        plot_put_svg(&(struct plot){.title = title,
                                    .x_label = chart->x_label,
                                    .y_label = chart->y_label,
                                    .lines = lines,
                                    .count = chart->count},
                     out);
}

void charts_draw(const struct charts *charts, FILE *out)
{
    for (size_t i = 0; i < CHARTS; i++)
        draw(&charts->charts[i], out);
}
