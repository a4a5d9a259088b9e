#include "tests/mac/fixture.h"

static double mbps(const struct bed *bed, unsigned station, enum direction direction, unsigned frames)
{
    return 8.0 * (double)bed_flow(bed, station, direction)->delivered_bytes / (frames * FRAME_US);
}

static void check_bad_link(enum relay_harq harq, unsigned bad)
{
    struct bed_config *config = bed_config_create();
    config->network.relay.harq = harq;
    add_mobile(config, add_chain(config, 3), 3e5, 3e5);
    struct bed *bed = attach(create(config));
    medium_set_link_loss(bed_medium(bed), bad - 1, bad, 0.3);
    bed_run(bed, 400);
    assert_all_delivered(bed, 4);
    for (unsigned station = 1; station <= 4; station++) {
        for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
            const struct link_status link = bed_peer(bed, station).link[direction];
            if (station == bad)
                assert_true(link.retransmissions > link.transmissions / 5);
            else
                assert_true(link.retransmissions <= link.transmissions / 100);
        }
    }
    bed_destroy(bed);
}

static void test_only_the_bad_link_is_retransmitted(void **state)
{
    (void)state;
    for (unsigned bad = 1; bad <= 4; bad++) {
        check_bad_link(RELAY_END_TO_END, bad);
        check_bad_link(RELAY_HOP_BY_HOP, bad);
    }
}

static void note_codes(void *context, unsigned station, const struct mac_event *event)
{
    unsigned *codes = context;
    if (station == 1 && event->kind == MAC_FEEDBACK_SENT)
        codes[event->direction] |= 1U << event->value;
}

static void test_seven_links_use_every_code(void **state)
{
    (void)state;
    unsigned codes[DIRECTIONS] = {0, 0};
    struct bed_config *config = bed_config_create();
    config->context = codes;
    config->event = note_codes;
    const unsigned mobile = add_mobile(config, add_chain(config, MAX_LINKS - 1), 1e5, 1e5);
    struct bed *bed = attach(create(config));
    medium_set_losses(bed_medium(bed), (struct losses){.data = 0.1});
    bed_run(bed, 600);
    assert_int_equal(codes[DL], 0xFF);
    assert_int_equal(codes[UL], 0x7F); /* the base station itself sees the last link fail */
    assert_true(bed_drain(bed, DRAIN_FRAMES));
    assert_accounted_for(bed, mobile);
    assert_no_violations(bed);
    bed_destroy(bed);
}

static void test_lost_grants_and_misread_feedback_lose_nothing(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    add_mobile(config, 0, GREEDY, GREEDY);
    struct bed *bed = attach(create(config));
    medium_set_losses(bed_medium(bed),
                      (struct losses){.data = 0.2, .maps = 0.05, .feedback = 0.05, .misread = 0.1});
    bed_run(bed, 400);
    assert_true(counters(bed, 0).ul_synchronous_retransmissions > 100);
    assert_true(counters(bed, 0).ul_granted_retransmissions > 10);
    assert_true(counters(bed, 0).arq_resent_bytes > 0);

    /* And afterwards the two ends are in step. */
    medium_set_losses(bed_medium(bed), (struct losses){0});
    bed_run(bed, 50);
    const struct peer_status before = bed_peer(bed, 1);
    bed_run(bed, 100);
    for (unsigned direction = 0; direction < DIRECTIONS; direction++)
        assert_int_equal(bed_peer(bed, 1).link[direction].retransmissions,
                         before.link[direction].retransmissions);
    assert_all_delivered(bed, 1);
    assert_no_violations(bed);
    bed_destroy(bed);
}

static void test_zones_follow_the_weaker_link_and_lose_nothing(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 3; variant++) {
        const bool weak_access = variant == 0;
        struct bed_config *config = bed_config_create();
        config->network.cell.duplex = DUPLEX_FDD;
        config->network.arq = false;
        config->network.harq.max_retransmissions = MAX_RETRANSMISSIONS;
        config->network.relay.dl_access_subframes = config->network.relay.ul_access_subframes =
            variant == 2 ? 5 : 0;
        add_mobile(config, add_chain(config, 1), GREEDY, GREEDY);
        config->stations[weak_access ? 2 : 1].snr_db = 8;
        struct bed *bed = attach(create(config));
        bed_run(bed, 400);
        const struct mac_status status = bed_status(bed, 0);
        assert_int_equal(status.dl_access_subframes > 4, variant != 1);
        assert_int_equal(status.ul_access_subframes > 4, variant != 1);
        assert_int_equal(status.counters.zone_changes > 0, variant != 2);
        assert_int_equal(status.counters.harq_abandoned, 0);
        assert_all_delivered(bed, 2);
        assert_no_violations(bed);
        bed_destroy(bed);
    }
}

static void test_cells_out_of_earshot_share_prus(void **state)
{
    (void)state;
    double total[3];
    for (unsigned variant = 0; variant < 3; variant++) {
        struct bed_config *config = bed_config_create();
        config->network.relay.reuse = variant != 1;
        const unsigned relayed = add_mobile(config, add_chain(config, 1), GREEDY, 0);
        const unsigned direct = add_mobile(config, 0, GREEDY, 0);
        struct bed *bed = create(config);
        if (variant == 2)
            medium_link(bed_medium(bed), direct, 1, 5);
        bed_run(attach(bed), 400);
        total[variant] = mbps(bed, relayed, DL, 400) + mbps(bed, direct, DL, 400);
        assert_no_violations(bed);
        bed_destroy(bed);
    }
    assert_true(total[0] > 1.1 * total[1]);
    assert_true(total[0] > 1.1 * total[2]);
}

static void test_shares_are_proportionally_fair(void **state)
{
    (void)state;
    double alone[2][DIRECTIONS];
    for (unsigned variant = 0; variant < 3; variant++) {
        struct bed_config *config = bed_config_create();
        for (unsigned mobile = 0; mobile < 2; mobile++) {
            const double rate = variant == mobile || variant == 2 ? GREEDY : 0;
            config->stations[add_mobile(config, 0, rate, rate)].snr_db = mobile ? 10 : GOOD_DB;
        }
        struct bed *bed = attach(create(config));
        bed_run(bed, 400);
        for (unsigned i = 0; i < 2 * DIRECTIONS; i++) {
            const double got = mbps(bed, 1 + i / 2, i % 2, 400);
            if (variant == i / 2)
                alone[variant][i % 2] = got;
            else if (variant == 2)
                assert_float_equal(got / alone[i / 2][i % 2], 0.5, 0.08);
        }
        bed_destroy(bed);
    }
}

static void test_a_sleeper_wakes_for_two_subframes(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    config->stations[add_mobile(config, 0, GREEDY, GREEDY)].power_saving = true;
    add_mobile(config, 0, GREEDY, GREEDY);
    struct bed *bed = attach(create(config));
    bed_run(bed, 20);
    const struct mac_counters before = counters(bed, 1);
    bed_run(bed, 200);
    assert_in_range(counters(bed, 1).subframes_awake - before.subframes_awake, 200, 2 * 200);
    assert_true(mbps(bed, 1, DL, 220) > 1 && mbps(bed, 1, UL, 220) > 1);
    assert_all_delivered(bed, 1);
    bed_destroy(bed);
}

/* A station leaves out whatever it is given too little time for, so that would show as retransmissions. */
static void test_a_slow_mobile_gets_its_own_timing(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    config->network.harq.tproc = MIN_TPROC;
    config->stations[add_mobile(config, 0, GREEDY, GREEDY)].tproc = MAX_TPROC;
    add_mobile(config, 0, GREEDY, GREEDY);
    struct bed *bed = attach(create(config));
    bed_run(bed, 200);
    for (unsigned i = 0; i < 2 * DIRECTIONS; i++) {
        assert_int_equal(bed_peer(bed, 1 + i / 2).link[i % 2].retransmissions, 0);
        assert_true(mbps(bed, 1 + i / 2, i % 2, 200) > 4);
    }
    assert_int_equal(mac_lead(bed_mac(bed, 1)), MAX_TPROC + 1);
    struct peer_status own;
    mac_peer_status(bed_mac(bed, 1), 0, &own);
    assert_true(own.link[DL].transmissions >= bed_peer(bed, 1).link[DL].transmissions);
    assert_int_equal(own.link[UL].retransmissions, 0);
    assert_int_equal(own.link[UL].streams, 1);
    bed_destroy(bed);
}

static unsigned latency_ms(const struct bed_flow *flow, unsigned percent)
{
    unsigned frames = 0;
    for (uint64_t count = flow->latency[0]; count * 100 < flow->delivered * percent;)
        count += flow->latency[++frames];
    return (frames + 1) * FRAME_US / 1000;
}

static void test_an_overloaded_flow_stays_quick_and_starves_nobody(void **state)
{
    (void)state;
    static const double overloads_bps[] = {8e6, 3e7, 2e8};
    for (size_t i = 0; i < ARRAY_SIZE(overloads_bps); i++) {
        struct bed_config *config = bed_config_create();
        config->stations[add_mobile(config, 0, overloads_bps[i], overloads_bps[i])].snr_db = 5;
        add_mobile(config, 0, 1e6, 1e6);
        struct bed *bed = attach(create(config));
        bed_run(bed, 600);
        assert_all_delivered(bed, 2);
        assert_accounted_for(bed, 1);
        for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
            assert_true(bed_flow(bed, 1, direction)->dropped > 0);
            assert_in_range(latency_ms(bed_flow(bed, 1, direction), 99), 1, 100);
            assert_in_range(latency_ms(bed_flow(bed, 2, direction), 99), 1, 50);
        }
        bed_destroy(bed);
    }
}

static void test_overload_adds_little_to_the_longest_path(void **state)
{
    (void)state;
    unsigned medians_ms[2];
    for (unsigned overloaded = 0; overloaded < 2; overloaded++) {
        struct bed_config *config = bed_config_create();
        const unsigned mobile =
            add_mobile(config, add_chain(config, MAX_LINKS - 1), 0, overloaded ? 4e6 : 2e5);
        struct bed *bed = attach(create(config));
        bed_run(bed, 1000);
        assert_int_equal(bed_flow(bed, mobile, UL)->dropped > 0, overloaded);
        medians_ms[overloaded] = latency_ms(bed_flow(bed, mobile, UL), 50);
        bed_destroy(bed);
    }
    assert_in_range(medians_ms[1], medians_ms[0], medians_ms[0] + 100);
}

static void test_a_short_outage_loses_nothing(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    add_mobile(config, add_chain(config, 1), 2e6, 1e6);
    struct bed *bed = attach(create(config));
    bed_run(bed, 100);
    medium_link(bed_medium(bed), 0, 1, NO_LINK_DB);
    bed_run(bed, 10);
    medium_link(bed_medium(bed), 0, 1, GOOD_DB);
    bed_run(bed, 100);
    assert_all_delivered(bed, 2);
    assert_int_equal(counters(bed, 0).entries, 2);
    bed_destroy(bed);
}

static void test_a_sudden_fall_in_snr_detaches_nobody(void **state)
{
    (void)state;
    for (unsigned station = 1; station <= 3; station++) {
        struct bed_config *config = bed_config_create();
        add_mobile(config, add_chain(config, 2), GREEDY, GREEDY);
        struct bed *bed = attach(create(config));
        bed_run(bed, 100);
        medium_link(bed_medium(bed), station - 1, station, 4);
        bed_run(bed, 300);
        assert_int_equal(counters(bed, 0).entries, 3);
        assert_all_delivered(bed, 3);
        bed_destroy(bed);
    }
}

static void test_everyone_returns_after_any_restart_or_outage(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    add_mobile(config, add_chain(config, 2), 2e5, 2e5);
    struct bed *bed = attach(create(config));
    for (unsigned event = 0; event < 7; event++) {
        const uint64_t entries = counters(bed, 3).entries;
        if (event < 4)
            bed_restart(bed, event);
        else
            medium_link(bed_medium(bed), event - 4, event - 3, NO_LINK_DB);
        bed_run(bed, 120);
        if (event >= 4) {
            assert_false(bed_peer(bed, 3).attached);
            medium_link(bed_medium(bed), event - 4, event - 3, GOOD_DB);
        }
        assert_true(bed_attach(bed, 300));
        assert_int_equal(counters(bed, 3).entries, entries + 1);
        const uint64_t delivered = bed_flow(bed, 3, UL)->delivered;
        bed_run(bed, 50);
        assert_true(bed_flow(bed, 3, UL)->delivered > delivered);
    }
    assert_true(bed_drain(bed, DRAIN_FRAMES));
    assert_accounted_for(bed, 3);
    bed_destroy(bed);
}

static void test_a_load_limit_sheds_grants(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    add_mobile(config, 0, GREEDY, GREEDY);
    struct bed *bed = attach(create(config));
    mac_limit_load(bed_mac(bed, 0), 25);
    bed_run(bed, 200);
    assert_float_equal(mbps(bed, 1, DL, 200), 4.5, 1);
    assert_float_equal(mbps(bed, 1, UL, 200), 3, 1);
    bed_destroy(bed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_only_the_bad_link_is_retransmitted),
        cmocka_unit_test(test_seven_links_use_every_code),
        cmocka_unit_test(test_lost_grants_and_misread_feedback_lose_nothing),
        cmocka_unit_test(test_zones_follow_the_weaker_link_and_lose_nothing),
        cmocka_unit_test(test_cells_out_of_earshot_share_prus),
        cmocka_unit_test(test_shares_are_proportionally_fair),
        cmocka_unit_test(test_a_sleeper_wakes_for_two_subframes),
        cmocka_unit_test(test_a_slow_mobile_gets_its_own_timing),
        cmocka_unit_test(test_an_overloaded_flow_stays_quick_and_starves_nobody),
        cmocka_unit_test(test_overload_adds_little_to_the_longest_path),
        cmocka_unit_test(test_a_short_outage_loses_nothing),
        cmocka_unit_test(test_a_sudden_fall_in_snr_detaches_nobody),
        cmocka_unit_test(test_everyone_returns_after_any_restart_or_outage),
        cmocka_unit_test(test_a_load_limit_sheds_grants),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
