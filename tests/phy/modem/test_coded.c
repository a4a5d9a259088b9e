/* Headers, control messages and bursts over the air. */
#include "tests/phy/modem/fixture.h"

static struct allocation random_allocation(const struct rig *rig, struct rng *rng)
{
    const unsigned prus = rng_chance(rng, 0.3) ? 1 : 1 + rng_below(rng, rig->geometry.prus);
    return (struct allocation){(uint8_t)rng_below(rng, rig->geometry.prus - prus + 1), (uint8_t)prus, 1,
                               rng_chance(rng, 0.5), rng_chance(rng, 0.5)};
}

static void carry_random_bursts(struct cell_config cell)
{
    struct rig rig;
    struct rng rng = rng_seeded(cell.bandwidth_khz, cell.antennas);
    start_pair(&rig, cell, (struct air_link_config){.snr_db = 35, .cfo_hz = 23456});
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + 3; frame++) {
        follow(&rig, frame);
        for (int64_t t = frame * rig.geometry.subframes + 1; geometry_frame(&rig.geometry, t) == frame; t++) {
            for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
                if (!geometry_carries(&rig.geometry, t, direction))
                    continue;
                struct signal burst = burst_signal(&rig, t, direction, random_allocation(&rig, &rng), QAM64,
                                                   1 + rng_below(&rng, cell.antennas), 5.0 / 6);
                burst.cell = (uint8_t)rng_below(&rng, MAX_CELLS);
                burst.burst.soft_buffer = (int16_t)((int)rng_below(&rng, 3) + NO_SOFT_BUFFER);
                assert_true(
                    carry(&rig, direction == DL ? BASE : MOBILE, direction == DL ? MOBILE : BASE, t, burst)
                        .ok);
            }
        }
    }
    rig_free(&rig);
}

static void test_the_densest_bursts_pass_in_every_cell_and_shape(void **state)
{
    (void)state;
    static const unsigned bandwidths_khz[] = {5000, 7000, 8750, 10000, 20000};
    for (size_t i = 0; i < ARRAY_SIZE(bandwidths_khz); i++) {
        for (unsigned antennas = 1; antennas <= MAX_ANTENNAS; antennas++) {
            carry_random_bursts(rig_cell(bandwidths_khz[i], antennas));
            carry_random_bursts(fdd_cell(bandwidths_khz[i], antennas));
        }
    }
}

static void test_a_header_leads_to_a_map_in_the_same_subframe(void **state)
{
    (void)state;
    struct rig rig;
    struct cell_config cell = rig_cell(10000, 1);
    cell.legacy_subframes = 2;
    start_pair(&rig, cell, (struct air_link_config){.snr_db = 5});
    uint8_t sent[2][20] = {{1, 2, 3}, {4, 5, 6, 7, 8, 9}};
    uint8_t heard[2][20] = {0};
    struct plan plan;
    rig_plan(&plan, subframe(&rig, FIRST_FRAME, DL, 0),
             &(struct signal){.kind = SIGNAL_HEADER, .cell = 4, .control = {sent[0], HEADER_BYTES, QPSK, 4}});
    plan.signals[plan.count++] = (struct signal){.kind = SIGNAL_CONTROL,
                                                 .cell = 4,
                                                 .allocation = {22, 4, 1, true, false},
                                                 .control = {sent[1], 20, QPSK, 77}};
    plan.signals[plan.count++] = (struct signal){.kind = SIGNAL_PREAMBLE, .cell = 4};
    assert_true(rig_send(&rig, BASE, &plan));

    plan.signals[0].control.payload = heard[0];
    plan.signals[1].control.payload = heard[1];
    plan.count = 1;
    rig_hear(&rig, MOBILE, &plan);
    plan.signals[2] = plan.signals[1];
    plan.signals[2].control.crc_mask = 78;
    plan.count = 3;
    phy_receive(rig.stations[MOBILE].phy, &plan, 1);
    assert_true(plan.signals[0].result.ok && plan.signals[1].result.ok);
    assert_memory_equal(sent, heard, sizeof sent);
    assert_near(plan.signals[0].result.snr_db, 5, 2.5);
    assert_true(plan.signals[2].result.present && !plan.signals[2].result.ok);
    rig_free(&rig);
}

static void test_long_bursts_cross_subframes_and_frames(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, fdd_cell(8750, 2), (struct air_link_config){.snr_db = 20, .cfo_hz = -4000});
    int64_t t = subframe(&rig, FIRST_FRAME, UL, 0);
    for (uint8_t subframes = 1; subframes < MAX_SUBFRAMES; t += subframes++) {
        const struct allocation allocation = {20, 9, subframes, true, true};
        assert_true(
            carry(&rig, MOBILE, BASE, t, burst_signal(&rig, t, UL, allocation, QAM16, 1 + subframes % 2, 0.7))
                .ok);
    }
    rig_free(&rig);
}

static void test_snr_and_delay_are_measured(void **state)
{
    (void)state;
    for (unsigned antennas = 1; antennas <= MAX_ANTENNAS; antennas++) {
        struct rig rig;
        /* 9.7 samples each way. */
        start_pair(&rig, rig_cell(10000, antennas),
                   (struct air_link_config){.snr_db = 40, .distance_m = 260});
        for (int64_t frame = FIRST_FRAME; frame <= FIRST_FRAME + 4; frame++) {
            const double snr_db = 40 - 10.0 * (double)(frame - FIRST_FRAME);
            const int64_t t = subframe(&rig, frame, UL, 0);
            set_snr(&rig, BASE, MOBILE, t, snr_db);
            for (unsigned streams = 1; streams <= antennas; streams++) {
                const struct signal_result result =
                    carry(&rig, MOBILE, BASE, t + streams,
                          burst_signal(&rig, t, UL, (struct allocation){3, 40, 1, 0, 0}, QPSK, streams, 0.2));
                assert_true(result.ok);
                assert_near(result.snr_db, snr_db + (streams < antennas ? 3 : 0), 1);
                assert_near(result.delay_samples, 19.4, snr_db > 5 ? 1 : 3);
            }
        }
        rig_free(&rig);
    }
}

static void test_silence_is_absent_and_weak_signals_are_present(void **state)
{
    (void)state;
    enum { FRAMES = 150 };
    struct rig rig;
    start_pair(&rig, rig_cell(10000, 1), (struct air_link_config){.snr_db = 2});
    unsigned false_alarms = 0;
    unsigned missed = 0;
    uint8_t payload[MAX_BURST_BYTES];
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + FRAMES; frame++) {
        follow(&rig, frame);
        const int64_t t = subframe(&rig, frame, UL, 0);
        missed += !carry(&rig, MOBILE, BASE, t,
                         burst_signal(&rig, t, UL, (struct allocation){7, 1, 1, 0, 0}, QPSK, 1, 0.3))
                       .present;
        struct plan plan;
        rig_plan(&plan, t + 1, NULL);
        for (uint8_t pru = 0, prus = 1; pru + prus <= 48; pru += prus, prus = 1 + plan.count % 3) {
            plan.signals[plan.count] =
                burst_signal(&rig, t, UL, (struct allocation){pru, prus, 1, 0, 0}, QPSK, 1, 0.5);
            plan.signals[plan.count++].burst.payload = payload;
        }
        rig_hear(&rig, BASE, &plan);
        for (unsigned i = 0; i < plan.count; i++) {
            false_alarms += plan.signals[i].result.present;
            assert_false(plan.signals[i].result.ok);
        }
    }
    assert_in_range(false_alarms, 0, 4); /* of 3600 */
    assert_in_range(missed, 0, 4);
    rig_free(&rig);
}

static void test_soft_bits_survive_silence_and_pilots_alone(void **state)
{
    (void)state;
    enum { SEED = 5 };
    struct rig rig;
    start_pair(&rig, fdd_cell(10000, 1), (struct air_link_config){.snr_db = 5});
    const int64_t t = subframe(&rig, FIRST_FRAME, DL, 0);
    struct signal burst = burst_signal(&rig, t, DL, (struct allocation){10, 12, 1, 0, 0}, QAM16, 1, 0.5);
    burst.burst.soft_buffer = 3;
    send_seeded(&rig, BASE, t, burst, SEED);
    struct signal_result result = hear_seeded(&rig, MOBILE, t, burst, SEED);
    assert_true(result.present && !result.ok);

    burst.burst.combine = true;
    assert_false(hear_seeded(&rig, MOBILE, t + 1, burst, SEED).present);
    struct plan plan;
    rig_plan(&plan, t + 2, &burst);
    set_snr(&rig, BASE, MOBILE, t + 2, 30);
    set_snr(&rig, BASE, MOBILE, t + 3, 5);
    assert_true(rig_send(&rig, BASE, &plan));
    result = hear_seeded(&rig, MOBILE, t + 2, burst, SEED);
    assert_true(result.present && !result.ok);
    send_seeded(&rig, BASE, t + 3, burst, SEED);
    assert_true(hear_seeded(&rig, MOBILE, t + 3, burst, SEED).ok);

    /* A new burst whose first transmission is lost must not be answered from the old one's bits. */
    burst.burst.combine = false;
    assert_false(hear_seeded(&rig, MOBILE, t + 4, burst, SEED + 1).ok);
    burst.burst.combine = true;
    for (unsigned i = 0; i < 2; i++) {
        send_seeded(&rig, BASE, t + 5 + i, burst, SEED + 1);
        assert_int_equal(hear_seeded(&rig, MOBILE, t + 5 + i, burst, SEED + 1).ok, i);
    }
    rig_free(&rig);
}

static struct rig_setup two_mobiles(double first_db, double second_db)
{
    struct rig_setup setup =
        rig_pair(rig_cell(10000, 1), (struct air_link_config){.snr_db = first_db, .cfo_hz = 9000}, 2);
    setup.roles[setup.stations++] = ROLE_MOBILE;
    setup.links[setup.link_count++] = (struct rig_link){BASE, 2, {.snr_db = second_db, .cfo_hz = -31000}};
    return setup;
}

static void test_a_neighbour_30_db_stronger_does_not_drown_a_burst(void **state)
{
    (void)state;
    struct rig rig;
    const struct rig_setup setup = two_mobiles(10, 40);
    start_star(&rig, &setup);
    for (unsigned nth = 0; nth < 3; nth++) {
        const int64_t t = subframe(&rig, FIRST_FRAME, UL, nth);
        send_seeded(&rig, 2, t, burst_signal(&rig, t, UL, (struct allocation){0, 20, 1, 0, 0}, QAM64, 1, 0.8),
                    1);
        assert_true(carry(&rig, MOBILE, BASE, t,
                          burst_signal(&rig, t, UL, (struct allocation){20, 2, 1, 0, 0}, QAM16, 1, 0.5))
                        .ok);
    }
    rig_free(&rig);
}

static void test_interference_in_a_few_prus_costs_only_those(void **state)
{
    (void)state;
    struct rig rig;
    const struct rig_setup setup = two_mobiles(20, 26);
    start_star(&rig, &setup);
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + 12; frame++) {
        const int64_t t = subframe(&rig, frame, UL, 0);
        struct signal other =
            burst_signal(&rig, t, UL, (struct allocation){(uint8_t)(frame - 10), 4, 1, 0, 0}, QAM16, 1, 0.5);
        other.cell = (uint8_t)(1 + frame - FIRST_FRAME);
        send_seeded(&rig, 2, t, other, 1);
        const struct signal_result result =
            carry(&rig, MOBILE, BASE, t,
                  burst_signal(&rig, t, UL, (struct allocation){0, 24, 1, 0, 0}, QAM16, 1, 0.6));
        assert_true(result.ok);
        assert_near(result.snr_db, 15.5, 2.5);
    }
    rig_free(&rig);
}

static void test_bursts_pass_at_120_kmh_between_poor_radios(void **state)
{
    (void)state;
    enum { FRAMES = 30 };
    for (unsigned antennas = 1; antennas <= MAX_ANTENNAS; antennas++) {
        struct rig_setup setup =
            rig_pair(rig_cell(10000, antennas),
                     (struct air_link_config){.snr_db = 28, .channel = AIR_VEH_A, .speed_kmh = 120}, 3);
        for (unsigned i = 0; i < 2; i++)
            setup.ports[i] = (struct air_port_config){"", i ? 5 : -5, 0.02, 0.2, 1, 1, 0.7};
        struct rig rig;
        start_star(&rig, &setup);
        unsigned passed = 0;
        for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + FRAMES; frame++) {
            follow(&rig, frame);
            for (enum direction direction = DL; direction < DIRECTIONS; direction++) {
                const int64_t t = subframe(&rig, frame, direction, 1);
                const struct signal burst = burst_signal(
                    &rig, t, direction, (struct allocation){16, 16, 1, 0, 0}, QAM16, antennas, 0.5);
                passed +=
                    carry(&rig, direction == DL ? BASE : MOBILE, direction == DL ? MOBILE : BASE, t, burst)
                        .ok;
            }
        }
        assert_in_range(passed, 2 * FRAMES - 2, 2 * FRAMES);
        rig_free(&rig);
    }
}

static void test_a_dc_offset_spares_the_pru_that_it_falls_in(void **state)
{
    (void)state;
    struct rig_setup setup =
        rig_pair(rig_cell(10000, 1), (struct air_link_config){.snr_db = 25, .cfo_hz = -38000}, 4);
    setup.ports[MOBILE].dc_offset = 0.05;
    struct rig rig;
    start_star(&rig, &setup);
    for (unsigned nth = 1; nth < 5; nth++) {
        const int64_t t = subframe(&rig, FIRST_FRAME, DL, nth);
        assert_true(carry(&rig, BASE, MOBILE, t,
                          burst_signal(&rig, t, DL, (struct allocation){24, 1, 1, 0, 0}, QAM64, 1, 0.8))
                        .ok);
    }
    rig_free(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_densest_bursts_pass_in_every_cell_and_shape),
        cmocka_unit_test(test_a_header_leads_to_a_map_in_the_same_subframe),
        cmocka_unit_test(test_long_bursts_cross_subframes_and_frames),
        cmocka_unit_test(test_snr_and_delay_are_measured),
        cmocka_unit_test(test_silence_is_absent_and_weak_signals_are_present),
        cmocka_unit_test(test_soft_bits_survive_silence_and_pilots_alone),
        cmocka_unit_test(test_a_neighbour_30_db_stronger_does_not_drown_a_burst),
        cmocka_unit_test(test_interference_in_a_few_prus_costs_only_those),
        cmocka_unit_test(test_bursts_pass_at_120_kmh_between_poor_radios),
        cmocka_unit_test(test_a_dc_offset_spares_the_pru_that_it_falls_in),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
