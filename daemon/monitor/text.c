#include "daemon/monitor/text.h"

#include <stdbool.h>
#include <string.h>

#include "base/util.h"

enum { MAX_COLUMNS = 16, PROGRESS_ROWS = 16, LEFT = -1 };

struct column {
    const char *title, *path;
    int decimals; /* of a real number; LEFT for text */
};

struct cell {
    char text[512];
};

#define TABLE(columns) columns, ARRAY_SIZE(columns)

/* A member by a path such as "dl.mcs", or NULL. */
static const json_t *member(const json_t *object, const char *path)
{
    const char *dot = strchr(path, '.');
    return dot ? member(json_object_getn(object, path, (size_t)(dot - path)), dot + 1)
               : json_object_get(object, path);
}

static struct cell format(const json_t *value, int decimals)
{
    struct cell cell = {"-"};
    if (json_is_string(value))
        snprintf(cell.text, sizeof cell.text, "%s", json_string_value(value));
    else if (json_is_integer(value))
        snprintf(cell.text, sizeof cell.text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value) && decimals == LEFT)
        snprintf(cell.text, sizeof cell.text, "%.10g", json_real_value(value));
    else if (json_is_real(value))
        snprintf(cell.text, sizeof cell.text, "%.*f", decimals, json_real_value(value));
    else if (json_is_boolean(value))
        snprintf(cell.text, sizeof cell.text, "%s", json_is_true(value) ? "yes" : "no");
    for (size_t i = 0, used = 0; i < json_array_size(value) && used < sizeof cell.text; i++)
        used += (size_t)snprintf(cell.text + used, sizeof cell.text - used, "%s%s", i ? " " : "",
                                 format(json_array_get(value, i), decimals).text);
    return cell;
}

static struct cell field(const json_t *object, const char *path)
{
    return format(member(object, path), LEFT);
}

/* Row 0 holds the titles. */
static struct cell cell_at(const json_t *rows, size_t row, const struct column *column)
{
    struct cell cell;
    if (row > 0)
        return format(member(json_array_get(rows, row - 1), column->path), column->decimals);
    snprintf(cell.text, sizeof cell.text, "%s", column->title);
    return cell;
}

static void print_table(const json_t *rows, const struct column *columns, size_t count, FILE *out)
{
    int widths[MAX_COLUMNS] = {0};
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        for (size_t i = 0; i < count; i++) {
            const int width = (int)strlen(cell_at(rows, row, &columns[i]).text);
            widths[i] = MAX(widths[i], width);
        }
    }
    for (size_t row = 0; row <= json_array_size(rows); row++) {
        for (size_t i = 0; i < count; i++) {
            const int left = i + 1 < count ? -widths[i] : 0;
            fprintf(out, "%s%*s", i ? "  " : "", columns[i].decimals == LEFT ? left : widths[i],
                    cell_at(rows, row, &columns[i]).text);
        }
        fputc('\n', out);
    }
}

static void print_field(const char *title, const json_t *report, const char *path, FILE *out)
{
    if (json_is_string(member(report, path)))
        fprintf(out, "%-11s%s\n", title, field(report, path).text);
}

void text_status(const json_t *report, FILE *out)
{
    fprintf(out, "%-11s%s (%s), %s\n", "Station", field(report, "name").text, field(report, "role").text,
            field(report, "state").text);
    fprintf(out, "%-11s%s MHz, %s MHz wide, %s, antennas: %s\n", "Cell",
            field(report, "cell.frequency_mhz").text, field(report, "cell.bandwidth_mhz").text,
            field(report, "cell.duplex").text, field(report, "cell.antennas").text);
    fprintf(out, "%-11s%s frames in %s s\n", "Run", field(report, "frames").text,
            field(report, "uptime_s").text);
    fprintf(out, "%-11s%s\n", "Attached", field(report, "attached").text);
    print_field("Radio", report, "radio.description", out);
    const json_t *levels = member(report, "radio.levels");
    for (size_t i = 0; i < json_array_size(levels); i++) {
        const json_t *level = json_array_get(levels, i);
        fprintf(out, "Antenna %zu  peak %s, RMS %s, DC %s dBFS; %s %% clipped\n", i,
                field(level, "peak_dbfs").text, field(level, "rms_dbfs").text, field(level, "dc_dbfs").text,
                field(level, "clipped_percent").text);
    }
    print_field("Interface", report, "tun", out);
    print_field("Page", report, "page", out);
    print_field("Capture", report, "capture", out);
    print_field("Recording", report, "recording", out);
    print_field("Log level", report, "log_level", out);
}

/* Whether a later station hangs from the same ancestor at that depth. */
static bool branch_goes_on(const json_t *stations, size_t index, json_int_t depth)
{
    for (size_t i = index + 1; i < json_array_size(stations); i++) {
        const json_int_t later = json_integer_value(member(json_array_get(stations, i), "depth"));
        if (later <= depth)
            return later == depth;
    }
    return false;
}

/* Copies of the first stations, each with its name drawn as a branch; but a base station hangs from none. */
static json_t *draw_tree(const json_t *stations, size_t most)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < MIN(json_array_size(stations), most); i++) {
        json_t *row = json_copy(json_array_get(stations, i));
        const json_int_t depth = json_integer_value(member(row, "depth"));
        char branch[64] = "";
        for (json_int_t level = 1; level <= depth && 3 * level < (json_int_t)sizeof branch; level++) {
            static const char parts[2][2][4] = {{"   ", "|  "}, {"`- ", "|- "}};
            memcpy(branch + 3 * (level - 1), parts[level == depth][branch_goes_on(stations, i, level)], 4);
        }
        const char *absence = json_is_true(member(row, "attached")) ? "" : " (gone)";
        json_object_set_new(
            row, "tree",
            strcmp(field(row, "role").text, "base") == 0
                ? json_sprintf("to the base station (links: %s)%s", field(row, "links").text, absence)
                : json_sprintf("%s%s%s", branch, field(row, "name").text, absence));
        json_array_append_new(rows, row);
    }
    return rows;
}

static void print_tree(const json_t *report, const struct column *columns, size_t count, size_t most,
                       FILE *out)
{
    const json_t *stations = member(report, "stations");
    if (json_array_size(stations) == 0) {
        fputs("No station has attached.\n", out);
        return;
    }
    const struct cell root = field(report, "name");
    struct column titled[MAX_COLUMNS] = {{root.text, "tree", LEFT}};
    memcpy(titled + 1, columns, count * sizeof *columns);
    json_t *rows = draw_tree(stations, most);
    print_table(rows, titled, count + 1, out);
    json_decref(rows);
    if (json_array_size(stations) > most)
        fprintf(out, "and %zu more; `mrbsctl stations` shows all\n", json_array_size(stations) - most);
}

void text_stations(const json_t *report, FILE *out)
{
    static const struct column columns[] = {
        {"Role", "role", LEFT},
        {"Parent", "parent", LEFT},
        {"DL Mbit/s", "dl.rate_mbps", 2},
        {"SNR dB", "dl.snr_db", 1},
        {"UL Mbit/s", "ul.rate_mbps", 2},
        {"SNR dB", "ul.snr_db", 1},
        {"Advance", "advance_samples", 0},
        {"Queued", "queued_bytes", 0},
        {"Addresses", "addresses", LEFT},
    };
    print_tree(report, TABLE(columns), SIZE_MAX, out);
}

static void print_rates(const json_t *report, size_t most, FILE *out)
{
    static const struct column columns[] = {
        {"DL Mbit/s", "dl.rate_mbps", 2},  {"MCS", "dl.mcs", LEFT},
        {"Bursts", "dl.transmissions", 0}, {"Retx", "dl.retransmissions", 0},
        {"UL Mbit/s", "ul.rate_mbps", 2},  {"MCS", "ul.mcs", LEFT},
        {"Bursts", "ul.transmissions", 0}, {"Retx", "ul.retransmissions", 0},
    };
    print_tree(report, TABLE(columns), most, out);
}

#define HARQ_COLUMNS                                                                                        \
    {"Bursts", "transmissions", 0}, {"Retx", "retransmissions", 0}, {"Retx %", "retransmitted_percent", 1}, \
        {"Failures", "failures", 0},

void text_links(const json_t *report, FILE *out)
{
    static const struct column columns[] = {{"From", "from", LEFT},    {"To", "to", LEFT},
                                            {"SNR dB", "snr_db", 1},   {"MCS", "mcs", LEFT},
                                            {"Streams", "streams", 0}, HARQ_COLUMNS};
    print_table(member(report, "links"), TABLE(columns), out);
}

void text_counters(const json_t *report, FILE *out)
{
    json_t *families = json_object_get(report, "counters");
    for (void *family = json_object_iter(families); family;
         family = json_object_iter_next(families, family)) {
        json_t *counters = json_object_iter_value(family);
        for (void *item = json_object_iter(counters); item; item = json_object_iter_next(counters, item))
            fprintf(out, "%-7s %-32s %12s\n", json_object_iter_key(family), json_object_iter_key(item),
                    format(json_object_iter_value(item), 0).text);
    }
}

void text_harq(const json_t *report, FILE *out)
{
    static const struct column columns[] = {{"Direction", "direction", LEFT}, HARQ_COLUMNS};
    print_table(member(report, "totals"), TABLE(columns), out);
    fputc('\n', out);
    text_counters(report, out);
}

void text_deadlines(const json_t *report, FILE *out)
{
    static const struct column columns[] = {
        {"Microseconds", "name", LEFT},
        {"min", "min", 0},
        {"p0.1", "p001", 0},
        {"p1", "p01", 0},
        {"p50", "p50", 0},
        {"p99", "p99", 0},
        {"p99.9", "p999", 0},
        {"max", "max", 0},
    };
    json_t *rows = json_array();
    json_t *members = (json_t *)report;
    for (void *item = json_object_iter(members); item; item = json_object_iter_next(members, item)) {
        const char *key = json_object_iter_key(item);
        json_t *value = json_object_iter_value(item);
        if (!json_is_object(value))
            continue;
        json_t *row = json_copy(value);
        const char *unit = strrchr(key, '_');
        json_object_set_new(row, "name", json_stringn(key, unit ? (size_t)(unit - key) : strlen(key)));
        json_array_append_new(rows, row);
    }
    print_table(rows, TABLE(columns), out);
    json_decref(rows);
    const bool lockstep = json_is_true(member(report, "lockstep"));
    fprintf(out, "%s of the deadlines %s missed, with Tproc %s and a lead of %s us.\n",
            field(report, "missed").text, lockstep ? "would have been" : "were", field(report, "tproc").text,
            field(report, "lead_us").text);
    if (lockstep)
        fputs("This radio waits for the host, so a margin is the time allowed less the CPU time taken.\n",
              out);
    if (json_integer_value(member(report, "load_percent")) < 100)
        fprintf(out, "Overload limits new bursts to %s %% of the band.\n",
                field(report, "load_percent").text);
    if (json_is_string(member(report, "advice")))
        fprintf(out, "%s.\n", field(report, "advice").text);
}

void text_progress(const json_t *report, FILE *out)
{
    fprintf(out, "\n%s s, %s", format(member(report, "air_time_s"), 1).text, field(report, "state").text);
    if (json_integer_value(member(report, "deadlines.margin_us.count")) > 0)
        fprintf(out, "; deadline margin %s us at the median, %s at worst; %s missed",
                field(report, "deadlines.margin_us.p50").text, field(report, "deadlines.margin_us.min").text,
                field(report, "deadlines.missed").text);
    fputc('\n', out);
    if (json_array_size(member(report, "stations")) > 0)
        print_rates(report, PROGRESS_ROWS, out);
}

void text_summary(const json_t *report, FILE *out)
{
    static const struct column flows[] = {
        {"From", "from", LEFT},          {"To", "to", LEFT},
        {"Mbit/s", "goodput_mbps", 2},   {"Delivered", "delivered", 0},
        {"Dropped", "dropped", 0},       {"Corrupt", "corrupted", 0},
        {"Twice", "duplicated", 0},      {"Reordered", "reordered", 0},
        {"p50 ms", "latency_ms.p50", 1}, {"p99 ms", "latency_ms.p99", 1},
    };
    fprintf(out, "\nSummary: %s frames, %s s of air time in %s s\n\n", field(report, "frames").text,
            format(member(report, "air_time_s"), 1).text, format(member(report, "uptime_s"), 1).text);
    print_rates(report, SIZE_MAX, out);
    if (json_array_size(member(report, "flows")) > 0) {
        fputc('\n', out);
        print_table(member(report, "flows"), TABLE(flows), out);
    }
    fputc('\n', out);
    text_deadlines(member(report, "deadlines"), out);
}

void text_message(const json_t *report, FILE *out)
{
    fprintf(out, "%s\n", field(report, "message").text);
}
