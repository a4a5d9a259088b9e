#include "mac/link/arq_sender.h"

#include "mac/mac.h"

bool arq_sender_init(struct arq_sender *sender, size_t window_bytes, bool enabled,
                     struct arq_observer observer)
{
    sender->observer = observer;
    sender->tries = enabled ? ARQ_TRIES : 1;
    if (!queue_init(&sender->queue) || !byte_ring_init(&sender->window, window_bytes))
        return false;
    arq_sender_reset(sender);
    return true;
}

void arq_sender_free(struct arq_sender *sender)
{
    queue_free(&sender->queue);
    free(sender->window.bytes);
}

static struct arq_packet *packet_at(struct arq_sender *sender, unsigned index)
{
    return &sender->packets[(sender->first_packet + index) % ARQ_PACKETS];
}

/* The index of the packet that holds that byte. */
static unsigned find_packet(struct arq_sender *sender, int64_t offset)
{
    unsigned low = 0;
    for (unsigned high = sender->packet_count; low < high;) {
        const unsigned middle = (low + high) / 2;
        if (packet_at(sender, middle)->end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int64_t packet_start(struct arq_sender *sender, unsigned index)
{
    return index ? packet_at(sender, index - 1)->end : sender->base;
}

static void drop_packets(struct arq_sender *sender, int64_t start, int64_t end)
{
    for (unsigned i = find_packet(sender, start); i < sender->packet_count && packet_start(sender, i) < end;
         i++) {
        struct arq_packet *packet = packet_at(sender, i);
        if (packet->dropped)
            continue;
        packet->dropped = true;
        sender->dropped_count++;
        sender->observer.dropped(sender->observer.context, packet->number);
    }
}

static bool drop_oldest_queued(struct arq_sender *sender)
{
    struct queued_packet packet;
    if (!queue_peek(&sender->queue, &packet))
        return false;
    queue_pop(&sender->queue, NULL);
    sender->observer.dropped(sender->observer.context, packet.number);
    return true;
}

void arq_sender_reset(struct arq_sender *sender)
{
    drop_packets(sender, sender->base, sender->end);
    while (drop_oldest_queued(sender))
        continue;
    sender->base = sender->unsent = sender->end = sender->received = ARQ_FIRST_OFFSET;
    sender->segment_count = sender->packet_count = sender->dropped_count = 0;
    sender->lost_bytes = 0;
}

static size_t window_room(const struct arq_sender *sender)
{
    return sender->packet_count < ARQ_PACKETS ? sender->window.capacity - (size_t)(sender->end - sender->base)
                                              : 0;
}

/* New data stops early enough to leave entries for splitting lost segments. */
static bool may_send_new(const struct arq_sender *sender)
{
    return sender->segment_count < ARQ_SEGMENTS * 3 / 4;
}

size_t arq_sender_room(const struct arq_sender *sender)
{
    const size_t room = window_room(sender);
    return may_send_new(sender) && room >= MAX_PACKET_BYTES + ARQ_LENGTH_BYTES ? room : 0;
}

size_t arq_sender_backlog(const struct arq_sender *sender)
{
    const size_t queued = sender->queue.bytes + sender->queue.packets * ARQ_LENGTH_BYTES;
    const size_t begun = may_send_new(sender) ? (size_t)(sender->end - sender->unsent) : 0;
    return sender->lost_bytes + begun + MIN(queued, arq_sender_room(sender));
}

size_t arq_sender_held_packets(const struct arq_sender *sender)
{
    return sender->queue.packets + sender->packet_count - sender->dropped_count;
}

int64_t arq_sender_floor(const struct arq_sender *sender)
{
    for (unsigned i = 0; i < sender->segment_count; i++)
        if (sender->segments[i].state == SEGMENT_SENT || sender->segments[i].state == SEGMENT_LOST)
            return sender->segments[i].offset;
    return sender->unsent;
}

/* Moves packets from the queue into the stream until it has `bytes` unsent. */
static void extend_stream(struct arq_sender *sender, size_t bytes)
{
    struct queued_packet packet;
    uint8_t framed[ARQ_LENGTH_BYTES + MAX_PACKET_BYTES];
    while (queue_overdue(&sender->queue))
        drop_oldest_queued(sender);
    while ((size_t)(sender->end - sender->unsent) < bytes && queue_peek(&sender->queue, &packet) &&
           ARQ_LENGTH_BYTES + packet.bytes <= window_room(sender)) {
        framed[0] = (uint8_t)(packet.bytes >> 8);
        framed[1] = (uint8_t)packet.bytes;
        queue_pop(&sender->queue, framed + ARQ_LENGTH_BYTES);
        byte_ring_write(&sender->window, sender->end, framed, ARQ_LENGTH_BYTES + packet.bytes);
        sender->end += ARQ_LENGTH_BYTES + packet.bytes;
        *packet_at(sender, sender->packet_count++) = (struct arq_packet){packet.number, sender->end, false};
    }
}

static void send_segment(struct arq_sender *sender, struct arq_segment *segment, struct bit_writer *writer,
                         unsigned tag, int64_t settled)
{
    struct segment head = {(uint32_t)segment->offset, segment->bytes, NO_BOUNDARY, NULL};
    const int64_t end = segment->offset + segment->bytes;
    for (unsigned i = find_packet(sender, segment->offset); i < sender->packet_count; i++) {
        const int64_t start = packet_start(sender, i);
        if (start >= end)
            break;
        if (start >= segment->offset && head.boundary == NO_BOUNDARY)
            head.boundary = (uint16_t)(start - segment->offset);
        sender->observer.sent(sender->observer.context, packet_at(sender, i)->number, tag);
    }
    byte_ring_read(&sender->window, segment->offset, segment_put(writer, &head), segment->bytes);
    segment->state = SEGMENT_SENT;
    segment->tag = (uint16_t)tag;
    segment->settled = settled;
    segment->tries++;
}

static size_t data_room(const struct bit_writer *writer)
{
    const size_t bytes = bits_free_bytes(writer);
    return bytes > SEGMENT_HEAD_BYTES ? bytes - SEGMENT_HEAD_BYTES : 0;
}

static void split(struct arq_sender *sender, unsigned index, size_t bytes)
{
    struct arq_segment *segment = &sender->segments[index];
    memmove(segment + 1, segment, (sender->segment_count++ - index) * sizeof *segment);
    segment[0].bytes = (uint16_t)bytes;
    segment[1].offset += (int64_t)bytes;
    segment[1].bytes -= (uint16_t)bytes;
}

static void lose(struct arq_sender *sender, struct arq_segment *segment)
{
    if (segment->tries < sender->tries) {
        segment->state = SEGMENT_LOST;
        sender->lost_bytes += segment->bytes;
    } else {
        segment->state = SEGMENT_ABANDONED;
        drop_packets(sender, segment->offset, segment->offset + segment->bytes);
    }
}

void arq_sender_write(struct arq_sender *sender, struct bit_writer *writer, unsigned tag, int64_t settled)
{
    for (unsigned i = 0; i < sender->segment_count && sender->lost_bytes > 0 && data_room(writer) > 0; i++) {
        struct arq_segment *segment = &sender->segments[i];
        if (segment->state != SEGMENT_LOST)
            continue;
        if (segment->bytes > data_room(writer) && sender->segment_count == ARQ_SEGMENTS) {
            /* Bursts have become so small that the table cannot hold the pieces. */
            sender->lost_bytes -= segment->bytes;
            segment->tries++;
            lose(sender, segment);
            break;
        }
        if (segment->bytes > data_room(writer))
            split(sender, i, data_room(writer));
        sender->lost_bytes -= segment->bytes;
        sender->resent_bytes += segment->bytes;
        send_segment(sender, segment, writer, tag, settled);
    }
    if (!may_send_new(sender))
        return;
    extend_stream(sender, data_room(writer));
    const size_t bytes = MIN(data_room(writer), (size_t)(sender->end - sender->unsent));
    if (bytes == 0)
        return;
    struct arq_segment *segment = &sender->segments[sender->segment_count++];
    *segment = (struct arq_segment){.offset = sender->unsent, .bytes = (uint16_t)bytes};
    sender->unsent += (int64_t)bytes;
    send_segment(sender, segment, writer, tag, settled);
}

void arq_sender_settle(struct arq_sender *sender, unsigned tag, bool delivered, int64_t now)
{
    for (unsigned i = 0; i < sender->segment_count; i++) {
        struct arq_segment *segment = &sender->segments[i];
        if (segment->state != SEGMENT_SENT || segment->tag != tag || segment->settled != ARQ_UNSETTLED)
            continue;
        segment->settled = now;
        if (!delivered)
            lose(sender, segment);
    }
}

static bool in_a_range(const struct arq_status *status, int64_t next, const struct arq_segment *segment)
{
    const int64_t end = segment->offset + segment->bytes;
    for (unsigned i = 0; i < status->count; i++)
        if (segment->offset >= next + status->ranges[i].start && end <= next + status->ranges[i].end)
            return true;
    return false;
}

/* Forgets what the receiver has passed, and joins received neighbours to keep the table short. */
static void release(struct arq_sender *sender)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < sender->segment_count; i++) {
        const struct arq_segment *segment = &sender->segments[i];
        struct arq_segment *before = kept ? &sender->segments[kept - 1] : NULL;
        if (segment->offset + segment->bytes <= sender->received)
            continue;
        if (before && before->state == SEGMENT_RECEIVED && segment->state == SEGMENT_RECEIVED &&
            before->bytes + segment->bytes <= UINT16_MAX)
            before->bytes += segment->bytes;
        else
            sender->segments[kept++] = *segment;
    }
    sender->segment_count = kept;

    const int64_t needed = kept ? MIN(sender->received, sender->segments[0].offset) : sender->received;
    while (sender->packet_count > 0 && packet_at(sender, 0)->end <= needed) {
        sender->base = packet_at(sender, 0)->end;
        sender->dropped_count -= packet_at(sender, 0)->dropped;
        sender->first_packet = (sender->first_packet + 1) % ARQ_PACKETS;
        sender->packet_count--;
    }
}

bool arq_sender_take_status(struct arq_sender *sender, const struct arq_status *status, int64_t now)
{
    const int64_t next = unwrap(status->next, 32, sender->received);
    if (next > sender->unsent)
        return false;
    const int64_t as_of = unwrap(status->as_of, STATUS_TIME_BITS, now);
    const int64_t described =
        status->incomplete ? next + (status->count ? status->ranges[status->count - 1].end : 0) : INT64_MAX;
    sender->received = MAX(sender->received, next);
    for (unsigned i = 0; i < sender->segment_count; i++) {
        struct arq_segment *segment = &sender->segments[i];
        if (segment->offset + segment->bytes <= sender->received || in_a_range(status, next, segment)) {
            sender->lost_bytes -= segment->state == SEGMENT_LOST ? segment->bytes : 0;
            segment->state = SEGMENT_RECEIVED;
        } else if (segment->state == SEGMENT_SENT && segment->settled < as_of &&
                   segment->offset < described) {
            lose(sender, segment);
        }
    }
    release(sender);
    return true;
}
