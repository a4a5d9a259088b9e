#include "mac/link/arq_receiver.h"

#include "mac/mac.h"

#define UNKNOWN INT64_MAX

bool arq_receiver_init(struct arq_receiver *receiver, size_t window_bytes)
{
    arq_receiver_reset(receiver);
    return byte_ring_init(&receiver->window, window_bytes);
}

void arq_receiver_free(struct arq_receiver *receiver)
{
    free(receiver->window.bytes);
}

void arq_receiver_reset(struct arq_receiver *receiver)
{
    receiver->next = receiver->packet = ARQ_FIRST_OFFSET;
    receiver->range_count = 0;
}

static void deliver_whole_packets(struct arq_receiver *receiver)
{
    uint8_t data[MAX_PACKET_BYTES];
    while (receiver->packet != UNKNOWN && receiver->packet + ARQ_LENGTH_BYTES <= receiver->next) {
        byte_ring_read(&receiver->window, receiver->packet, data, ARQ_LENGTH_BYTES);
        const size_t bytes = (size_t)data[0] << 8 | data[1];
        const int64_t start = receiver->packet + ARQ_LENGTH_BYTES;
        if (bytes == 0 || bytes > MAX_PACKET_BYTES) {
            receiver->packet = UNKNOWN;
            return;
        }
        if (start + (int64_t)bytes > receiver->next)
            return;
        byte_ring_read(&receiver->window, start, data, bytes);
        receiver->packet = start + (int64_t)bytes;
        receiver->deliver(receiver->context, data, bytes);
    }
}

/* Takes in the first range, if it joins what came before. */
static void advance(struct arq_receiver *receiver)
{
    const struct arq_range first = receiver->ranges[0];
    if (receiver->range_count == 0 || first.start > receiver->next)
        return;
    memmove(receiver->ranges, receiver->ranges + 1, --receiver->range_count * sizeof first);
    if (receiver->packet == UNKNOWN)
        receiver->packet = first.boundary;
    receiver->next = first.end;
    deliver_whole_packets(receiver);
}

static bool add_range(struct arq_receiver *receiver, struct arq_range range)
{
    struct arq_range *ranges = receiver->ranges;
    unsigned first = 0;
    while (first < receiver->range_count && ranges[first].end < range.start)
        first++;
    unsigned after = first;
    for (; after < receiver->range_count && ranges[after].start <= range.end; after++) {
        range.start = MIN(range.start, ranges[after].start);
        range.end = MAX(range.end, ranges[after].end);
        range.boundary = MIN(range.boundary, ranges[after].boundary);
    }
    /* The last entry is kept for the segment that everything waits for. */
    if (after == first && receiver->range_count >= ARQ_RANGES - 1 && range.start > receiver->next)
        return false;
    memmove(ranges + first + 1, ranges + after, (receiver->range_count - after) * sizeof range);
    receiver->range_count += 1 + first - after;
    ranges[first] = range;
    return true;
}

void arq_receiver_take(struct arq_receiver *receiver, const struct segment *segment)
{
    const int64_t offset = unwrap(segment->offset, 32, receiver->next);
    struct arq_range range = {MAX(offset, receiver->next), offset + segment->bytes, UNKNOWN};
    if (segment->boundary != NO_BOUNDARY && offset + segment->boundary >= range.start)
        range.boundary = offset + segment->boundary;
    else if (segment->boundary != NO_BOUNDARY && receiver->packet == UNKNOWN)
        return; /* a late copy from before the floor: its other packets could not be found */
    const int64_t oldest = MIN(receiver->packet, receiver->next);
    if (range.end <= range.start || range.end - oldest > (int64_t)receiver->window.capacity ||
        !add_range(receiver, range))
        return;
    byte_ring_write(&receiver->window, range.start, segment->data + (range.start - offset),
                    (size_t)(range.end - range.start));
    advance(receiver);
}

void arq_receiver_skip_to(struct arq_receiver *receiver, uint32_t floor)
{
    const int64_t target = unwrap(floor, 32, receiver->next);
    while (receiver->next < target) {
        receiver->packet = UNKNOWN;
        receiver->next = receiver->range_count ? MIN(target, receiver->ranges[0].start) : target;
        advance(receiver);
    }
}

void arq_receiver_status(const struct arq_receiver *receiver, unsigned max_ranges, struct arq_status *status)
{
    status->next = (uint32_t)receiver->next;
    status->count = (uint8_t)MIN(receiver->range_count, MIN(max_ranges, (unsigned)MAX_STATUS_RANGES));
    status->incomplete = status->count < receiver->range_count;
    for (unsigned i = 0; i < status->count; i++) {
        status->ranges[i].start = (uint32_t)(receiver->ranges[i].start - receiver->next);
        status->ranges[i].end = (uint32_t)(receiver->ranges[i].end - receiver->next);
    }
}
