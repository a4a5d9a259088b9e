#include "tools/lab/render/html.h"

#include <string.h>

#include "tools/lab/render/tables.h"

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2430;max-width:80rem;margin:2rem auto;padding:0 "
    "1.5rem}"
    "h1{font-size:1.6rem;margin:0}h2{font-size:1.1rem;margin:1.8rem 0 .4rem}"
    "h2 small,.summary{color:#5b6675;font-weight:400}.summary{margin:.2rem 0 1rem}"
    ".warning{background:#fdf1e7;border-left:4px solid #d55e00;margin:.3rem 0;padding:.4rem .8rem}"
    ".plots{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(34rem,100%),1fr));gap:1rem}"
    "svg{width:100%;height:auto;border:1px solid #dde2e8;border-radius:6px;box-sizing:border-box}"
    "svg{font-size:17px}text[font-weight]{font-size:20px}"
    ".scroll{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "th,td{padding:.25rem .7rem;text-align:left;white-space:nowrap}th{border-bottom:2px solid #c6cdd6}"
    "tr:nth-child(even){background:#f4f6f9}.n{text-align:right}";

static void put_element(const char *open, const char *text, const char *close, FILE *out)
{
    fputs(open, out);
    for (; text && *text; text++) {
        if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
    fputs(close, out);
}

static void put_table(const json_t *table, FILE *out)
{
    const json_t *rows = json_object_get(table, "rows");
    const json_t *numeric = json_object_get(table, "numeric");
    put_element("<h2>", json_string_value(json_object_get(table, "title")), " ", out);
    put_element("<small>", json_string_value(json_object_get(table, "note")), "</small></h2>\n", out);
    fputs("<div class=\"scroll\"><table>\n", out);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        fputs("<tr>", out);
        for (size_t column = 0; column < json_array_size(numeric); column++) {
            fputs(i == 0 ? "<th" : "<td", out);
            put_element(json_is_true(json_array_get(numeric, column)) ? " class=\"n\">" : ">",
                        json_string_value(json_array_get(json_array_get(rows, i), column)),
                        i == 0 ? "</th>" : "</td>", out);
        }
        fputs("</tr>\n", out);
    }
    fputs("</table></div>\n", out);
}

static void put_head(const char *title, FILE *out)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width\">\n",
          out);
    put_element("<title>", title, "</title>\n", out);
    fprintf(out, "<style>%s</style>\n", style);
    put_element("<h1>", title, "</h1>\n", out);
}

static void put_plots(const struct charts *charts, FILE *out)
{
    fputs("<div class=\"plots\">\n", out);
    charts_draw(charts, out);
    fputs("</div>\n", out);
}

void html_print_report(const json_t *report, const struct charts *charts, const char *title, FILE *out)
{
    json_t *summary = tables_summary(report);
    json_t *warnings = tables_warnings(report);
    json_t *tables = tables_build(report);
    put_head(title, out);
    put_element("<p class=\"summary\">", json_string_value(summary), "</p>\n", out);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        put_element("<p class=\"warning\">", json_string_value(json_array_get(warnings, i)), "</p>\n", out);
    put_plots(charts, out);
    for (size_t i = 0; i < json_array_size(tables); i++)
        put_table(json_array_get(tables, i), out);
    fputs("</html>\n", out);
    json_decref(tables);
    json_decref(warnings);
    json_decref(summary);
}

void html_print_sweep(const json_t *table, const struct charts *charts, const char *title, FILE *out)
{
    put_head(title, out);
    put_element("<p class=\"summary\">", "One run for each combination of the swept settings", "</p>\n", out);
    put_plots(charts, out);
    put_table(table, out);
    fputs("</html>\n", out);
}
