#include "base/histogram.h"

#include <stdatomic.h>

#include "base/util.h"

#define LARGEST ((INT64_C(1) << HISTOGRAM_RANGE_BITS) - 1)
#define LOAD(field) atomic_load_explicit(&(field), memory_order_relaxed)
/* With one writer, a load and a store do the work of a locked addition. */
#define STORE(field, value) atomic_store_explicit(&(field), value, memory_order_relaxed)

enum { STEPS = 1 << HISTOGRAM_STEP_BITS };

/* Negative values mirror the others, with -1 opposite 0. */
static unsigned bucket_of(int64_t value)
{
    const uint64_t size = (uint64_t)MIN(value < 0 ? -(value + 1) : value, LARGEST);
    const unsigned shift = size < STEPS ? 0 : 63 - (unsigned)__builtin_clzll(size) - HISTOGRAM_STEP_BITS;
    const unsigned index = shift * STEPS + (unsigned)(size >> shift);
    return value < 0 ? HISTOGRAM_SIDE - 1 - index : HISTOGRAM_SIDE + index;
}

static int64_t middle_of(unsigned bucket)
{
    const unsigned index = bucket < HISTOGRAM_SIDE ? HISTOGRAM_SIDE - 1 - bucket : bucket - HISTOGRAM_SIDE;
    const unsigned shift = index < STEPS ? 0 : index / STEPS - 1;
    const int64_t size = ((int64_t)(index - shift * STEPS) << shift) + (INT64_C(1) << shift) / 2;
    return bucket < HISTOGRAM_SIDE ? -size - 1 : size;
}

void histogram_add(struct histogram *histogram, int64_t value)
{
    const uint64_t count = LOAD(histogram->count);
    const unsigned bucket = bucket_of(value);
    if (count == 0 || value < LOAD(histogram->min))
        STORE(histogram->min, value);
    if (count == 0 || value > LOAD(histogram->max))
        STORE(histogram->max, value);
    STORE(histogram->sum, LOAD(histogram->sum) + CLAMP(value, -LARGEST, LARGEST));
    STORE(histogram->buckets[bucket], LOAD(histogram->buckets[bucket]) + 1);
    atomic_store_explicit(&histogram->count, count + 1, memory_order_release);
}

int64_t histogram_quantile(const struct histogram *histogram, double share)
{
    const uint64_t count = atomic_load_explicit(&histogram->count, memory_order_acquire);
    const int64_t min = LOAD(histogram->min);
    const int64_t max = LOAD(histogram->max);
    const uint64_t rank = (uint64_t)ceil(share * (double)count);
    if (rank <= 1)
        return min;
    if (rank >= count)
        return max;
    unsigned bucket = bucket_of(min);
    uint64_t seen = LOAD(histogram->buckets[bucket]);
    while (seen < rank && bucket + 1 < ARRAY_SIZE(histogram->buckets)) {
        bucket++;
        seen += LOAD(histogram->buckets[bucket]);
    }
    const int64_t middle = middle_of(bucket);
    return CLAMP(middle, min, max);
}

uint64_t histogram_below(const struct histogram *histogram, int64_t limit)
{
    const unsigned end = bucket_of(limit);
    uint64_t count = 0;
    for (unsigned bucket = 0; bucket < end; bucket++)
        count += LOAD(histogram->buckets[bucket]);
    return count;
}
