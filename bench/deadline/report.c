#include "bench/deadline/report.h"

#include <stdio.h>

#include "base/util.h"
#include "tools/common/plot.h"

enum { PLOT_BINS = 80 };

static const struct {
    const char *key;
    double share;
} quantiles[] = {{"min", 0}, {"p50", 0.5}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};

/* These share one frame structure, so that one's timing says something of the others'. */
static const unsigned related_khz[] = {5000, 10000, 20000};

static double ratio(uint64_t part, uint64_t whole)
{
    return whole > 0 ? (double)part / (double)whole : 0;
}

static json_t *spread(const struct histogram *histogram)
{
    json_t *object = json_object();
    for (size_t i = 0; i < ARRAY_SIZE(quantiles); i++)
        json_object_set_new(object, quantiles[i].key,
                            json_integer(histogram_quantile(histogram, quantiles[i].share)));
    return object;
}

static json_t *describe_load(const struct deadline_outcome *outcome, enum direction direction)
{
    const struct geometry *geometry = &outcome->tape->geometry;
    const struct replay_load *load = &outcome->results->load[direction];
    const uint64_t frames = outcome->tape->frames;
    uint64_t room = 0;
    for (unsigned t = 0; t < geometry->subframes; t++) {
        if (geometry_carries(geometry, t, direction))
            room += frames * (direction == DL ? geometry->prus : geometry->ul_prus);
    }
    return json_pack("{sI sf sf sf}", "bursts", (json_int_t)load->bursts, "mbps",
                     ratio(load->bits, frames * FRAME_US), "band_share", ratio(load->pru_subframes, room),
                     "full_rate_share", ratio(load->full_rate_bits, load->bits));
}

static json_t *tproc_or_null(unsigned tproc)
{
    return tproc > 0 ? json_integer(tproc) : json_null();
}

static json_t *describe_cell(const struct deadline_outcome *outcome, unsigned khz)
{
    const unsigned measured_khz = outcome->lab->network.cell.bandwidth_khz;
    const struct trace_needs needs = trace_needs(&outcome->results->trace, (double)khz / measured_khz);
    return json_pack("{sf sb so so}", "bandwidth_mhz", khz / 1e3, "measured", khz == measured_khz, "tproc",
                     tproc_or_null(needs.tproc), "tproc_for_no_miss", tproc_or_null(needs.tproc_for_all));
}

static void add_verdict(const struct deadline_outcome *outcome, json_t *report)
{
    const unsigned measured_khz = outcome->lab->network.cell.bandwidth_khz;
    const bool related = measured_khz % related_khz[0] == 0;
    json_t *cells = json_array();
    json_t *widest = json_null();
    for (size_t i = 0; i < (related ? ARRAY_SIZE(related_khz) : 1); i++) {
        json_t *cell = describe_cell(outcome, related ? related_khz[i] : measured_khz);
        if (json_is_integer(json_object_get(cell, "tproc")))
            widest = cell;
        json_array_append_new(cells, cell);
    }
    json_object_set_new(report, "cells", cells);
    json_object_set(report, "verdict", widest);
}

void deadline_report(const struct deadline_outcome *outcome, json_t *report)
{
    const struct replay_results *results = outcome->results;
    const struct trace_summary *summary = outcome->summary;
    const struct trace *trace = &results->trace;
    const struct tape_journal *journal = outcome->tape->journal;
    json_object_update_new(
        report, json_pack("{sf si si si si si si sf sb}", "bandwidth_mhz",
                          outcome->lab->network.cell.bandwidth_khz / 1e3, "stations",
                          (int)outcome->lab->station_count - 1, "attached", (int)journal->attached,
                          "entry_frames", (int)journal->entry_frames, "frames", (int)outcome->tape->frames,
                          "tproc", (int)trace->tproc, "lead_us", (int)(trace->lead_ns / 1000), "subframe_us",
                          (double)trace_ns(&trace->geometry, trace->geometry.start[1]) / 1e3, "real_time",
                          results->warning.message[0] == '\0'));
    json_t *ul = describe_load(outcome, UL);
    json_object_update_new(ul,
                           json_pack("{sI sf sI}", "decoded", (json_int_t)results->ul_decoded,
                                     "first_failed_share", ratio(results->ul_first_failed, results->ul_first),
                                     "packets", (json_int_t)results->ul_packets));
    json_object_update_new(report,
                           json_pack("{so so sf sf si si si}", "dl", describe_load(outcome, DL), "ul", ul,
                                     "cpu_share", results->cpu_share, "resident_mb", results->resident_mb,
                                     "subframes_sent", (int)summary->sent, "missed", (int)summary->missed,
                                     "missed_in_stalls", (int)summary->missed_in_stalls));
#define X(name, label) json_object_set_new(report, #name, spread(&summary->name));
    TRACE_HISTOGRAMS(X)
#undef X
    add_verdict(outcome, report);
}

static double number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static void print_load(const char *name, const json_t *load)
{
    printf("%s: %.0f %% of the band, %.0f bursts, %.1f Mbit/s, %.0f %% of it in 64QAM on every stream\n",
           name, 100 * number(load, "band_share"), number(load, "bursts"), number(load, "mbps"),
           100 * number(load, "full_rate_share"));
}

static void print_spread(const char *label, const json_t *values)
{
    printf("%-36s", label);
    for (size_t i = 0; i < ARRAY_SIZE(quantiles); i++)
        printf(" %7.0f", number(values, quantiles[i].key));
    putchar('\n');
}

static void print_tproc(const json_t *cell, const char *key)
{
    if (json_is_integer(json_object_get(cell, key)))
        printf(" %13.0f", number(cell, key));
    else
        printf(" %13s", "none");
}

static void print_verdict(const json_t *report)
{
    const json_t *cells = json_object_get(report, "cells");
    printf("\n%-14s %13s %13s\n", "Smallest Tproc", "99 % on time", "all on time");
    for (size_t i = 0; i < json_array_size(cells); i++) {
        const json_t *cell = json_array_get(cells, i);
        printf("%10g MHz", number(cell, "bandwidth_mhz"));
        print_tproc(cell, "tproc");
        print_tproc(cell, "tproc_for_no_miss");
        puts(json_is_true(json_object_get(cell, "measured")) ? "  measured" : "  estimated");
    }
    const json_t *verdict = json_object_get(report, "verdict");
    if (json_is_null(verdict))
        puts("\nVerdict: this host holds none of these cells; quieten it, or lower the radio's lead.");
    else
        printf("\nVerdict: at this load, this host holds %g MHz with Tproc %.0f%s.\n",
               number(verdict, "bandwidth_mhz"), number(verdict, "tproc"),
               json_is_true(json_object_get(verdict, "measured")) ? "" : ", by estimate");
}

void deadline_print(const json_t *report)
{
    const json_t *ul = json_object_get(report, "ul");
    printf("%.0f frames at %g MHz, with %.0f of %.0f stations attached; Tproc %.0f, subframes of %.0f us, "
           "a lead of %.0f us\n",
           number(report, "frames"), number(report, "bandwidth_mhz"), number(report, "attached"),
           number(report, "stations"), number(report, "tproc"), number(report, "subframe_us"),
           number(report, "lead_us"));
    print_load("DL", json_object_get(report, "dl"));
    print_load("UL", ul);
    printf("    %.0f bursts decoded, giving %.0f packets; %.1f %% of first transmissions failed\n\n%-36s",
           number(ul, "decoded"), number(ul, "packets"), 100 * number(ul, "first_failed_share"),
           "Microseconds");
    for (size_t i = 0; i < ARRAY_SIZE(quantiles); i++)
        printf(" %7s", quantiles[i].key);
    putchar('\n');
#define X(name, label) print_spread(label, json_object_get(report, #name));
    TRACE_HISTOGRAMS(X)
#undef X
    printf("\nThe base station took %.0f %% of one core and %.0f MB.\n"
           "It missed %.0f of %.0f deadlines: %.0f in stalls of the host, %.0f by its own work.\n",
           100 * number(report, "cpu_share"), number(report, "resident_mb"), number(report, "missed"),
           number(report, "subframes_sent"), number(report, "missed_in_stalls"),
           number(report, "missed") - number(report, "missed_in_stalls"));
    print_verdict(report);
}

/* The outline of the bars. An empty bin leaves a gap. */
static struct plot_line outline(const char *name, unsigned colour, const struct histogram *histogram,
                                struct plot_point points[2 * PLOT_BINS])
{
    const int64_t low = histogram->min;
    const int64_t width = (histogram->max - low) / PLOT_BINS + 1;
    uint64_t before = 0;
    for (int64_t bin = 0; bin < PLOT_BINS; bin++) {
        const int64_t end = low + (bin + 1) * width;
        const uint64_t below = bin + 1 < PLOT_BINS ? histogram_below(histogram, end) : histogram->count;
        points[2 * bin] = (struct plot_point){(double)(end - width), (double)(below - before)};
        points[2 * bin + 1] = (struct plot_point){(double)end, (double)(below - before)};
        before = below;
    }
    return (struct plot_line){
        .name = name, .points = points, .count = (size_t)2 * PLOT_BINS, .colour = colour};
}

bool deadline_plot(const struct trace_summary *summary, const char *path, struct error *error)
{
    struct plot_point points[2][2 * PLOT_BINS];
    const struct plot_line lines[] = {outline("margin", 0, &summary->margin_us, points[0]),
                                      outline("lost to the host", 1, &summary->host_stall_us, points[1])};
    const struct plot plot = {"Deadline margin", "microseconds", "DL subframes", true, lines,
                              ARRAY_SIZE(lines)};
    return plot_write_svg(&plot, path, error);
}
