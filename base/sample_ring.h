/*
 * The latest samples of one channel, addressed by device time. The memory is mapped twice in a row, so any
 * span up to the capacity is contiguous. The ring keeps no positions: its writer and reader, which may be
 * two threads, agree on how far it is filled.
 */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "base/samples.h"

struct sample_ring {
    cf32 *samples;
    size_t capacity; /* a power of two */
};

/* Starts as zeros. */
bool sample_ring_init(struct sample_ring *ring, size_t min_capacity, struct error *error);
/* Also takes a zeroed ring. */
void sample_ring_free(struct sample_ring *ring);

static inline cf32 *sample_ring_at(const struct sample_ring *ring, int64_t time)
{
    return ring->samples + ((uint64_t)time & (ring->capacity - 1));
}
