/*
 * Counts whole numbers of either sign: exactly below 128 in size, and to within 1 part in 64 up to 2^31. It
 * starts zeroed and owns no memory. One thread adds; any thread may read meanwhile.
 */
#pragma once

#include <stdint.h>

enum {
    HISTOGRAM_STEP_BITS = 6, /* each doubling has 2^6 buckets */
    HISTOGRAM_RANGE_BITS = 31,
    HISTOGRAM_SIDE = (HISTOGRAM_RANGE_BITS - HISTOGRAM_STEP_BITS + 1) << HISTOGRAM_STEP_BITS,
};

struct histogram {
    _Atomic uint64_t count;
    _Atomic int64_t sum, min, max;
    _Atomic uint64_t buckets[2 * HISTOGRAM_SIDE];
};

void histogram_add(struct histogram *histogram, int64_t value);
/* The value that `share` of all do not exceed: 0 gives the least, 1 the greatest. 0 if it is empty. */
int64_t histogram_quantile(const struct histogram *histogram, double share);
/* How many values lie in buckets below that of `limit`. */
uint64_t histogram_below(const struct histogram *histogram, int64_t limit);
