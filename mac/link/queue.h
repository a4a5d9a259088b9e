/*
 * Packets that wait for their first transmission. The queue learns how long it should be from how long they
 * wait, and tells when a flow is so far beyond that length that its old packets must go. Times are frames.
 * Only queue_init allocates. One thread an object.
 */
#pragma once

#include "mac/link/byte_ring.h"

enum { QUEUE_BYTES = 1 << 18 };

struct queued_packet {
    uint64_t number;
    uint32_t frame; /* when it came */
    uint32_t bytes;
};

struct queue {
    struct byte_ring ring;
    int64_t head, tail;
    size_t packets, bytes;
    size_t enough_bytes; /* a source that waits for room stops here */
    uint32_t frame, late_frames;
    unsigned patience_frames;
    bool filled, was_filled; /* it reached enough_bytes in this frame, and in the one before */
    bool overrun;            /* the source went on beyond enough_bytes, and it has not fallen back */
};

bool queue_init(struct queue *queue);
void queue_free(struct queue *queue);
/* For an empty queue: forgets what it has learnt. In overload no packet waits longer than the patience. */
void queue_reset(struct queue *queue, unsigned patience_frames);
void queue_next_frame(struct queue *queue);

bool queue_has_room(const struct queue *queue);
/* False if the memory is full. */
bool queue_push(struct queue *queue, uint64_t number, const uint8_t *packet, size_t bytes);
bool queue_peek(const struct queue *queue, struct queued_packet *packet);
/* `data` may be NULL. */
void queue_pop(struct queue *queue, uint8_t *data);
/* Whether the oldest packet should be dropped. */
bool queue_overdue(const struct queue *queue);
