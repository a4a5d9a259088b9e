#include <string.h>

#include "mac/harq/codes.h"
#include "mac/harq/tunnel.h"
#include "tests/mac/fixture.h"

enum { TUNNEL_TAG = 100, FIRST_TAG = 200, RELAY_ID = 7, FIRST_MOBILE_ID = 20 };

/* The access relay transmits MPDU k, unless it blanks it, and hears the mobile's answer. */
static bool transmit(struct store *relay, unsigned k, unsigned answer, struct mac_counters *counts)
{
    struct ie assignment = {.type = IE_DL_ASSIGNMENT, .station = FIRST_MOBILE_ID + k, .tag = FIRST_TAG + k};
    const bool sent = tunnel_admit(relay, &assignment, RELAY_ID, counts);
    assert_int_equal(assignment.station, sent ? FIRST_MOBILE_ID + k : RELAY_ID);
    if (sent)
        code_take(store_find(relay, assignment.tag), &assignment, 0, answer);
    return sent;
}

static void test_four_mpdus_and_a_misread_report(void **state)
{
    (void)state;
    struct store base = {0};
    struct store relay = {0};
    struct mac_counters counts = {0};
    assert_true(store_init(&base, 8, 8) && store_init(&relay, 8, 8));
    struct stored *mpdus[4];
    for (unsigned k = 0; k < 4; k++) {
        mpdus[k] = store_open_burst(&base, FIRST_TAG + k, burst_size_holding(40 + 30 * k));
        memset(mpdus[k]->payload, (int)k + 1, burst_payload_bytes(mpdus[k]->size));
    }
    struct stored *sent = store_open_burst(&base, TUNNEL_TAG, burst_size_holding(450));
    tunnel_pack(sent, mpdus, 4);
    struct stored *tunnel = store_open_burst(&relay, TUNNEL_TAG, sent->size);
    memcpy(tunnel->payload, sent->payload, burst_payload_bytes(sent->size));
    assert_true(tunnel_unpack(&relay, tunnel));
    assert_memory_equal(store_find(&relay, FIRST_TAG + 3)->payload, mpdus[3]->payload, 130);

    /* Only MPDU 2 arrives: 110 100. */
    for (unsigned k = 0; k < 4; k++)
        assert_true(transmit(&relay, k, k == 2 ? CODE_ACK : CODE_NAK, &counts));
    assert_int_equal(tunnel_report(&relay, tunnel, 0, &counts), 6);
    assert_int_equal(tunnel_report(&relay, tunnel, 1, &counts), 4);

    /* 101 100 is heard, so 0, 2 and 3 are scheduled again. */
    sent->aggregated[0] = 5;
    sent->aggregated[1] = 4;
    for (unsigned k = 0; k < 4; k++)
        assert_int_equal(tunnel_delivered(sent, k), k == 1);
    assert_true(transmit(&relay, 0, CODE_ACK, &counts));
    assert_false(transmit(&relay, 2, CODE_NAK, &counts));
    assert_true(transmit(&relay, 3, CODE_ACK, &counts));
    assert_int_equal(tunnel_report(&relay, tunnel, 0, &counts), 0);
    assert_int_equal(tunnel->mpdu_count, 3);
    assert_null(store_find(&relay, FIRST_TAG + 1));
    assert_int_equal(counts.tunnel_mpdus_blanked, 1);
    assert_int_equal(counts.tunnel_mpdus_dropped, 1);
    store_free(&base);
    store_free(&relay);
}

static void test_relays_in_between_forward_reports_unchanged(void **state)
{
    (void)state;
    struct store store = {0};
    struct mac_counters counts = {0};
    assert_true(store_init(&store, 2, 8));
    struct stored *tunnel = store_open(&store, TUNNEL_TAG);
    for (unsigned value = 0; value < 8; value++) {
        tunnel->aggregated[1] = (uint8_t)value;
        assert_int_equal(tunnel_report(&store, tunnel, 1, &counts), value);
    }
    assert_int_equal(tunnel_report(&store, tunnel, 1, &counts), ALL_NAK); /* nothing new was heard */
    store_free(&store);
}

static struct bed *eight_mobiles(bool tunnel, enum relay_harq harq, bool arq)
{
    struct bed_config *config = bed_config_create();
    config->network.relay = (struct relay_config){.harq = harq, .tunnel = tunnel, .reuse = true};
    config->network.arq = arq;
    const unsigned relay = add_chain(config, 2);
    for (unsigned i = 0; i < 8; i++)
        config->stations[add_mobile(config, relay, 6e4, 0)].packet_bytes = 40;
    return attach(create(config));
}

static void test_aggregation_saves_feedback(void **state)
{
    (void)state;
    uint64_t channels[2];
    for (unsigned tunnel = 0; tunnel < 2; tunnel++) {
        struct bed *bed = eight_mobiles(tunnel, RELAY_END_TO_END, true);
        bed_run(bed, 300);
        assert_all_delivered(bed, 5);
        const struct mac_counters base = counters(bed, 0);
        channels[tunnel] =
            (base.ack_channels + base.aggregated_channels) * 1000 / bed_peer(bed, 5).link[DL].transmissions;
        assert_int_equal(base.aggregated_channels > 0, tunnel);
        bed_destroy(bed);
    }
    assert_true(channels[1] < channels[0] * 9 / 10);
}

static void test_arq_delivers_what_misread_reports_lose(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 3; variant++) {
        const bool arq = variant > 0;
        struct bed *bed = eight_mobiles(true, variant == 2 ? RELAY_HOP_BY_HOP : RELAY_END_TO_END, arq);
        medium_set_losses(bed_medium(bed), (struct losses){.data = 0.1, .misread = 0.03});
        bed_run(bed, 400);
        assert_true(bed_drain(bed, DRAIN_FRAMES));
        uint64_t dropped = 0;
        for (unsigned mobile = 3; mobile < 11; mobile++) {
            assert_accounted_for(bed, mobile);
            dropped += bed_flow(bed, mobile, DL)->dropped;
        }
        assert_int_equal(dropped == 0, arq);
        assert_true(counters(bed, 2).tunnel_mpdus_blanked > 0);
        assert_true(counters(bed, 2).tunnel_mpdus_dropped > 0);
        assert_no_violations(bed);
        bed_destroy(bed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_four_mpdus_and_a_misread_report),
        cmocka_unit_test(test_relays_in_between_forward_reports_unchanged),
        cmocka_unit_test(test_aggregation_saves_feedback),
        cmocka_unit_test(test_arq_delivers_what_misread_reports_lose),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
