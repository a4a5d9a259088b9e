/* Prints how a subcommand ended, as text or as one JSON document. The main thread only. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "base/error.h"

/* Whether --json is among the arguments, which matters even if they are wrong. */
bool outcome_wants_json(int argc, char **argv);
/* Both return the exit status. A report with "error" is a failure with its "status". It takes the report. */
int outcome_report(json_t *report, bool json, void (*print)(const json_t *report, FILE *out));
int outcome_failure(enum exit_status status, const struct error *error, bool json);
