/* What keeps a cell's stations going: ranging responses, polls, and relays' digests. For the scheduler's
 * files. */
#pragma once

#include "mac/sched/state.h"

void control_plan(struct scheduler *s, struct cell *cell, int64_t t);
