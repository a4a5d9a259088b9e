/*
 * Decides how much work to shed when deadlines keep being missed: decoder iterations first, which cost a
 * little sensitivity, and then grants, which cost throughput. It starts zeroed. One thread.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct overload {
    unsigned level;
    uint16_t recent; /* a bit for each of the latest frames that missed a deadline */
    unsigned calm_frames;
};

struct overload_limits {
    unsigned max_iterations, load_percent;
};

/* Takes one frame's outcome. Returns 1 if more must be shed, -1 if less, and otherwise 0. */
int overload_update(struct overload *overload, bool missed);
struct overload_limits overload_limits(const struct overload *overload);
