/*
 * A flow's packets: IPv4 and UDP to the discard port. The source port names the flow, the payload opens with
 * the packet's number and time, and every other byte follows from those. No state; any thread.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PACKET_MIN_BYTES = 36, PACKET_MAX_FLOWS = 50000 };

/* What all packets of a flow have in common. */
struct packet_shape {
    unsigned flow;
    uint32_t source, destination; /* in network order */
    size_t bytes;
};

struct packet_stamp {
    uint32_t number;
    uint32_t time_us; /* wraps after 71 minutes, which no packet outlives */
};

void packet_write(const struct packet_shape *shape, struct packet_stamp stamp, uint8_t *packet);
/* Reads what a packet claims to be. False if no flow could have sent it. */
bool packet_read(const uint8_t *packet, size_t bytes, struct packet_shape *shape, struct packet_stamp *stamp);
