/*
 * A walk that visits each of `size` places once, in equal strides round a circle. The stride is a fraction of
 * the circle that no simple ratio comes near, so any stretch of the walk covers it evenly. Plain values.
 */
#pragma once

#include <stdint.h>

enum { STRIDE_PATTERNS = 4 };

struct stride {
    uint32_t size, step, at;
};

/* `size` is at least 1. The patterns are unrelated to one another; pattern 0 starts at place 0. */
struct stride stride_over(uint32_t size, unsigned pattern);
void stride_skip(struct stride *walk, uint32_t count);

static inline uint32_t stride_next(struct stride *walk)
{
    const uint32_t place = walk->at;
    const uint32_t back = walk->size - walk->step;
    walk->at = place >= back ? place - back : place + walk->step;
    return place;
}
