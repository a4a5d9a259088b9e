/* The traffic's accounts, against MACs that lose, repeat, damage and delay packets to order. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/lab/checksum.h"
#include "daemon/lab/setup.h"
#include "daemon/lab/traffic/ledger.h"
#include "daemon/lab/traffic/traffic.h"
#include "tests/support/test.h"

enum { BS, MS1, MS2, STATIONS };
enum { PACED, GREEDY_LARGE, GREEDY_SMALL, SIDEWAYS };
enum { SLOTS = 64, ROOM = 8, LIMIT = 32, PACKET_BYTES = 1000, START_US = 10000, MS = 1000 };

struct held {
    uint64_t number;
    size_t bytes;
    uint8_t data[PACKET_BYTES];
};

/* The base station's peer 0 is ms1, and its peer 1 is ms2. */
struct mac {
    struct {
        uint64_t accepted, taken, given_up;
        struct held slots[SLOTS];
    } queues[2];
};

struct bench {
    struct lab_config lab;
    struct traffic *traffic;
    struct mac macs[STATIONS];
    struct traffic_end *ends[STATIONS];
    int64_t now_us;
};

bool mac_has_room(struct mac *mac, unsigned peer)
{
    return mac->queues[peer].accepted - mac->queues[peer].taken < ROOM;
}

bool mac_send(struct mac *mac, unsigned peer, const uint8_t *packet, size_t bytes)
{
    if (mac->queues[peer].accepted - mac->queues[peer].taken == LIMIT)
        return false;
    struct held *held = &mac->queues[peer].slots[mac->queues[peer].accepted % SLOTS];
    held->number = mac->queues[peer].accepted++;
    held->bytes = bytes;
    memcpy(held->data, packet, bytes);
    return true;
}

int mac_find_peer(const struct mac *mac, const char *name)
{
    (void)mac;
    return name[2] - '1';
}

void mac_peer_status(const struct mac *mac, unsigned peer, struct peer_status *status)
{
    *status = (struct peer_status){.packets_held = mac->queues[peer].accepted - mac->queues[peer].taken -
                                                   mac->queues[peer].given_up};
}

static void advance(struct bench *bench, int64_t us)
{
    bench->now_us += us;
    for (unsigned i = 0; i < STATIONS; i++)
        traffic_feed(bench->ends[i], bench->now_us);
}

static void attach(struct bench *bench, unsigned station)
{
    traffic_event(bench->ends[station], &(struct mac_event){.kind = MAC_ATTACHED});
}

static struct held *take(struct bench *bench, unsigned station, unsigned peer)
{
    assert_true(bench->macs[station].queues[peer].taken < bench->macs[station].queues[peer].accepted);
    return &bench->macs[station].queues[peer].slots[bench->macs[station].queues[peer].taken++ % SLOTS];
}

static void deliver(struct bench *bench, unsigned station, const struct held *packet)
{
    assert_true(traffic_receive(bench->ends[station], 0, packet->data, packet->bytes));
}

static void give_up(struct bench *bench, unsigned peer, uint64_t number)
{
    traffic_event(bench->ends[BS],
                  &(struct mac_event){.kind = MAC_PACKET_DROPPED, .peer = peer, .packet = number});
}

static struct flow_results results(const struct bench *bench, unsigned flow)
{
    struct flow_results flow_results;
    traffic_results(bench->traffic, flow, bench->now_us, &flow_results);
    return flow_results;
}

static int set_up(void **state)
{
    static struct config_errors errors;
    struct error error;
    struct bench *bench = calloc(1, sizeof *bench);
    *state = bench;
    if (!bench || !lab_load(&bench->lab, "flows.conf", NULL, &errors))
        return -1;
    bench->traffic = traffic_create(&bench->lab, &error);
    if (!bench->traffic)
        return -1;
    for (unsigned i = 0; i < STATIONS; i++)
        bench->ends[i] = traffic_join(bench->traffic, i, &bench->macs[i]);
    return 0;
}

/* Every flow has started, and the paced one has offered six packets. */
static int set_up_running(void **state)
{
    if (set_up(state) != 0)
        return -1;
    for (unsigned i = 0; i < STATIONS; i++)
        attach(*state, i);
    for (unsigned ms = 0; ms < START_US / MS + 5; ms++)
        advance(*state, MS);
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    traffic_destroy(bench->traffic);
    lab_free(&bench->lab);
    free(bench);
    return 0;
}

static void flows_wait_for_both_ends(void **state)
{
    struct bench *bench = *state;
    attach(bench, BS);
    attach(bench, MS1);
    for (unsigned ms = 0; ms < 30; ms++)
        advance(bench, MS);
    assert_int_equal(results(bench, PACED).start_us, START_US);
    assert_false(results(bench, GREEDY_LARGE).started);
    assert_false(results(bench, SIDEWAYS).started);
    assert_int_equal(results(bench, SIDEWAYS).offered, 0);
}

static void a_paced_flow_keeps_its_rate_and_stops(void **state)
{
    struct bench *bench = *state;
    traffic_stop_at(bench->traffic, START_US + 1000 * MS);
    while (bench->now_us < START_US + 1100 * MS) {
        if (results(bench, PACED).delivered < results(bench, PACED).offered)
            deliver(bench, MS1, take(bench, BS, 0));
        advance(bench, MS);
    }
    const struct flow_results flow = results(bench, PACED);
    assert_int_equal(flow.offered, 1000);
    assert_int_equal(flow.delivered, 1000);
    assert_float_equal(flow.latency_p99_ms, 5.0, 0.05);
    /* The last four arrived after the stop. */
    assert_float_equal(flow.goodput_mbps, 0.8 * 0.996, 1e-6);
}

static void packets_are_valid_udp(void **state)
{
    const struct held *packet = take(*state, MS1, 0);
    static const uint8_t addresses[] = {10, 1, 0, 2, 198, 18, 0, 3};
    assert_int_equal(packet->bytes, 37);
    assert_memory_equal(packet->data + 12, addresses, sizeof addresses);
    assert_int_equal(checksum_finish(checksum_add(0, packet->data, 20)), 0);
    assert_int_equal(checksum_finish(checksum_add(17 + 17, packet->data + 12, 25)), 0);
}

static void silent_loss_is_not_counted_as_dropped(void **state)
{
    struct bench *bench = *state;
    take(bench, BS, 0);
    give_up(bench, 0, take(bench, BS, 0)->number);
    for (unsigned i = 0; i < 4; i++)
        deliver(bench, MS1, take(bench, BS, 0));
    traffic_leave(bench->ends[BS]);
    const struct flow_results flow = results(bench, PACED);
    assert_int_equal(flow.offered, 6);
    assert_int_equal(flow.delivered, 4);
    assert_int_equal(flow.dropped, 1);
}

static void delivery_outweighs_giving_up_in_either_order(void **state)
{
    struct bench *bench = *state;
    give_up(bench, 0, 0);
    deliver(bench, MS1, take(bench, BS, 0));
    deliver(bench, MS1, take(bench, BS, 0));
    give_up(bench, 0, 1);
    assert_int_equal(results(bench, PACED).delivered, 2);
    assert_int_equal(results(bench, PACED).dropped, 0);
}

static void held_packets_are_dropped_at_the_end(void **state)
{
    struct bench *bench = *state;
    static const uint8_t foreign[20] = {0x45};
    assert_true(traffic_send(bench->ends[BS], 0, foreign, sizeof foreign));
    advance(bench, MS);
    deliver(bench, MS1, take(bench, BS, 0));
    deliver(bench, MS1, &bench->macs[BS].queues[0].slots[1]); /* arrived, but not acknowledged */
    give_up(bench, 0, 4);
    bench->macs[BS].queues[0].given_up++;
    traffic_leave(bench->ends[BS]);
    assert_int_equal(results(bench, PACED).offered, 7);
    assert_int_equal(results(bench, PACED).dropped, 5);
}

static void refused_packets_are_dropped(void **state)
{
    struct bench *bench = *state;
    advance(bench, 94 * MS);
    assert_int_equal(results(bench, PACED).offered, 100);
    assert_int_equal(results(bench, PACED).dropped, 100 - LIMIT);
}

static void duplicates_and_reordering_show(void **state)
{
    struct bench *bench = *state;
    const struct held *first = take(bench, BS, 0);
    deliver(bench, MS1, take(bench, BS, 0));
    deliver(bench, MS1, first);
    deliver(bench, MS1, first);
    const struct flow_results flow = results(bench, PACED);
    assert_int_equal(flow.delivered, 2);
    assert_int_equal(flow.reordered, 1);
    assert_int_equal(flow.duplicated, 1);
}

static void any_damage_shows(void **state)
{
    struct bench *bench = *state;
    const struct held *packet = take(bench, BS, 0);
    for (size_t bit = 0; bit < packet->bytes * 8; bit++) {
        struct held damaged = *packet;
        damaged.data[bit / 8] ^= 1U << bit % 8;
        if (!traffic_receive(bench->ends[MS1], 0, damaged.data, damaged.bytes))
            traffic_count_stray(bench->ends[MS1], 0);
    }
    assert_true(traffic_receive(bench->ends[MS1], 0, packet->data, packet->bytes - 1));
    deliver(bench, MS2, packet);
    assert_int_equal(results(bench, PACED).corrupted, packet->bytes * 8 + 2);
    assert_int_equal(results(bench, PACED).delivered, 0);
}

static void flows_share_a_queue_by_bytes(void **state)
{
    struct bench *bench = *state;
    for (unsigned i = 0; i < 500; i++) {
        deliver(bench, MS2, take(bench, BS, 1));
        advance(bench, 1);
    }
    const int64_t large = (int64_t)results(bench, GREEDY_LARGE).delivered_bytes;
    assert_true(large > 90000);
    assert_true(llabs(large - (int64_t)results(bench, GREEDY_SMALL).delivered_bytes) <= PACKET_BYTES);
    assert_int_equal(results(bench, GREEDY_LARGE).dropped, 0);
}

static void the_base_station_forwards_between_mobiles(void **state)
{
    struct bench *bench = *state;
    deliver(bench, BS, take(bench, MS1, 0));
    deliver(bench, BS, take(bench, MS1, 0));
    assert_int_equal(results(bench, SIDEWAYS).delivered, 0);
    for (unsigned i = 0; i < ROOM + 1; i++)
        deliver(bench, MS2, take(bench, BS, 1));
    give_up(bench, 1, take(bench, BS, 1)->number);
    assert_int_equal(results(bench, SIDEWAYS).delivered, 1);
    assert_int_equal(results(bench, SIDEWAYS).dropped, 1);
}

static void the_ledger_runs_through_the_wrap_of_its_numbers(void **state)
{
    (void)state;
    static struct ledger ledger = {.next_number = UINT32_MAX - 10, .expected_number = UINT32_MAX - 10};
    for (unsigned i = 0; i < 3 * LEDGER_WINDOW; i++) {
        const uint32_t number = ledger_open(&ledger);
        ledger_close(&ledger, true);
        assert_true(ledger_deliver(&ledger, number));
    }
    assert_false(ledger_deliver(&ledger, 0));
    assert_int_equal(ledger.reordered, 0);
    assert_int_equal(ledger.duplicated, 1);
}

static void only_a_wrong_key_differs_from_the_base_stations(void **state)
{
    const struct bench *bench = *state;
    uint8_t keys[4][KEY_BYTES];
    assert_true(lab_find_key(&bench->lab, BS, "ms1", keys[0]) &&
                lab_find_key(&bench->lab, MS1, "ms1", keys[1]));
    assert_true(lab_find_key(&bench->lab, BS, "ms2", keys[2]) &&
                lab_find_key(&bench->lab, MS2, "ms2", keys[3]));
    assert_memory_equal(keys[0], keys[1], KEY_BYTES);
    assert_memory_not_equal(keys[0], keys[2], KEY_BYTES);
    assert_memory_not_equal(keys[2], keys[3], KEY_BYTES);
    assert_false(lab_find_key(&bench->lab, BS, "stranger", keys[0]));
}

#define RUNNING(test) cmocka_unit_test_setup_teardown(test, set_up_running, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(flows_wait_for_both_ends, set_up, tear_down),
        RUNNING(a_paced_flow_keeps_its_rate_and_stops),
        RUNNING(packets_are_valid_udp),
        RUNNING(silent_loss_is_not_counted_as_dropped),
        RUNNING(delivery_outweighs_giving_up_in_either_order),
        RUNNING(held_packets_are_dropped_at_the_end),
        RUNNING(refused_packets_are_dropped),
        RUNNING(duplicates_and_reordering_show),
        RUNNING(any_damage_shows),
        RUNNING(flows_share_a_queue_by_bytes),
        RUNNING(the_base_station_forwards_between_mobiles),
        RUNNING(only_a_wrong_key_differs_from_the_base_stations),
        cmocka_unit_test(the_ledger_runs_through_the_wrap_of_its_numbers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
