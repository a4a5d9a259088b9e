/* A run's records as JSON, for the trace and for a followed packet. No state; the main thread only. */
#pragma once

#include <jansson.h>

#include "daemon/lab/run.h"

/* A new object, or NULL if memory ran out. */
json_t *trace_json(const struct lab_run *run, const struct lab_node_record *record);
/* Whether an event is a step on the way of the burst `tag`. */
bool trace_is_about_burst(const struct mac_event *event);
