#include "base/ring.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Each record follows a header with its size. One that would cross the end starts afresh, after a SKIP. */
enum { HEADER = _Alignof(max_align_t) };
#define SKIP SIZE_MAX

static size_t footprint(size_t bytes)
{
    return HEADER + (bytes + HEADER - 1) / HEADER * HEADER;
}

static size_t offset(const struct ring *ring, size_t position)
{
    return position & (ring->capacity - 1);
}

static size_t *header(const struct ring *ring, size_t position)
{
    return (void *)(ring->memory + offset(ring, position));
}

bool ring_init(struct ring *ring, size_t min_bytes, struct error *error)
{
    size_t capacity = 4 * HEADER;
    while (capacity < min_bytes)
        capacity *= 2;
    *ring = (struct ring){.memory = calloc(1, capacity), .capacity = capacity};
    return ring->memory || error_set(error, "cannot make a queue of %zu bytes: out of memory", capacity);
}

void ring_free(struct ring *ring)
{
    free(ring->memory);
    ring->memory = NULL;
}

void *ring_reserve(struct ring *ring, size_t bytes)
{
    if (bytes > ring->capacity)
        return NULL;
    const size_t written = atomic_load_explicit(&ring->written, memory_order_relaxed);
    const size_t used = written - atomic_load_explicit(&ring->read, memory_order_acquire);
    const size_t to_end = ring->capacity - offset(ring, written);
    const size_t skipped = footprint(bytes) > to_end ? to_end : 0;
    if (used + skipped + footprint(bytes) > ring->capacity)
        return NULL;
    if (skipped)
        *header(ring, written) = SKIP;
    ring->reserved = written + skipped;
    return ring->memory + offset(ring, ring->reserved) + HEADER;
}

void ring_commit(struct ring *ring, size_t bytes)
{
    *header(ring, ring->reserved) = bytes;
    atomic_store_explicit(&ring->written, ring->reserved + footprint(bytes), memory_order_release);
}

bool ring_push(struct ring *ring, const void *record, size_t bytes)
{
    void *place = ring_reserve(ring, bytes);
    if (!place)
        return false;
    memcpy(place, record, bytes);
    ring_commit(ring, bytes);
    return true;
}

/* Where the oldest record starts, given that there is one. */
static size_t oldest(const struct ring *ring)
{
    const size_t read = atomic_load_explicit(&ring->read, memory_order_relaxed);
    return *header(ring, read) == SKIP ? read + ring->capacity - offset(ring, read) : read;
}

void *ring_peek(struct ring *ring, size_t *bytes)
{
    if (atomic_load_explicit(&ring->written, memory_order_acquire) ==
        atomic_load_explicit(&ring->read, memory_order_relaxed))
        return NULL;
    const size_t position = oldest(ring);
    if (bytes)
        *bytes = *header(ring, position);
    return ring->memory + offset(ring, position) + HEADER;
}

void ring_release(struct ring *ring)
{
    const size_t position = oldest(ring);
    atomic_store_explicit(&ring->read, position + footprint(*header(ring, position)), memory_order_release);
}
