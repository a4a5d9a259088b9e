/*
 * New bursts: proportional fairness picks the stations, and each burst is sized for the whole of its path.
 * For the scheduler's own files.
 */
#pragma once

#include "mac/sched/state.h"

/* DL bursts begin in the base station's cell, and UL bursts in their sender's. */
void admission_plan(struct scheduler *s, struct cell *cell, enum direction direction, int64_t t);
void admission_next_frame(struct scheduler *s);
