/* The report as tables of text, which the terminal and the HTML page both show. The main thread only. */
#pragma once

#include <jansson.h>

enum { TABLES_MAX_COLUMNS = 12 };

/*
 * A new array of tables, each {"title", "note", "numeric": [bool], "rows": [[text]]}. The first row holds the
 * headings. A table that would be empty is left out.
 */
json_t *tables_build(const json_t *report);
/* A new string: the cell and the length of the run. */
json_t *tables_summary(const json_t *report);
/* A new array of strings: whatever went wrong that a reader might overlook in the tables. */
json_t *tables_warnings(const json_t *report);
