#include "mac/link/queue.h"

enum {
    FIRST_ENOUGH_BYTES = 4096,
    LEAST_ENOUGH_BYTES = 1024,
    SHORT_WAIT_FRAMES = 4,
    LONG_WAIT_FRAMES = 7,
    /* A short outage makes packets late too. A queue this small gets this long to recover from one. */
    OUTAGE_BYTES = 1 << 16,
    OUTAGE_FRAMES = 20,
};

bool queue_init(struct queue *queue)
{
    *queue = (struct queue){.enough_bytes = FIRST_ENOUGH_BYTES};
    return byte_ring_init(&queue->ring, QUEUE_BYTES);
}

void queue_free(struct queue *queue)
{
    free(queue->ring.bytes);
}

void queue_reset(struct queue *queue, unsigned patience_frames)
{
    *queue = (struct queue){
        .ring = queue->ring, .enough_bytes = FIRST_ENOUGH_BYTES, .patience_frames = patience_frames};
}

static uint32_t oldest_wait(const struct queue *queue)
{
    struct queued_packet packet;
    return queue_peek(queue, &packet) ? queue->frame - packet.frame : 0;
}

void queue_next_frame(struct queue *queue)
{
    queue->frame++;
    const uint32_t wait = oldest_wait(queue);
    if (queue->filled && wait <= SHORT_WAIT_FRAMES)
        queue->enough_bytes = MIN(queue->enough_bytes * 5 / 4, (size_t)QUEUE_BYTES / 2);
    else if (queue->filled && wait > LONG_WAIT_FRAMES)
        queue->enough_bytes = MAX(queue->enough_bytes * 15 / 16, (size_t)LEAST_ENOUGH_BYTES);
    queue->was_filled = queue->filled;
    queue->filled = queue->bytes >= queue->enough_bytes;

    if (wait >= queue->patience_frames)
        queue->late_frames++;
    else if (wait < queue->patience_frames / 2)
        queue->late_frames = 0;
}

bool queue_has_room(const struct queue *queue)
{
    return queue->bytes < queue->enough_bytes && queue->tail - queue->head < QUEUE_BYTES * 3 / 4;
}

bool queue_push(struct queue *queue, uint64_t number, const uint8_t *packet, size_t bytes)
{
    const struct queued_packet head = {number, queue->frame, (uint32_t)bytes};
    if ((size_t)(queue->tail - queue->head) + sizeof head + bytes > queue->ring.capacity)
        return false;
    byte_ring_write(&queue->ring, queue->tail, &head, sizeof head);
    byte_ring_write(&queue->ring, queue->tail + (int64_t)sizeof head, packet, bytes);
    queue->tail += (int64_t)(sizeof head + bytes);
    queue->overrun |= queue->bytes >= queue->enough_bytes;
    queue->packets++;
    queue->bytes += bytes;
    queue->filled |= queue->bytes >= queue->enough_bytes;
    return true;
}

bool queue_peek(const struct queue *queue, struct queued_packet *packet)
{
    if (queue->packets == 0)
        return false;
    byte_ring_read(&queue->ring, queue->head, packet, sizeof *packet);
    return true;
}

void queue_pop(struct queue *queue, uint8_t *data)
{
    struct queued_packet packet;
    if (!queue_peek(queue, &packet))
        return;
    if (data)
        byte_ring_read(&queue->ring, queue->head + (int64_t)sizeof packet, data, packet.bytes);
    queue->head += (int64_t)(sizeof packet + packet.bytes);
    queue->packets--;
    queue->bytes -= packet.bytes;
    queue->overrun &= queue->bytes >= queue->enough_bytes;
}

bool queue_overdue(const struct queue *queue)
{
    return queue->overrun && oldest_wait(queue) > queue->patience_frames &&
           (queue->bytes > OUTAGE_BYTES || queue->late_frames > OUTAGE_FRAMES);
}
