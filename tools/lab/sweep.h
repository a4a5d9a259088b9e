/* Turns --sweep options into the settings of each run. The main thread only. */
#pragma once

#include <jansson.h>

#include "tools/lab/options.h"

enum { SWEEP_MAX_RUNS = 10000 };

/*
 * A new array with an object {"settings": {NAME: TEXT}} for every combination; the last sweep varies fastest.
 * NULL on failure.
 */
json_t *sweep_points(const struct options *options, struct error *error);
/* Loads the lab as one of those points has it. On failure there is nothing to free. */
bool sweep_load_lab(const struct options *options, const json_t *point, struct lab_config *lab,
                    struct config_errors *errors);
