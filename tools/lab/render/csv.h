/* A sweep's results as rows, one for each flow of each run. The main thread only. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* A new table, laid out as in tables.h, with the headings for points like this one: {"settings", "report"}.
 */
json_t *csv_table(const json_t *point);
void csv_add_point(json_t *table, const json_t *point);
/* Prints the rows from `first` on, and returns how many the table has. */
size_t csv_print(const json_t *table, size_t first, FILE *out);
