/*
 * The sending end of ARQ. Packets, each after its two-byte length, form a byte stream that bursts cut
 * anywhere. There is no timer: a segment is lost once HARQ has finished with it and a status from a later
 * time still lacks it. Only arq_sender_init allocates. One thread an object.
 */
#pragma once

#include "mac/link/queue.h"
#include "mac/messages/pdu.h"

enum { ARQ_SEGMENTS = 256, ARQ_PACKETS = 2048, ARQ_LENGTH_BYTES = 2, ARQ_TRIES = 8 };

/* Just below the wrap of the offsets on the air, so that every session crosses it. */
#define ARQ_FIRST_OFFSET (INT64_C(0x100000000) - 0x10000)
#define ARQ_UNSETTLED INT64_MAX

enum arq_segment_state { SEGMENT_SENT, SEGMENT_LOST, SEGMENT_RECEIVED, SEGMENT_ABANDONED };

struct arq_segment {
    int64_t offset;
    int64_t settled; /* the subframe by which it has arrived or never will */
    uint16_t bytes, tag;
    uint8_t tries, state;
};

struct arq_packet {
    uint64_t number;
    int64_t end;
    bool dropped;
};

struct arq_observer {
    void *context;
    void (*sent)(void *context, uint64_t packet, unsigned tag);
    void (*dropped)(void *context, uint64_t packet);
};

struct arq_sender {
    struct queue queue;
    struct arq_observer observer;
    unsigned tries; /* 1 with ARQ off: statuses then only tell what to count as dropped */

    struct byte_ring window;
    int64_t base;     /* the start of the oldest packet that is not acknowledged */
    int64_t unsent;   /* the first byte never sent */
    int64_t end;      /* of the packets taken from the queue */
    int64_t received; /* the receiver has all before this */
    size_t lost_bytes;
    uint64_t resent_bytes;

    unsigned segment_count;
    struct arq_segment segments[ARQ_SEGMENTS]; /* by offset */
    unsigned first_packet, packet_count, dropped_count;
    struct arq_packet packets[ARQ_PACKETS];
};

bool arq_sender_init(struct arq_sender *sender, size_t window_bytes, bool enabled,
                     struct arq_observer observer);
void arq_sender_free(struct arq_sender *sender);
/* Drops every packet that it holds, and starts the stream again. */
void arq_sender_reset(struct arq_sender *sender);

/* How much more the stream can take before a status comes. */
size_t arq_sender_room(const struct arq_sender *sender);
/* What could be sent now, without the segments' heads. */
size_t arq_sender_backlog(const struct arq_sender *sender);
size_t arq_sender_held_packets(const struct arq_sender *sender);
int64_t arq_sender_floor(const struct arq_sender *sender);

/* Fills the writer with segments for the burst `tag`, lost ones first. */
void arq_sender_write(struct arq_sender *sender, struct bit_writer *writer, unsigned tag, int64_t settled);
/* HARQ has finished with a burst that was written as ARQ_UNSETTLED. */
void arq_sender_settle(struct arq_sender *sender, unsigned tag, bool delivered, int64_t now);
/* False if the status names bytes that were never sent. */
bool arq_sender_take_status(struct arq_sender *sender, const struct arq_status *status, int64_t now);
