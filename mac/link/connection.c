#include "mac/link/connection.h"

#include "mac/messages/report.h"

enum {
    WINDOW_BYTES = 1 << 18,
    WIDE_WINDOW_BYTES = 1 << 19,
    PATIENCE_FRAMES = 12,
    MOST_PATIENCE_FRAMES = 15,
    STATUS_WAIT_FRAMES = 3, /* a status waits this long for data to travel with */
    STATUS_BYTES = 13,
    RANGE_BYTES = 6,
    /* Grants lag requests, so a queue that its source keeps full asks for more than it holds. */
    FULL_QUEUE_FACTOR = 4,
};

static void packet_sent(void *context, uint64_t packet, unsigned tag)
{
    const struct connection *connection = context;
    core_event(connection->core, &(struct mac_event){.kind = MAC_PACKET_SENT,
                                                     .t = connection->core->now,
                                                     .peer = connection->peer,
                                                     .tag = tag,
                                                     .packet = packet});
}

static void packet_dropped(void *context, uint64_t packet)
{
    struct connection *connection = context;
    connection->packets_dropped++;
    connection->core->counters.packets_abandoned++;
    core_event(connection->core, &(struct mac_event){.kind = MAC_PACKET_DROPPED,
                                                     .t = connection->core->now,
                                                     .peer = connection->peer,
                                                     .packet = packet});
}

static void packet_arrived(void *context, const uint8_t *packet, size_t bytes)
{
    struct connection *connection = context;
    const struct mac_host *host = &connection->core->setup.host;
    connection->delivered_bytes += bytes;
    connection->core->counters.packets_delivered++;
    host->deliver(host->context, connection->peer, packet, bytes);
}

bool connection_init(struct connection *connection, struct core *core, unsigned peer)
{
    const size_t window =
        core->geometry.prus * core->geometry.antennas >= MAX_PRUS ? WIDE_WINDOW_BYTES : WINDOW_BYTES;
    connection->core = core;
    connection->peer = peer;
    connection->receiver.context = connection;
    connection->receiver.deliver = packet_arrived;
    return arq_sender_init(&connection->sender, window, core->setup.network.arq,
                           (struct arq_observer){connection, packet_sent, packet_dropped}) &&
           arq_receiver_init(&connection->receiver, window);
}

void connection_free(struct connection *connection)
{
    arq_sender_free(&connection->sender);
    arq_receiver_free(&connection->receiver);
}

void connection_open(struct connection *connection, unsigned links)
{
    connection_close(connection);
    connection->open = true;
    connection->links = links;
    /* On a long path, a request and its grant alone take longer than the usual patience. */
    const bool requests = connection->core->setup.station.role != ROLE_BASE;
    queue_reset(
        &connection->sender.queue,
        MAX((unsigned)PATIENCE_FRAMES, requests ? MIN(3 + 5 * links, (unsigned)MOST_PATIENCE_FRAMES) : 0));
}

void connection_close(struct connection *connection)
{
    arq_sender_reset(&connection->sender);
    arq_receiver_reset(&connection->receiver);
    connection->open = connection->status_owed = false;
    connection->status_owed_frames = connection->silent_frames = 0;
}

static bool awaits_status(const struct connection *connection)
{
    return connection->sender.received < connection->sender.unsent;
}

void connection_next_frame(struct connection *connection)
{
    queue_next_frame(&connection->sender.queue);
    connection->status_owed_frames += connection->status_owed;
    connection->silent_frames = awaits_status(connection) ? connection->silent_frames + 1 : 0;
}

bool connection_has_room(const struct connection *connection)
{
    return connection->open && queue_has_room(&connection->sender.queue);
}

bool connection_send(struct connection *connection, const uint8_t *packet, size_t bytes)
{
    if (!connection->open || bytes == 0 || bytes > MAX_PACKET_BYTES ||
        !queue_push(&connection->sender.queue, connection->packets_accepted, packet, bytes)) {
        connection->packets_dropped++;
        connection->core->counters.packets_refused++;
        return false;
    }
    connection->packets_accepted++;
    connection->sent_bytes += bytes;
    connection->core->counters.packets_sent++;
    return true;
}

/* The last PDU of a flow, or the status that answers it, may have been lost. */
static bool must_ask_for_status(const struct connection *connection)
{
    return connection->silent_frames > 8 + 6 * connection->links;
}

size_t connection_backlog(const struct connection *connection)
{
    const size_t data = arq_sender_backlog(&connection->sender);
    if (data == 0 && connection->status_owed_frames < STATUS_WAIT_FRAMES && !must_ask_for_status(connection))
        return 0;
    return data + PDU_OVERHEAD_BYTES + STATUS_BYTES +
           RANGE_BYTES * MIN(connection->receiver.range_count, (unsigned)MAX_STATUS_RANGES);
}

void connection_owe_status(struct connection *connection)
{
    connection->status_owed = true;
    connection->status_owed_frames = STATUS_WAIT_FRAMES;
}

/* Adds what ARQ has to say, and cuts the head down to the room that there is. */
static void complete_head(struct connection *connection, struct pdu_order *order, size_t room)
{
    struct pdu_head *head = &order->head;
    const int64_t floor = arq_sender_floor(&connection->sender);
    head->floor = (uint32_t)floor;
    head->has_floor = floor > connection->sender.received || must_ask_for_status(connection);
    head->has_status = connection->status_owed;
    if (pdu_head_bytes(head) > room)
        head->has_addresses = false;
    if (head->has_status) {
        const size_t spare = room - MIN(room, pdu_head_bytes(head));
        arq_receiver_status(&connection->receiver, (unsigned)(spare / RANGE_BYTES), &head->status);
        head->status.as_of = (uint16_t)order->as_of;
    }
    if (pdu_head_bytes(head) > room)
        *head = (struct pdu_head){0};
    if (head->has_status) {
        connection->status_owed = false;
        connection->status_owed_frames = 0;
    }
    if (head->has_floor)
        connection->silent_frames = 0;
}

void connection_write(struct connection *connection, struct session *session, struct pdu_order *order,
                      uint8_t *pdu, size_t size)
{
    size_t length = 0;
    if (size >= PDU_OVERHEAD_BYTES) {
        struct arq_sender *sender = &connection->sender;
        struct bit_writer writer = bits_writer(pdu + SEAL_HEAD_BYTES, size - SEAL_BYTES);
        complete_head(connection, order, bits_free_bytes(&writer));
        pdu_head_put(&writer, &order->head);
        arq_sender_write(sender, &writer, order->tag, order->settled);
        connection->core->counters.arq_resent_bytes += sender->resent_bytes;
        sender->resent_bytes = 0;
        writer.data[PDU_BACKLOG_OFFSET] = backlog_encode(connection_request(connection));
        length = session_seal(connection->core->security, session, pdu, bits_written_bytes(&writer));
    }
    memset(pdu + length, 0, size - length);
}

size_t connection_request(const struct connection *connection)
{
    const struct queue *queue = &connection->sender.queue;
    const size_t backlog = connection_backlog(connection);
    if (!queue->filled && !queue->was_filled)
        return backlog;
    return MAX(backlog, MIN(FULL_QUEUE_FACTOR * queue->enough_bytes, arq_sender_room(&connection->sender)));
}

bool connection_unseal(struct core *core, struct session *session, const uint8_t *pdu, size_t size,
                       struct opened_pdu *opened)
{
    size_t bytes = 0;
    const enum open_result result = session_open(core->security, session, pdu, size, core->plaintext, &bytes);
    core->counters.pdus_forged += result == OPEN_FORGED;
    core->counters.pdus_replayed += result == OPEN_REPLAYED;
    if (result != OPEN_OK)
        return false;
    opened->segments = bits_reader(core->plaintext, bytes);
    if (pdu_head_get(&opened->segments, &opened->head))
        return true;
    core->counters.messages_malformed++;
    return false;
}

void connection_read(struct connection *connection, struct opened_pdu *opened)
{
    struct core *core = connection->core;
    if (opened->head.has_status) {
        connection->silent_frames = 0;
        if (!arq_sender_take_status(&connection->sender, &opened->head.status, core->now))
            core->counters.messages_malformed++;
    }
    struct segment segment;
    while (segment_get(&opened->segments, &segment)) {
        arq_receiver_take(&connection->receiver, &segment);
        connection->status_owed = true;
    }
    core->counters.messages_malformed += opened->segments.overrun;
    if (opened->head.has_floor) {
        arq_receiver_skip_to(&connection->receiver, opened->head.floor);
        connection->status_owed = true;
    }
}

void connection_status(const struct connection *connection, struct peer_status *status)
{
    status->sent_bytes = connection->sent_bytes;
    status->delivered_bytes = connection->delivered_bytes;
    status->packets_dropped = connection->packets_dropped;
    status->packets_held = arq_sender_held_packets(&connection->sender);
    status->queued_bytes = connection->sender.queue.bytes;
}
