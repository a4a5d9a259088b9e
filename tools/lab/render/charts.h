/* The plots of the HTML report: gathers their points in bounded memory, and draws them. The main thread only.
 */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "daemon/lab/run.h"

struct charts;

/* NULL if memory ran out. Release it with free(). */
struct charts *charts_create(void);
/* After every frame of a run. */
void charts_sample(struct charts *charts, const struct lab_run *run);
/* Instead, for a sweep: plots its results against the last of its settings. */
void charts_take_sweep(struct charts *charts, const json_t *points);
/* Writes an SVG element for each plot that has points. */
void charts_draw(const struct charts *charts, FILE *out);
