/*
 * Planning a frame for each relay's cell. A relay map's burst is placed before its contents are known, at the
 * size that they have lately had, since afterwards the parent's band would be full. Cells are planned nearest
 * first, so that a DL burst gets its steps on all hops at once. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/state.h"

/* Whether this frame's relay maps are to be placed now, in the base station's subframe t. */
bool relay_frames_due(const struct scheduler *s, int64_t t);
/* Before the base station's bursts of subframe t. */
void relay_frames_reserve(struct scheduler *s, int64_t t);
/* After them. */
void relay_frames_plan(struct scheduler *s);
