/* Bytes addressed by an ever-growing offset. Its user keeps the offsets. One thread an object. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

struct byte_ring {
    uint8_t *bytes;
    size_t capacity; /* a power of two */
};

static inline bool byte_ring_init(struct byte_ring *ring, size_t capacity)
{
    *ring = (struct byte_ring){calloc(capacity, 1), capacity};
    return ring->bytes != NULL;
}

/* The usual case stands apart, so that a small count that is known when compiling costs no call. */
static inline void byte_ring_write(const struct byte_ring *ring, int64_t offset, const void *data,
                                   size_t count)
{
    const size_t start = (size_t)offset & (ring->capacity - 1);
    const size_t first = ring->capacity - start;
    if (count <= first) {
        memcpy(ring->bytes + start, data, count);
        return;
    }
    memcpy(ring->bytes + start, data, first);
    memcpy(ring->bytes, (const uint8_t *)data + first, count - first);
}

static inline void byte_ring_read(const struct byte_ring *ring, int64_t offset, void *data, size_t count)
{
    const size_t start = (size_t)offset & (ring->capacity - 1);
    const size_t first = ring->capacity - start;
    if (count <= first) {
        memcpy(data, ring->bytes + start, count);
        return;
    }
    memcpy(data, ring->bytes + start, first);
    memcpy((uint8_t *)data + first, ring->bytes, count - first);
}
