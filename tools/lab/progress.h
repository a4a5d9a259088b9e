/* A line of progress on standard error, if that is a terminal. The caller owns it. The main thread only. */
#pragma once

#include "daemon/lab/run.h"

struct progress {
    size_t run, runs; /* in a sweep: which of how many, from 1 */
    bool shown;
    double start_s, next_s;
};

void progress_begin(struct progress *progress);
/* After every frame. It draws a few times a second. */
void progress_update(struct progress *progress, const struct lab_run *run);
/* Wipes the line. */
void progress_end(const struct progress *progress);
