/*
 * A walk that visits each of `size` places once, in equal strides round a circle. The stride is a fraction of
 * the circle that no simple ratio comes near, so any stretch of the walk covers it evenly. Plain values.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { STRIDE_PATTERNS = 4 };

struct stride {
    uint32_t size, step, at;
};

/* `size` is at least 1. The patterns are unrelated to one another; pattern 0 starts at place 0. */
struct stride stride_over(uint32_t size, unsigned pattern);
void stride_skip(struct stride *walk, uint32_t count);
/* The next `count` places. */
void stride_list(struct stride *walk, size_t count, int32_t *places);

static inline uint32_t stride_next(struct stride *walk)
{
    const uint32_t place = walk->at;
    const uint32_t next = place + walk->step;
    walk->at = next >= walk->size ? next - walk->size : next;
    return place;
}
