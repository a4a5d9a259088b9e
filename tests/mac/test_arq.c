/* An ARQ sender and receiver alone, over a seeded channel that loses, repeats and reorders both ways. */
#include <stdlib.h>
#include <string.h>

#include "base/rng.h"
#include "mac/link/arq_receiver.h"
#include "mac/mac.h"
#include "tests/support/test.h"

enum {
    WINDOW_BYTES = 1 << 15,
    PACKETS = 400,
    SLOTS = 256,
    MOST_BURST_BYTES = 3000,
    MOST_STEPS = 400000,
    SEEDS = 8
};
enum { DELIVERED = 1, DROPPED = 2 };

struct channel {
    bool arq;
    double loss, repeat;
    unsigned delay;    /* the longest, as the sender knows it */
    unsigned overstay; /* how much longer a message may really take */
    unsigned burst_bytes, packet_bytes;
    bool harq; /* the sender hears each burst's fate, wrongly one time in ten */
};

struct message {
    int64_t due; /* 0: the slot is free */
    enum { BURST, STATUS, VERDICT } kind;
    struct arq_status status;
    uint32_t floor;
    unsigned tag;
    bool delivered;
    size_t bytes;
    uint8_t data[MOST_BURST_BYTES];
};

struct trial {
    struct channel channel;
    struct rng rng;
    int64_t now;
    struct arq_sender sender;
    struct arq_receiver receiver;
    unsigned offered, expected;
    uint8_t fates[PACKETS];
    struct message messages[SLOTS];
};

static size_t make_packet(const struct trial *trial, uint16_t number, uint8_t packet[MAX_PACKET_BYTES])
{
    struct rng rng = rng_seeded(number, 1);
    const size_t bytes = sizeof number + rng_below(&rng, trial->channel.packet_bytes - 1);
    for (size_t i = 0; i < bytes; i++)
        packet[i] = (uint8_t)(number + i + i / 251);
    memcpy(packet, &number, sizeof number);
    return bytes;
}

static void deliver(void *context, const uint8_t *packet, size_t bytes)
{
    struct trial *trial = context;
    uint8_t sent[MAX_PACKET_BYTES];
    uint16_t number;
    memcpy(&number, packet, sizeof number);
    assert_in_range(number, trial->expected, trial->offered - 1);
    assert_int_equal(bytes, make_packet(trial, number, sent));
    assert_memory_equal(packet, sent, bytes);
    trial->fates[number] |= DELIVERED;
    trial->expected = number + 1U;
}

static void note_sent(void *context, uint64_t packet, unsigned tag)
{
    const struct trial *trial = context;
    (void)tag;
    assert_true(packet < trial->offered);
}

static void note_dropped(void *context, uint64_t packet)
{
    struct trial *trial = context;
    assert_false(trial->fates[packet] & DROPPED);
    trial->fates[packet] |= DROPPED;
}

static void put(struct trial *trial, const struct message *message, unsigned delay)
{
    struct message *slot = trial->messages;
    while (slot->due)
        assert_true(++slot < trial->messages + SLOTS);
    memcpy(slot, message, offsetof(struct message, data) + message->bytes);
    slot->due = trial->now + delay;
}

/* Whether it will arrive. */
static bool transmit(struct trial *trial, const struct message *message)
{
    const struct channel *channel = &trial->channel;
    if (rng_chance(&trial->rng, channel->loss))
        return false;
    for (unsigned copies = 1 + rng_chance(&trial->rng, channel->repeat); copies > 0; copies--)
        put(trial, message, 1 + rng_below(&trial->rng, channel->delay + channel->overstay));
    return true;
}

static void send_burst(struct trial *trial)
{
    const struct channel *channel = &trial->channel;
    struct message message = {.kind = BURST, .floor = (uint32_t)arq_sender_floor(&trial->sender)};
    struct bit_writer writer = bits_writer(message.data, 1 + rng_below(&trial->rng, channel->burst_bytes));
    message.tag = (uint16_t)trial->now;
    arq_sender_write(&trial->sender, &writer, message.tag,
                     channel->harq ? ARQ_UNSETTLED : trial->now + channel->delay);
    assert_false(writer.overrun);
    message.bytes = bits_written_bytes(&writer);
    message.delivered = transmit(trial, &message) != rng_chance(&trial->rng, 0.1);
    message.kind = VERDICT;
    if (channel->harq)
        put(trial, &message, channel->delay);
}

static void send_status(struct trial *trial)
{
    struct message message = {.kind = STATUS, .status.as_of = (uint16_t)trial->now};
    arq_receiver_status(&trial->receiver, rng_below(&trial->rng, MAX_STATUS_RANGES + 1), &message.status);
    transmit(trial, &message);
}

static void take(struct trial *trial, const struct message *message)
{
    if (message->kind == STATUS) {
        assert_true(arq_sender_take_status(&trial->sender, &message->status, trial->now));
    } else if (message->kind == VERDICT) {
        arq_sender_settle(&trial->sender, message->tag, message->delivered, trial->now);
    } else {
        struct bit_reader reader = bits_reader(message->data, message->bytes);
        for (struct segment segment; segment_get(&reader, &segment);)
            arq_receiver_take(&trial->receiver, &segment);
        assert_false(reader.overrun);
        arq_receiver_skip_to(&trial->receiver, message->floor);
    }
}

static void step(struct trial *trial)
{
    uint8_t packet[MAX_PACKET_BYTES];
    while (trial->offered < PACKETS && queue_has_room(&trial->sender.queue)) {
        const size_t bytes = make_packet(trial, trial->offered, packet);
        assert_true(queue_push(&trial->sender.queue, trial->offered++, packet, bytes));
    }
    for (struct message *message = trial->messages; message < trial->messages + SLOTS; message++) {
        if (message->due == trial->now) {
            take(trial, message);
            message->due = 0;
        }
    }
    send_burst(trial);
    if (rng_chance(&trial->rng, 0.5))
        send_status(trial);
}

/* Every packet arrives once, intact and in order, or the sender owns up. Returns the share that did not
 * arrive. */
static double share_lost(struct channel channel)
{
    unsigned lost = 0;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        struct trial *trial = calloc(1, sizeof *trial);
        trial->channel = channel;
        trial->rng = rng_seeded(seed, 0);
        trial->receiver = (struct arq_receiver){.context = trial, .deliver = deliver};
        assert_true(arq_sender_init(&trial->sender, WINDOW_BYTES, channel.arq,
                                    (struct arq_observer){trial, note_sent, note_dropped}));
        assert_true(arq_receiver_init(&trial->receiver, WINDOW_BYTES));
        /* The statuses' times wrap early on. */
        trial->now = UINT16_MAX - 100;
        for (unsigned steps = 0;
             trial->offered < PACKETS || trial->sender.packet_count + trial->sender.queue.packets > 0;
             trial->now++) {
            assert_true(steps++ < MOST_STEPS);
            step(trial);
        }
        for (unsigned i = 0; i < PACKETS; i++) {
            assert_true(trial->fates[i] != 0);
            lost += trial->fates[i] == DROPPED;
        }
        arq_sender_free(&trial->sender);
        arq_receiver_free(&trial->receiver);
        free(trial);
    }
    return (double)lost / (SEEDS * PACKETS);
}

static void test_moderate_loss_repeats_and_disorder_cost_no_packet(void **state)
{
    (void)state;
    for (unsigned harq = 0; harq < 2; harq++) {
        assert_true(share_lost((struct channel){true, 0.1, 0.2, 12, 0, MOST_BURST_BYTES, MAX_PACKET_BYTES,
                                                harq}) == 0);
        assert_true(share_lost((struct channel){true, 0.1, 0.2, 40, 0, MOST_BURST_BYTES, 20, harq}) == 0);
    }
}

static void test_tiny_bursts_cost_no_packet(void **state)
{
    (void)state;
    assert_true(share_lost((struct channel){true, 0.05, 0.1, 8, 0, SEGMENT_HEAD_BYTES + 8, 30, false}) == 0);
}

static void test_heavy_loss_is_owned_up_to(void **state)
{
    (void)state;
    for (unsigned harq = 0; harq < 2; harq++) {
        const double lost = share_lost((struct channel){true, 0.75, 0.1, 6, 0, 300, 300, harq});
        assert_true(lost > 0.02 && lost < 0.6);
    }
}

static void test_without_arq_only_what_the_channel_loses_is_lost(void **state)
{
    (void)state;
    assert_true(share_lost((struct channel){false, 0, 0.3, 20, 0, 1000, 300, false}) == 0);
    const double lost = share_lost((struct channel){false, 0.1, 0.3, 20, 0, 1000, 100, false});
    assert_true(lost > 0.05 && lost < 0.2);
    assert_true(share_lost((struct channel){false, 0.1, 0.3, 20, 0, 1000, 100, true}) < 0.3);
}

/* As a relay can arrange: the burst comes after the sender has cut it up, and given up on a part. */
static void test_bursts_that_are_held_back_lose_nothing_silently(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 8; variant++)
        assert_true(share_lost((struct channel){variant & 1, 0.6, 0.1, 1, variant & 4 ? 100 : 30, 200, 20,
                                                variant & 2}) < 1);
}

static void test_a_late_segment_across_the_floor_hides_no_packet(void **state)
{
    (void)state;
    struct trial *trial = calloc(1, sizeof *trial);
    trial->channel.packet_bytes = trial->offered = 2;
    trial->receiver = (struct arq_receiver){.context = trial, .deliver = deliver};
    assert_true(arq_receiver_init(&trial->receiver, WINDOW_BYTES));
    uint8_t stream[] = {0, 2, 0, 0, 0, 2, 0, 0};
    memcpy(stream + 6, &(uint16_t){1}, 2);
    const uint32_t first = (uint32_t)ARQ_FIRST_OFFSET;
    arq_receiver_skip_to(&trial->receiver, first + 3);
    arq_receiver_take(&trial->receiver, &(struct segment){first, sizeof stream, 0, stream});
    arq_receiver_take(&trial->receiver, &(struct segment){first + 3, sizeof stream - 3, 1, stream + 3});
    assert_int_equal(trial->fates[1], DELIVERED);
    arq_receiver_free(&trial->receiver);
    free(trial);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_moderate_loss_repeats_and_disorder_cost_no_packet),
        cmocka_unit_test(test_tiny_bursts_cost_no_packet),
        cmocka_unit_test(test_heavy_loss_is_owned_up_to),
        cmocka_unit_test(test_without_arq_only_what_the_channel_loses_is_lost),
        cmocka_unit_test(test_bursts_that_are_held_back_lose_nothing_silently),
        cmocka_unit_test(test_a_late_segment_across_the_floor_hides_no_packet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
