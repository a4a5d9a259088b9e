/* A report as one HTML page that loads nothing else. The main thread only. */
#pragma once

#include "tools/lab/render/charts.h"

void html_print_report(const json_t *report, const struct charts *charts, const char *title, FILE *out);
/* `table` is laid out as in tables.h. */
void html_print_sweep(const json_t *table, const struct charts *charts, const char *title, FILE *out);
