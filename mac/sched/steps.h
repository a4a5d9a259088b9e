/* Planning the steps of jobs that are under way, in the cell where they wait. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/state.h"

/* Synchronous UL retransmissions, which come before all else. */
void steps_plan_synchronous(struct scheduler *s, int64_t t);
void steps_plan(struct scheduler *s, struct cell *cell, int64_t t);
/* The job's current step has been planned, and ends in subframe `end`. */
void steps_advance(struct scheduler *s, struct job *job, int64_t end);
