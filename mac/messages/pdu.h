/*
 * What a sealed PDU holds: a head, then segments of the connection's byte stream. Stream offsets travel as
 * their lowest 32 bits. The caller owns all memory. Any thread.
 */
#pragma once

#include "base/bits.h"
#include "mac/status.h"

enum {
    PDU_BACKLOG_OFFSET = 1, /* the backlog is known last, and is written over the head */
    SEGMENT_HEAD_BYTES = 8,
    MAX_STATUS_RANGES = 8,
    STATUS_TIME_BITS = 16,
    NO_BOUNDARY = UINT16_MAX,
};

/* What an ARQ receiver holds. */
struct arq_status {
    uint32_t next;   /* everything before this */
    uint16_t as_of;  /* the subframe before which it has all that will ever come */
    bool incomplete; /* it holds more beyond the last range */
    uint8_t count;
    struct {
        uint32_t start, end; /* from `next` */
    } ranges[MAX_STATUS_RANGES];
};

struct pdu_head {
    bool has_status, has_floor, has_addresses, has_quiet_cells;
    uint8_t backlog; /* see backlog_encode */
    struct arq_status status;
    uint32_t floor; /* nothing before this will be sent again; it also asks for a status */
    struct address_list addresses;
    uint32_t quiet_cells; /* those that the station has looked for and does not hear */
};

struct segment {
    uint32_t offset;
    uint16_t bytes;
    uint16_t boundary; /* where its first packet starts, or NO_BOUNDARY */
    const uint8_t *data;
};

size_t pdu_head_bytes(const struct pdu_head *head);
void pdu_head_put(struct bit_writer *writer, const struct pdu_head *head);
bool pdu_head_get(struct bit_reader *reader, struct pdu_head *head);

/* Writes the segment's head, and returns the room for its data. */
uint8_t *segment_put(struct bit_writer *writer, const struct segment *segment);
/* False at the end; the reader has then overrun if the segment made no sense. */
bool segment_get(struct bit_reader *reader, struct segment *segment);
