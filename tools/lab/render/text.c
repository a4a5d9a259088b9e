#include "tools/lab/render/text.h"

#include "base/util.h"
#include "tools/lab/render/tables.h"

static int column_width(const json_t *rows, size_t column)
{
    size_t width = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const size_t length = json_string_length(json_array_get(json_array_get(rows, i), column));
        width = MAX(width, length);
    }
    return (int)width;
}

static void print_table(const json_t *table, FILE *out)
{
    const json_t *rows = json_object_get(table, "rows");
    const json_t *numeric = json_object_get(table, "numeric");
    const char *note = json_string_value(json_object_get(table, "note"));
    const size_t columns = MIN(json_array_size(numeric), (size_t)TABLES_MAX_COLUMNS);
    /* As printf takes them: below 0 for flush left. A last column of text needs no padding. */
    int widths[TABLES_MAX_COLUMNS];
    for (size_t column = 0; column < columns; column++) {
        const int width = column_width(rows, column);
        widths[column] = json_is_true(json_array_get(numeric, column)) ? width
                         : column + 1 < columns                        ? -width
                                                                       : 0;
    }

    fprintf(out, "\n%s%s%s\n", json_string_value(json_object_get(table, "title")), note[0] ? ": " : "", note);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        for (size_t column = 0; column < columns; column++)
            fprintf(out, "  %*s", widths[column],
                    json_string_value(json_array_get(json_array_get(rows, i), column)));
        fputc('\n', out);
    }
}

void text_print(const json_t *report, const char *title, FILE *out)
{
    json_t *summary = tables_summary(report);
    json_t *tables = tables_build(report);
    json_t *warnings = tables_warnings(report);
    fprintf(out, "%s: %s\n", title, json_string_value(summary));
    for (size_t i = 0; i < json_array_size(tables); i++)
        print_table(json_array_get(tables, i), out);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        fprintf(out, "%s%s\n", i == 0 ? "\n" : "", json_string_value(json_array_get(warnings, i)));
    json_decref(warnings);
    json_decref(tables);
    json_decref(summary);
}
