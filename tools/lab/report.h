/* A finished run as JSON, from which every other form of the report is drawn. The main thread only. */
#pragma once

#include <jansson.h>

#include "daemon/lab/run.h"

enum { REPORT_JSON_DIGITS = 12 };

/* A new object, or NULL if memory ran out. */
json_t *report_build(const struct lab_run *run);
/* The member at a path such as "latency_ms.p50", or NULL. */
const json_t *report_find(const json_t *object, const char *path);
/* A new number, to four decimals; null unless it is finite. */
json_t *report_number(double value);
void report_put_count(json_t *object, const char *key, uint64_t count);
/* The station or group that serves a station, or else the one that it was told to enter through. May be
 * empty. */
const char *report_parent(const struct lab_run *run, unsigned station, const struct peer_status *peer);
