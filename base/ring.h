/*
 * A bounded queue of records of any size, from one writing thread to one reading thread. Records are filled
 * and read in place. Only ring_init allocates, and nothing locks or waits.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct ring {
    unsigned char *memory;
    size_t capacity;             /* bytes; a power of two */
    size_t reserved;             /* the writer's: where the record being filled starts */
    atomic_size_t written, read; /* bytes since the start */
};

/* A record may take up to about half of `min_bytes`. */
bool ring_init(struct ring *ring, size_t min_bytes, struct error *error);
/* Also takes a zeroed ring. */
void ring_free(struct ring *ring);

/* Room for a record, aligned for any type, or NULL if the ring is too full. */
void *ring_reserve(struct ring *ring, size_t bytes);
/* Hands over the first `bytes` of the latest reservation. */
void ring_commit(struct ring *ring, size_t bytes);
/* Copies a record in. False if the ring is too full. */
bool ring_push(struct ring *ring, const void *record, size_t bytes);

/* The oldest record, or NULL. `bytes` may be NULL. */
void *ring_peek(struct ring *ring, size_t *bytes);
/* Frees the record that ring_peek gave. */
void ring_release(struct ring *ring);
