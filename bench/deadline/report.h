/* A replay's results as JSON, as a table and as a histogram. The caller owns everything. The main thread. */
#pragma once

#include <jansson.h>

#include "bench/deadline/replay.h"

struct deadline_outcome {
    const struct lab_config *lab;
    const struct tape *tape;
    const struct replay_results *results;
    const struct trace_summary *summary;
};

void deadline_report(const struct deadline_outcome *outcome, json_t *report);
/* Prints what deadline_report made. */
void deadline_print(const json_t *report);
bool deadline_plot(const struct trace_summary *summary, const char *path, struct error *error);
