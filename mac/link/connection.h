/*
 * One end of the connection between the base station and a station: packets in, sealed PDUs out, and back.
 * It outlives the station's sessions, as its counts do. Only connection_init allocates. One thread an object.
 */
#pragma once

#include "mac/core.h"
#include "mac/link/arq_receiver.h"

/* What a PDU with one segment adds to its data. */
enum { PDU_OVERHEAD_BYTES = SEAL_BYTES + 2 + SEGMENT_HEAD_BYTES };

struct connection {
    struct core *core;
    unsigned peer;
    bool open;
    struct arq_sender sender;
    struct arq_receiver receiver;

    unsigned links;
    bool status_owed;
    unsigned status_owed_frames;
    unsigned silent_frames; /* with data unacknowledged and no status */

    uint64_t packets_accepted, packets_dropped, sent_bytes, delivered_bytes;
};

/* The connection must stay where it is. */
bool connection_init(struct connection *connection, struct core *core, unsigned peer);
void connection_free(struct connection *connection);
/* `links` is the length of its path, which sets how long it waits for things. */
void connection_open(struct connection *connection, unsigned links);
/* Drops what it holds, and refuses packets from then on. */
void connection_close(struct connection *connection);
void connection_next_frame(struct connection *connection);

bool connection_has_room(const struct connection *connection);
bool connection_send(struct connection *connection, const uint8_t *packet, size_t bytes);
/* The bytes of PDU that it would like to send now. */
size_t connection_backlog(const struct connection *connection);
/* The bytes to ask the base station for. */
size_t connection_request(const struct connection *connection);
/* Makes the next PDU carry a status, and asks for one to be sent soon. */
void connection_owe_status(struct connection *connection);

struct pdu_order {
    struct pdu_head head; /* with the management fields filled in; those that do not fit are cleared */
    unsigned tag;
    int64_t settled; /* see arq_sender_write */
    int64_t as_of;   /* see struct arq_status */
};

/* Fills all `size` bytes, with padding after the PDU. */
void connection_write(struct connection *connection, struct session *session, struct pdu_order *order,
                      uint8_t *pdu, size_t size);

/* A PDU that has proved authentic. It lasts until the next is opened. */
struct opened_pdu {
    struct pdu_head head;
    struct bit_reader segments;
};

/* False, and counted, for one that is forged, replayed or malformed. */
bool connection_unseal(struct core *core, struct session *session, const uint8_t *pdu, size_t size,
                       struct opened_pdu *opened);
void connection_read(struct connection *connection, struct opened_pdu *opened);
void connection_status(const struct connection *connection, struct peer_status *status);
