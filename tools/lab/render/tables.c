#include "tools/lab/render/tables.h"

#include "base/util.h"
#include "tools/lab/report.h"

enum style { TEXT, WHOLE, TENTHS, HUNDREDTHS, PERCENT };

struct column {
    const char *heading, *path;
    enum style style;
};

struct table {
    const char *title, *note;
    const char *path; /* of an array of rows, or of one row */
    struct column columns[TABLES_MAX_COLUMNS];
};

static const struct table tables[] = {
    {"Stations",
     "",
     "stations",
     {{"name", "name", TEXT},
      {"role", "role", TEXT},
      {"parent", "parent", TEXT},
      {"hops", "hops", WHOLE},
      {"attached", "attached", TEXT},
      {"first at ms", "attach_ms", WHOLE},
      {"entries", "counters.entries", WHOLE},
      {"awake", "duty_cycle", PERCENT},
      {"advance", "advance_samples", WHOLE},
      {"UL power dB", "ul_power_db", TENTHS}}},
    {"Flows",
     "",
     "flows",
     {{"from", "from", TEXT},
      {"to", "to", TEXT},
      {"Mbit/s", "goodput_mbps", HUNDREDTHS},
      {"p50 ms", "latency_ms.p50", TENTHS},
      {"p99 ms", "latency_ms.p99", TENTHS},
      {"offered", "offered", WHOLE},
      {"delivered", "delivered", WHOLE},
      {"dropped", "dropped", WHOLE},
      {"duplicated", "duplicated", WHOLE},
      {"corrupted", "corrupted", WHOLE},
      {"reordered", "reordered", WHOLE}}},
    {"Links",
     "where bursts failed; the SNR and MCS are the latest",
     "links",
     {{"from", "from", TEXT},
      {"to", "to", TEXT},
      {"SNR dB", "snr_db", TENTHS},
      {"MCS", "mcs", TEXT},
      {"streams", "streams", WHOLE},
      {"bursts", "transmissions", WHOLE},
      {"failed here", "failures", WHOLE},
      {"retransmitted", "retransmissions", WHOLE},
      {"share", "retransmission_share", PERCENT}}},
    {"Feedback",
     "what it cost",
     "feedback",
     {{"ACK channels", "ack_channels", WHOLE},
      {"aggregated channels", "aggregated_channels", WHOLE},
      {"tunnel MPDUs", "tunnel_mpdus", WHOLE},
      {"channels a frame", "channels_per_frame", TENTHS},
      {"share of the UL", "ul_share", PERCENT}}},
    {"Zones",
     "subframes in the last frame",
     "zones",
     {{"DL access", "dl_access_subframes", WHOLE},
      {"DL relay", "dl_relay_subframes", WHOLE},
      {"UL access", "ul_access_subframes", WHOLE},
      {"UL relay", "ul_relay_subframes", WHOLE},
      {"changes", "changes", WHOLE}}},
    {"Counters",
     "summed over the stations; zeros are left out",
     "counters",
     {{"counter", "name", TEXT}, {"total", "total", WHOLE}, {"meaning", "help", TEXT}}},
    {"Journey",
     "of the followed packet; a link is named for its lower end",
     "journey",
     {{"frame", "frame", WHOLE},
      {"subframe", "subframe", WHOLE},
      {"station", "station", TEXT},
      {"event", "event", TEXT},
      {"link", "link", TEXT},
      {"burst", "tag", WHOLE},
      {"attempt", "attempt", WHOLE},
      {"result", "result", TEXT},
      {"latency ms", "latency_ms", TENTHS}}},
};

static const struct {
    const char *name, *help;
} counters[] = {
#define X(name, help) {#name, help},
    MAC_COUNTERS(X)
#undef X
};

static json_t *cell_text(const json_t *value, enum style style)
{
    if (json_is_string(value))
        return json_string(json_string_value(value));
    if (json_is_boolean(value))
        return json_string(json_is_true(value) ? "yes" : "no");
    if (!json_is_number(value))
        return json_string("-");
    if (style == PERCENT)
        return json_sprintf("%.1f %%", 100 * json_number_value(value));
    return json_sprintf("%.*f", (int)style - WHOLE, json_number_value(value));
}

static size_t column_count(const struct table *table)
{
    size_t count = 0;
    while (count < TABLES_MAX_COLUMNS && table->columns[count].heading)
        count++;
    return count;
}

static json_t *row_text(const struct table *table, const json_t *source)
{
    json_t *row = json_array();
    for (const struct column *column = table->columns; column < table->columns + column_count(table);
         column++)
        json_array_append_new(row, cell_text(report_find(source, column->path), column->style));
    return row;
}

static json_t *table_text(const struct table *table, const json_t *source)
{
    json_t *numeric = json_array();
    json_t *headings = json_array();
    for (size_t i = 0; i < column_count(table); i++) {
        json_array_append_new(numeric, json_boolean(table->columns[i].style != TEXT));
        json_array_append_new(headings, json_string(table->columns[i].heading));
    }
    json_t *rows = json_pack("[o]", headings);
    if (json_is_object(source))
        json_array_append_new(rows, row_text(table, source));
    for (size_t i = 0; i < json_array_size(source); i++)
        json_array_append_new(rows, row_text(table, json_array_get(source, i)));
    return json_pack("{ss ss so so}", "title", table->title, "note", table->note, "numeric", numeric, "rows",
                     rows);
}

static json_t *counter_totals(const json_t *stations)
{
    json_t *rows = json_array();
    for (size_t c = 0; c < ARRAY_SIZE(counters); c++) {
        json_int_t total = 0;
        for (size_t i = 0; i < json_array_size(stations); i++) {
            const json_t *own = json_object_get(json_array_get(stations, i), "counters");
            total += json_integer_value(json_object_get(own, counters[c].name));
        }
        if (total > 0)
            json_array_append_new(rows, json_pack("{ss sI ss}", "name", counters[c].name, "total", total,
                                                  "help", counters[c].help));
    }
    return rows;
}

json_t *tables_build(const json_t *report)
{
    json_t *sources = json_copy((json_t *)report);
    json_object_set_new(sources, "counters", counter_totals(json_object_get(report, "stations")));
    json_t *built = json_array();
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
        const json_t *source = json_object_get(sources, tables[i].path);
        if (json_is_object(source) || json_array_size(source) > 0)
            json_array_append_new(built, table_text(&tables[i], source));
    }
    json_decref(sources);
    return built;
}

static long long whole_at(const json_t *object, const char *path)
{
    return json_integer_value(report_find(object, path));
}

static const char *text_at(const json_t *object, const char *path)
{
    return json_string_value(report_find(object, path));
}

json_t *tables_summary(const json_t *report)
{
    const char *ratio = text_at(report, "cell.ratio");
    const long long frames = whole_at(report, "frames");
    return json_sprintf(
        "%g MHz, %s%s, %s; %lld frames (%g s) and %lld to drain; seed %lld",
        json_number_value(report_find(report, "cell.bandwidth_mhz")), ratio ? "TDD " : "FDD",
        ratio ? ratio : "", whole_at(report, "cell.antennas") == 1 ? "one antenna" : "two antennas", frames,
        (double)frames * FRAME_US / 1e6, whole_at(report, "drain_frames"), whole_at(report, "seed"));
}

static void warn_of_flow(json_t *warnings, const json_t *flow)
{
    static const struct {
        const char *path, *fault;
    } faults[] = {
        {"unaccounted", "vanished with no station reporting it"},
        {"duplicated", "arrived again"},
        {"corrupted", "arrived damaged"},
        {"reordered", "arrived out of order"},
    };
    const char *from = text_at(flow, "from");
    const char *to = text_at(flow, "to");
    if (json_is_null(report_find(flow, "start_ms")))
        json_array_append_new(warnings, json_sprintf("The flow from %s to %s never started: both ends must "
                                                     "attach before the last frame.",
                                                     from, to));
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        const long long count = whole_at(flow, faults[i].path);
        if (count > 0)
            json_array_append_new(warnings, json_sprintf("From %s to %s, %lld of the packets %s.", from, to,
                                                         count, faults[i].fault));
    }
}

json_t *tables_warnings(const json_t *report)
{
    const json_t *stations = json_object_get(report, "stations");
    const json_t *flows = json_object_get(report, "flows");
    const json_t *journey = json_object_get(report, "journey");
    json_t *warnings = json_array();
    for (size_t i = 0; i < json_array_size(stations); i++) {
        const json_t *station = json_array_get(stations, i);
        if (json_is_false(json_object_get(station, "attached")))
            json_array_append_new(warnings,
                                  json_sprintf("%s is not attached; its own state is \"%s\".",
                                               text_at(station, "name"), text_at(station, "state")));
    }
    for (size_t i = 0; i < json_array_size(flows); i++)
        warn_of_flow(warnings, json_array_get(flows, i));
    if (journey && json_array_size(journey) == 0)
        json_array_append_new(warnings,
                              json_string("The followed packet was never sent: try an earlier one."));
    return warnings;
}
