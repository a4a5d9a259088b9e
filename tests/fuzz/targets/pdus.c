/*
 * The contents of sealed PDUs, from a station that has its key and says what it likes: heads, statuses,
 * floors and segments, against a connection with traffic of its own.
 */
#include "mac/link/connection.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_STEPS = 1024 };
enum step { STEP_READ, STEP_SEND, STEP_WRITE, STEP_SETTLE };

static struct core core;
static struct connection connection;
static uint64_t dropped;

static void deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes)
{
    (void)context, (void)peer;
    require(packet && bytes > 0 && bytes <= MAX_PACKET_BYTES);
}

static void take_event(void *context, const struct mac_event *event)
{
    (void)context;
    require(event->packet < connection.packets_accepted);
    dropped += event->kind == MAC_PACKET_DROPPED;
}

static void check_receiver(const struct arq_receiver *receiver)
{
    int64_t end = receiver->next;
    require(receiver->range_count < ARQ_RANGES);
    for (const struct arq_range *r = receiver->ranges; r < receiver->ranges + receiver->range_count; r++) {
        require(r->start > end && r->end > r->start);
        end = r->end;
    }
    require(end - MIN(receiver->packet, receiver->next) <= (int64_t)receiver->window.capacity);
}

static void check_sender(const struct arq_sender *sender)
{
    size_t lost_bytes = 0;
    int64_t end = sender->base;
    require(sender->segment_count <= ARQ_SEGMENTS && sender->dropped_count <= sender->packet_count);
    for (const struct arq_segment *s = sender->segments; s < sender->segments + sender->segment_count; s++) {
        require(s->offset >= end && s->bytes > 0);
        end = s->offset + s->bytes;
        lost_bytes += s->state == SEGMENT_LOST ? s->bytes : 0;
    }
    require(lost_bytes == sender->lost_bytes && end <= sender->unsent && sender->unsent <= sender->end);
    require(sender->end - sender->base <= (int64_t)sender->window.capacity);
    require(dropped + arq_sender_held_packets(sender) <= connection.packets_accepted);
}

static void read_pdu(struct bit_reader *input, size_t bytes)
{
    const uint8_t *data = bits_take(input, bytes);
    struct opened_pdu opened = {.segments = bits_reader(data, data ? bytes : 0)};
    if (!pdu_head_get(&opened.segments, &opened.head))
        return;
    require(pdu_head_bytes(&opened.head) == bytes - bits_left(&opened.segments) / 8);
    connection_read(&connection, &opened);
}

static void start(bool arq)
{
    if (!core.security) {
        core.security = security_create(SECURITY_ENCRYPT, (uint8_t[ENTROPY_BYTES]){0});
        core.setup.host = (struct mac_host){.deliver = deliver, .event = take_event};
        require(core.security && connection_init(&connection, &core, 0));
    }
    connection.sender.tries = arq ? ARQ_TRIES : 1;
    connection_open(&connection, 1);
    connection.packets_accepted = dropped = 0;
    core.now = 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t packet[1 << 14];
    static uint8_t pdu[MAX_BURST_BYTES];
    struct session session = {.sends = DL};
    struct bit_reader input = bits_reader(data, size);
    start(bits_get(&input, 8) % 2);
    for (unsigned tag = 0; core.now < MOST_STEPS && bits_left(&input) > 0 && !input.overrun; core.now++) {
        const enum step step = bits_get(&input, 2);
        const size_t value = bits_get(&input, 14);
        if (step == STEP_READ) {
            read_pdu(&input, value);
        } else if (step == STEP_SEND) {
            connection_send(&connection, packet, value);
        } else if (step == STEP_WRITE) {
            struct pdu_order order = {.tag = tag++, .settled = value % 2 ? ARQ_UNSETTLED : core.now};
            connection_write(&connection, &session, &order, pdu, MIN(value, sizeof pdu));
        } else {
            arq_sender_settle(&connection.sender, value / 2, value % 2, core.now);
            connection_next_frame(&connection);
        }
        check_receiver(&connection.receiver);
        check_sender(&connection.sender);
    }
    return 0;
}
