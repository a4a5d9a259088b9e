/* Reference symbols: what they measure, how stations follow them, and the timing that comes of it. */
#include "tests/phy/modem/fixture.h"

enum { RELAY = 1, RELAY_CELL = 7, FAR_MOBILE = 2 };

static void test_reference_snr_is_right_from_minus_8_to_40_db(void **state)
{
    (void)state;
    enum { FRAMES = 8 };
    for (unsigned antennas = 1; antennas <= MAX_ANTENNAS; antennas++) {
        struct rig rig;
        start_pair(&rig, rig_cell(10000, antennas),
                   (struct air_link_config){.snr_db = 40, .cfo_hz = 7000, .distance_m = 40});
        int64_t frame = FIRST_FRAME;
        for (int snr_db = 40; snr_db >= -8; snr_db -= 8) {
            set_snr(&rig, BASE, MOBILE, subframe(&rig, frame, DL, 0), snr_db);
            double one = 0;
            double two = 0;
            for (unsigned i = 0; i < FRAMES; i++, frame++) {
                assert_true(rig_send_preamble(&rig, BASE, 0, frame));
                const struct signal_result result = rig_hear_preamble(&rig, MOBILE, 0, frame);
                assert_true(result.present && result.ok);
                assert_int_equal(result.cells_heard, 0);
                one += result.snr_db / FRAMES;
                two += result.two_stream_snr_db / FRAMES;
            }
            assert_near(one, snr_db + 10 * log10(antennas), 0.7);
            if (antennas == 2)
                assert_near(two, snr_db, 0.7);
        }
        rig_free(&rig);
    }
}

static void test_reference_snr_foretells_that_of_bursts_in_fading(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, rig_cell(10000, 2),
               (struct air_link_config){.snr_db = 22, .channel = AIR_PED_B, .speed_kmh = 3});
    for (int64_t frame = FIRST_FRAME; frame < 100; frame += 20) {
        assert_true(rig_send_preamble(&rig, BASE, 0, frame));
        const struct signal_result told = rig_hear_preamble(&rig, MOBILE, 0, frame);
        for (unsigned streams = 1; streams <= 2; streams++) {
            const int64_t t = subframe(&rig, frame, DL, streams);
            const struct signal burst =
                burst_signal(&rig, t, DL, (struct allocation){0, 48, 1, 0, 0}, QPSK, streams, 0.3);
            assert_near(carry(&rig, BASE, MOBILE, t, burst).snr_db,
                        streams == 1 ? told.snr_db : told.two_stream_snr_db, 2.5);
        }
    }
    rig_free(&rig);
}

static void hear_among_neighbours(unsigned bandwidth_khz, unsigned antennas)
{
    static const struct {
        unsigned cell;
        double snr_db, distance_m, cfo_hz;
    } others[] = {{31, 35, 100, 40}, {1, 25, 50, 0}, {17, 20, 400, -30}, {9, 8, 0, 0}, {5, -15, 0, 0}};
    struct rig_setup setup = rig_pair(rig_cell(bandwidth_khz, antennas),
                                      (struct air_link_config){.snr_db = 20, .distance_m = 150}, 1);
    for (size_t i = 0; i < ARRAY_SIZE(others); i++)
        setup.links[setup.link_count++] = (struct rig_link){
            setup.stations++,
            MOBILE,
            {.snr_db = others[i].snr_db, .distance_m = others[i].distance_m, .cfo_hz = others[i].cfo_hz}};
    struct rig rig;
    start(&rig, &setup);
    assert_true(rig_join(&rig, MOBILE, BASE, 0, JOIN_FRAMES));
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + 10; frame++) {
        const bool on_air = frame < FIRST_FRAME + 5;
        assert_true(!on_air || rig_send_preamble(&rig, BASE, 0, frame));
        for (unsigned i = 0; i < ARRAY_SIZE(others); i++)
            assert_true(rig_send_preamble(&rig, 2 + i, others[i].cell, frame));
        const struct signal_result result = rig_hear_preamble(&rig, MOBILE, 0, frame);
        assert_int_equal(result.present, on_air);
        assert_int_equal(result.cells_measured, UINT32_MAX);
        if (result.cells_heard != (1U << 31 | 1U << 1 | 1U << 17 | 1U << 9))
            fail_msg("heard %x in frame %d at %u kHz on %u antennas", result.cells_heard, (int)frame,
                     bandwidth_khz, antennas);
        if (on_air)
            assert_near(result.snr_db, 20 + 10 * log10(antennas), 1.5);
    }
    rig_free(&rig);
}

static void test_neighbours_are_heard_and_are_not_noise(void **state)
{
    (void)state;
    hear_among_neighbours(10000, 1);
    hear_among_neighbours(10000, 2);
    hear_among_neighbours(5000, 1);
}

static void test_a_neighbour_from_beyond_the_prefix_is_not_noise(void **state)
{
    (void)state;
    for (unsigned early = 0; early < 2; early++) {
        struct rig_setup setup = rig_pair(
            rig_cell(10000, 1), (struct air_link_config){.snr_db = 16, .distance_m = early ? 5000 : 0}, 1);
        setup.links[setup.link_count++] =
            (struct rig_link){setup.stations++, MOBILE, {.snr_db = 26, .distance_m = early ? 0 : 5000}};
        struct rig rig;
        start(&rig, &setup);
        assert_true(rig_join(&rig, MOBILE, BASE, 0, JOIN_FRAMES));
        for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + 10; frame++) {
            assert_true(rig_send_preamble(&rig, BASE, 0, frame) && rig_send_preamble(&rig, 2, 6, frame));
            const struct signal_result result = rig_hear_preamble(&rig, MOBILE, 0, frame);
            assert_near(result.snr_db, 16, 2);
            assert_int_equal(result.cells_heard, 1 << 6);
        }
        assert_near(phy_cfo_hz(rig.stations[MOBILE].phy), 0, 100);
        rig_free(&rig);
    }
}

/* The rig has too few stations, so one sends each cell's preamble in turn and the samples are added up. */
static void test_a_cell_is_measured_among_31_as_strong(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, rig_cell(20000, 1), (struct air_link_config){.snr_db = 20});
    struct phy *phy = rig.stations[MOBILE].phy;
    assert_true(rig_send_preamble(&rig, BASE, 0, FIRST_FRAME));
    const int64_t t = subframe(&rig, FIRST_FRAME, DL, 0);
    rig_fill(&rig, MOBILE, 0, phy_receive_needs(phy, t), rig.geometry.frame_samples);
    const float gain = 10 * AIR_NOISE_RMS * sqrtf(1728.0F / 2048) / NOMINAL_RMS;
    for (unsigned cell = 1; cell < MAX_CELLS; cell++) {
        assert_true(rig_send_preamble(&rig, BASE, cell, FIRST_FRAME + cell));
        const struct tx_span *span = &rig.stations[BASE].spans[0];
        cf32 *heard =
            sample_ring_at(rig.stations[MOBILE].rings[0], geometry_start(&rig.geometry, t) + 3 * cell);
        for (size_t n = 0; n < span->count; n++)
            heard[n] += gain * span->samples[0][n];
    }
    struct plan plan;
    const struct signal *preamble = rig_plan(&plan, t, &(struct signal){.kind = SIGNAL_PREAMBLE});
    phy_receive(phy, &plan, 0);
    assert_true(preamble->result.present);
    assert_near(preamble->result.snr_db, 20, 1);
    assert_int_equal(preamble->result.cells_heard, UINT32_MAX - 1);
    rig_free(&rig);
}

static void test_search_takes_the_strongest_or_the_named_cell(void **state)
{
    (void)state;
    struct rig_setup setup =
        rig_pair(rig_cell(10000, 1), (struct air_link_config){.snr_db = 10, .cfo_hz = 41000}, 1);
    setup.links[setup.link_count++] =
        (struct rig_link){setup.stations++, MOBILE, {.snr_db = 20, .cfo_hz = 39000}};
    struct rig rig;
    start(&rig, &setup);
    assert_true(rig_send_preamble(&rig, BASE, 3, 1) && rig_send_preamble(&rig, 2, 30, 1));
    struct phy *phy = rig.stations[MOBILE].phy;
    struct phy_lock lock;
    assert_true(phy_search(phy, ANY_CELL, rig_prepare_search(&rig, MOBILE, 1, 999), &lock));
    assert_int_equal(lock.cell, 30);
    assert_near(lock.cfo_hz, 39000, 200);
    assert_true(phy_search(phy, 3, rig_prepare_search(&rig, MOBILE, 1, 999), &lock));
    assert_int_equal(lock.cell, 3);
    assert_near(lock.cfo_hz, 41000, 300);
    assert_false(phy_search(phy, 4, rig_prepare_search(&rig, MOBILE, 1, 999), &lock));

    /* An amble is no preamble. */
    struct plan plan;
    rig_plan(&plan, subframe(&rig, 5, DL, 2), &(struct signal){.kind = SIGNAL_EARLY_AMBLE, .cell = 3});
    assert_true(rig_send(&rig, BASE, &plan));
    assert_false(phy_search(phy, ANY_CELL, rig_prepare_search(&rig, MOBILE, 5, 999), &lock));
    rig_free(&rig);
}

static struct signal_result carry_dense_burst(struct rig *rig, unsigned from, unsigned to, int64_t t,
                                              enum direction direction)
{
    const struct allocation all = {0, (uint8_t)rig->geometry.prus, 1, true, true};
    return carry(rig, from, to, t, burst_signal(rig, t, direction, all, QAM64, 1, 0.75));
}

static void test_one_preamble_in_four_frames_holds_10_ppm_through_an_outage(void **state)
{
    (void)state;
    struct rig_setup setup = rig_pair(fdd_cell(20000, 1), (struct air_link_config){.snr_db = 28}, 1);
    setup.ports[BASE].ppm = -5;
    setup.ports[MOBILE].ppm = 5;
    struct rig rig;
    start(&rig, &setup);
    assert_true(rig_join(&rig, MOBILE, BASE, 0, 0));
    for (int64_t frame = 4; frame <= 200; frame += 4) {
        const bool on_air = frame <= 60 || frame > 160;
        if (frame > 8 && on_air) {
            const struct signal_result result =
                carry_dense_burst(&rig, MOBILE, BASE, subframe(&rig, frame, UL, 0) - 1, UL);
            assert_true(result.ok);
            assert_near(result.delay_samples, 0, 4);
            assert_true(carry_dense_burst(&rig, BASE, MOBILE, subframe(&rig, frame, DL, 0) - 1, DL).ok);
        }
        assert_true(!on_air || rig_send_preamble(&rig, BASE, 0, frame));
        assert_int_equal(rig_hear_preamble(&rig, MOBILE, 0, frame).present, on_air);
    }
    assert_near(phy_cfo_hz(rig.stations[MOBILE].phy), -26000, 20);
    rig_free(&rig);
}

static void test_tracking_follows_a_step_in_time(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, rig_cell(10000, 1), (struct air_link_config){.snr_db = 10});
    phy_reset(rig.stations[BASE].phy, 60);
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + 3; frame++)
        follow(&rig, frame);
    const int64_t t = subframe(&rig, FIRST_FRAME + 10, DL, 0);
    assert_near(phy_receive_needs(rig.stations[MOBILE].phy, t) - phy_receive_needs(rig.stations[BASE].phy, t),
                0, 2);
    rig_free(&rig);
}

static void send_amble(struct rig *rig, int64_t frame)
{
    struct plan plan;
    rig_plan(&plan, subframe(rig, frame, DL, 2),
             &(struct signal){.kind = frame % 8 ? SIGNAL_LATE_AMBLE : SIGNAL_EARLY_AMBLE});
    assert_true(rig_send(rig, BASE, &plan));
    rig_hear(rig, RELAY, &plan);
    assert_true(plan.signals[0].result.present);
}

static void relay_serves_its_cell(struct cell_config cell)
{
    /* 3 km are 112 samples, and 1 km 37. */
    const struct rig_setup setup = {
        .cell = cell,
        .stations = 3,
        .roles = {ROLE_BASE, ROLE_RELAY, ROLE_MOBILE},
        .ports = {{.ppm = 2}, {.ppm = -4}, {.ppm = 5}},
        .link_count = 2,
        .links = {{BASE, RELAY, {.snr_db = 30, .distance_m = 3000}},
                  {RELAY, FAR_MOBILE, {.snr_db = 30, .distance_m = 1000}}},
    };
    struct rig rig;
    start(&rig, &setup);
    assert_true(rig_join(&rig, RELAY, BASE, 0, JOIN_FRAMES));
    phy_set_uplink(rig.stations[RELAY].phy, 224, 0);
    assert_true(rig_send_preamble(&rig, RELAY, RELAY_CELL, FIRST_FRAME));
    const int64_t preamble = geometry_start(&rig.geometry, subframe(&rig, FIRST_FRAME, DL, 0));
    assert_near(air_time_at_port(rig.air, RELAY, rig.stations[RELAY].spans[0].time),
                air_time_at_port(rig.air, BASE, preamble), 2);
    const int64_t next = rig_prepare_search(&rig, FAR_MOBILE, FIRST_FRAME, rig.geometry.frame_samples / 2);
    assert_true(phy_search(rig.stations[FAR_MOBILE].phy, RELAY_CELL, next, &(struct phy_lock){0}));
    phy_set_uplink(rig.stations[FAR_MOBILE].phy, 75, -3);

    for (int64_t frame = next; frame < next + 30; frame++) {
        assert_true(rig_send_preamble(&rig, RELAY, RELAY_CELL, frame));
        assert_true(rig_hear_preamble(&rig, FAR_MOBILE, RELAY_CELL, frame).present);
        if (frame % 4 != 0)
            continue;
        assert_true(carry_dense_burst(&rig, RELAY, FAR_MOBILE, subframe(&rig, frame, DL, 1), DL).ok);
        send_amble(&rig, frame);
        assert_true(carry_dense_burst(&rig, BASE, RELAY, subframe(&rig, frame, DL, 3), DL).ok);
        const int64_t t = frame * rig.geometry.subframes + 6;
        const struct signal_result access = carry_dense_burst(&rig, FAR_MOBILE, RELAY, t, UL);
        const struct signal_result backhaul = carry_dense_burst(&rig, RELAY, BASE, t + 1, UL);
        assert_true(access.ok && backhaul.ok);
        assert_near(access.delay_samples, 0, 2);
        assert_near(backhaul.delay_samples, 0, 2);
        assert_near(access.snr_db, 27, 1.5);
    }
    rig_free(&rig);
}

static void test_a_relay_follows_ambles_and_serves_its_own_cell(void **state)
{
    (void)state;
    relay_serves_its_cell(rig_cell(10000, 1));
    relay_serves_its_cell(fdd_cell(10000, 1));
}

static void test_a_relay_on_its_parents_time_meets_a_mobile_that_follows_the_parent(void **state)
{
    (void)state;
    const struct rig_setup setup = {
        .cell = rig_cell(10000, 1),
        .stations = 3,
        .roles = {ROLE_BASE, ROLE_RELAY, ROLE_MOBILE},
        .link_count = 3,
        .links = {{BASE, RELAY, {.snr_db = 30, .distance_m = 3000}},
                  {RELAY, FAR_MOBILE, {.snr_db = 30, .distance_m = 1000}},
                  {BASE, FAR_MOBILE, {.snr_db = 10, .distance_m = 4000}}},
    };
    struct rig rig;
    start_star(&rig, &setup);
    phy_set_uplink(rig.stations[RELAY].phy, 224, 0);
    phy_set_uplink(rig.stations[FAR_MOBILE].phy, 299, 0);
    phy_keep_parent_time(rig.stations[RELAY].phy, true);
    const struct signal_result down =
        carry_dense_burst(&rig, RELAY, FAR_MOBILE, subframe(&rig, FIRST_FRAME, DL, 1), DL);
    const struct signal_result up =
        carry_dense_burst(&rig, FAR_MOBILE, RELAY, subframe(&rig, FIRST_FRAME, UL, 0), UL);
    assert_true(down.ok && up.ok);
    assert_near(down.delay_samples, 0, 2);
    assert_near(up.delay_samples, 0, 2);
    rig_free(&rig);
}

static void test_spans_keep_their_promises_while_the_advance_changes(void **state)
{
    (void)state;
    enum { SHORTEST_LEAD = 3 };
    struct rig_setup setup = rig_pair(fdd_cell(7000, 1), (struct air_link_config){.snr_db = 20}, 1);
    setup.ports[MOBILE].ppm = -10;
    struct rig rig;
    start_star(&rig, &setup);
    struct phy *phy = rig.stations[MOBILE].phy;
    struct rng rng = rng_seeded(1, 0);
    int64_t sent_until = 0;
    for (int64_t t = subframe(&rig, FIRST_FRAME, UL, 0); t < subframe(&rig, 60, UL, 0); t++) {
        const int64_t promised = phy_transmit_begins(phy, t);
        assert_true(promised >= phy_receive_needs(phy, t - SHORTEST_LEAD));
        if (geometry_index(&rig.geometry, t) == 0)
            follow(&rig, geometry_frame(&rig.geometry, t));
        phy_set_uplink(phy, (int)rng_below(&rng, 4000) - 1000, 0);
        const struct allocation allocation = {0, 4, 1, rng_chance(&rng, 0.3), rng_chance(&rng, 0.3)};
        send_seeded(&rig, MOBILE, t, burst_signal(&rig, t, UL, allocation, QPSK, 1, 0.5), 0);
        const struct tx_span *span = &rig.stations[MOBILE].spans[1];
        assert_true(span->time >= promised && span->time >= sent_until);
        const size_t used = (6U - allocation.skip_first - allocation.skip_last) * rig.geometry.symbol_samples;
        assert_true(span->count == used || (span->count < used && span->time == sent_until));
        assert_int_equal(rig.stations[MOBILE].spans[0].count, 0);
        sent_until = span->time + (int64_t)span->count;
    }
    rig_free(&rig);
}

static void test_two_relays_sending_one_burst_add_up(void **state)
{
    (void)state;
    enum { LISTENER = 3, FRAMES = 10 };
    const struct rig_setup setup = {
        .cell = rig_cell(10000, 1),
        .stations = 4,
        .roles = {ROLE_BASE, ROLE_RELAY, ROLE_RELAY, ROLE_MOBILE},
        .ports = {{.ppm = 0}, {.ppm = 3.3}, {.ppm = -2.1}, {.ppm = 1}},
        .link_count = 5,
        .links = {{BASE, 1, {.snr_db = 30}},
                  {BASE, 2, {.snr_db = 30}},
                  {BASE, LISTENER, {.snr_db = 5}},
                  {1, LISTENER, {.snr_db = 0}},
                  {2, LISTENER, {.snr_db = 0, .distance_m = 200}}},
    };
    struct rig rig;
    start_star(&rig, &setup);
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + FRAMES; frame++) {
        follow(&rig, frame);
        const int64_t t = subframe(&rig, frame, DL, 1);
        const struct signal burst =
            burst_signal(&rig, t, DL, (struct allocation){0, 48, 1, 0, 0}, QPSK, 1, 0.38);
        send_seeded(&rig, 2, t, burst, (uint64_t)t);
        assert_true(carry(&rig, 1, LISTENER, t, burst).ok);
    }
    rig_free(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_reference_snr_is_right_from_minus_8_to_40_db),
        cmocka_unit_test(test_reference_snr_foretells_that_of_bursts_in_fading),
        cmocka_unit_test(test_neighbours_are_heard_and_are_not_noise),
        cmocka_unit_test(test_a_neighbour_from_beyond_the_prefix_is_not_noise),
        cmocka_unit_test(test_a_cell_is_measured_among_31_as_strong),
        cmocka_unit_test(test_search_takes_the_strongest_or_the_named_cell),
        cmocka_unit_test(test_one_preamble_in_four_frames_holds_10_ppm_through_an_outage),
        cmocka_unit_test(test_tracking_follows_a_step_in_time),
        cmocka_unit_test(test_a_relay_follows_ambles_and_serves_its_own_cell),
        cmocka_unit_test(test_a_relay_on_its_parents_time_meets_a_mobile_that_follows_the_parent),
        cmocka_unit_test(test_spans_keep_their_promises_while_the_advance_changes),
        cmocka_unit_test(test_two_relays_sending_one_burst_add_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
