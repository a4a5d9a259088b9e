#include "tools/lab/render/csv.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "tools/lab/report.h"

/* A path leads from an object that joins the run's report, the row's flow and the run's totals. */
static const struct {
    const char *heading, *path;
    bool numeric;
} columns[] = {
    {"run_seed", "report.seed", true},
    {"from", "flow.from", false},
    {"to", "flow.to", false},
    {"goodput_mbps", "flow.goodput_mbps", true},
    {"latency_p50_ms", "flow.latency_ms.p50", true},
    {"latency_p99_ms", "flow.latency_ms.p99", true},
    {"offered", "flow.offered", true},
    {"delivered", "flow.delivered", true},
    {"dropped", "flow.dropped", true},
    {"duplicated", "flow.duplicated", true},
    {"corrupted", "flow.corrupted", true},
    {"reordered", "flow.reordered", true},
    {"stations_attached", "attached", true},
    {"transmissions", "transmissions", true},
    {"retransmissions", "retransmissions", true},
    {"feedback_channels_per_frame", "report.feedback.channels_per_frame", true},
};

json_t *csv_table(const json_t *point)
{
    json_t *headings = json_array();
    json_t *numeric = json_array();
    json_t *settings = json_object_get(point, "settings");
    for (void *item = json_object_iter(settings); item; item = json_object_iter_next(settings, item)) {
        json_array_append_new(headings, json_string(json_object_iter_key(item)));
        json_array_append_new(numeric, json_false());
    }
    for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
        json_array_append_new(headings, json_string(columns[i].heading));
        json_array_append_new(numeric, json_boolean(columns[i].numeric));
    }
    return json_pack("{ss ss so s[o]}", "title", "Runs", "note", "", "numeric", numeric, "rows", headings);
}

/* True counts as 1. */
static json_int_t sum(const json_t *rows, const char *key)
{
    json_int_t total = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *value = json_object_get(json_array_get(rows, i), key);
        total += json_is_true(value) ? 1 : json_integer_value(value);
    }
    return total;
}

static json_t *cell_text(const json_t *value)
{
    if (json_is_integer(value))
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    if (json_is_real(value))
        return json_sprintf("%.*g", REPORT_JSON_DIGITS, json_real_value(value));
    return json_string(json_is_string(value) ? json_string_value(value) : "");
}

void csv_add_point(json_t *table, const json_t *point)
{
    json_t *settings = json_object_get(point, "settings");
    json_t *report = json_object_get(point, "report");
    const json_t *flows = json_object_get(report, "flows");
    const json_t *links = json_object_get(report, "links");
    json_t *joined = json_pack("{sO sI sI sI}", "report", report, "attached",
                               sum(json_object_get(report, "stations"), "attached"), "transmissions",
                               sum(links, "transmissions"), "retransmissions", sum(links, "retransmissions"));
    /* A lab without flows still gets a row, which tells who attached. */
    for (size_t flow = 0; flow == 0 || flow < json_array_size(flows); flow++) {
        json_t *row = json_array();
        json_object_set(joined, "flow", json_array_get(flows, flow));
        for (void *item = json_object_iter(settings); item; item = json_object_iter_next(settings, item))
            json_array_append(row, json_object_iter_value(item));
        for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
            json_array_append_new(row, cell_text(report_find(joined, columns[i].path)));
        json_array_append_new(json_object_get(table, "rows"), row);
    }
    json_decref(joined);
}

static bool is_number(const char *text)
{
    char *rest;
    return isfinite(strtod(text, &rest)) && !*rest;
}

/* As in RFC 4180. An apostrophe keeps a spreadsheet from taking text for a formula. */
static void put_field(const char *text, FILE *out)
{
    const bool quoted = strpbrk(text, ",\"\r\n");
    if (quoted)
        fputc('"', out);
    if (text[0] && strchr("=+-@\t\r", text[0]) && !is_number(text))
        fputc('\'', out);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', out);
        fputc(*text, out);
    }
    if (quoted)
        fputc('"', out);
}

size_t csv_print(const json_t *table, size_t first, FILE *out)
{
    const json_t *rows = json_object_get(table, "rows");
    for (size_t i = first; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        for (size_t column = 0; column < json_array_size(row); column++) {
            put_field(json_string_value(json_array_get(row, column)), out);
            fputc(column + 1 < json_array_size(row) ? ',' : '\n', out);
        }
    }
    return json_array_size(rows);
}
