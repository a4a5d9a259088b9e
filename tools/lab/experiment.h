/* One run of a lab, with the trace, capture and journey that the options ask for. The main thread only. */
#pragma once

#include "tools/lab/options.h"
#include "tools/lab/progress.h"
#include "tools/lab/render/charts.h"

/* Gives a new report, or NULL on failure. `charts` may be NULL. */
json_t *experiment_run(const struct lab_config *lab, const struct options *options, struct charts *charts,
                       struct progress *progress, struct error *error);
