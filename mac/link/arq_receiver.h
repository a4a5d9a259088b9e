/*
 * The receiving end of ARQ: puts the byte stream together and delivers its packets once, in order. Only
 * arq_receiver_init allocates. One thread an object.
 */
#pragma once

#include "mac/link/arq_sender.h"

enum { ARQ_RANGES = 128 };

struct arq_range {
    int64_t start, end;
    int64_t boundary; /* the start of its first packet, or INT64_MAX */
};

struct arq_receiver {
    void *context;
    void (*deliver)(void *context, const uint8_t *packet, size_t bytes);

    struct byte_ring window;
    int64_t next;   /* the first byte that is neither received nor given up */
    int64_t packet; /* the start of the next packet to deliver, or INT64_MAX after a gap */
    unsigned range_count;
    struct arq_range ranges[ARQ_RANGES]; /* what it holds beyond `next`, in order */
};

bool arq_receiver_init(struct arq_receiver *receiver, size_t window_bytes);
void arq_receiver_free(struct arq_receiver *receiver);
void arq_receiver_reset(struct arq_receiver *receiver);

/* A segment that there is no room for is ignored, and so will be sent again. */
void arq_receiver_take(struct arq_receiver *receiver, const struct segment *segment);
/* Gives up on what is missing before the floor, and delivers the whole packets there. */
void arq_receiver_skip_to(struct arq_receiver *receiver, uint32_t floor);
void arq_receiver_status(const struct arq_receiver *receiver, unsigned max_ranges, struct arq_status *status);
