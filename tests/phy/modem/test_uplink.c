/* The UL's signals without pilots: ranging codes and ACK tiles. */
#include "tests/phy/modem/fixture.h"

#define LIGHT_M_PER_S 299792458.0

struct caller {
    double snr_db, distance_m;
};

static void start_callers(struct rig *rig, struct cell_config cell, enum air_channel channel,
                          const struct caller *callers, unsigned count)
{
    struct rig_setup setup = {.cell = cell, .seed = 1, .stations = 1};
    for (unsigned i = 0; i < count; i++) {
        setup.roles[setup.stations] = ROLE_MOBILE;
        setup.links[setup.link_count++] = (struct rig_link){BASE,
                                                            setup.stations++,
                                                            {.snr_db = callers[i].snr_db,
                                                             .channel = channel,
                                                             .speed_kmh = 3,
                                                             .distance_m = callers[i].distance_m,
                                                             .cfo_hz = 3100.0 * i}};
    }
    start_star(rig, &setup);
}

static const struct ranging_hit *find_hit(const struct plan *plan, unsigned code)
{
    for (unsigned i = 0; i < plan->ranging_hits; i++)
        if (plan->ranging[i].code == code)
            return &plan->ranging[i];
    return NULL;
}

static void range_together(struct cell_config cell, enum air_channel channel, double tolerance_us)
{
    static const struct caller callers[] = {{35, 30}, {5, 5000}, {20, 11000}, {12, 900}, {20, 900}};
    enum { FRAMES = 16 };
    struct rig rig;
    start_callers(&rig, cell, channel, callers, ARRAY_SIZE(callers));
    unsigned found = 0;
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + FRAMES; frame++) {
        follow(&rig, frame);
        struct plan plan;
        struct signal *signal =
            rig_plan(&plan, subframe(&rig, frame, UL, 1),
                     &(struct signal){.kind = SIGNAL_RANGING,
                                      .direction = UL,
                                      .cell = 2,
                                      .allocation = {(uint8_t)(frame - FIRST_FRAME), RANGING_PRUS, 1}});
        for (unsigned i = 0; i < ARRAY_SIZE(callers); i++) {
            signal->ranging_code = (uint8_t)((frame + 5 * i) % RANGING_CODES);
            assert_true(rig_send(&rig, 1 + i, &plan));
        }
        rig_hear(&rig, BASE, &plan);
        assert_true(signal->result.present);
        unsigned real = 0;
        for (unsigned i = 0; i < ARRAY_SIZE(callers); i++) {
            const struct ranging_hit *hit = find_hit(&plan, (frame + 5 * i) % RANGING_CODES);
            if (!hit)
                continue;
            real++;
            assert_near(1e6 * hit->delay_samples / rig.geometry.rate_hz,
                        2e6 * callers[i].distance_m / LIGHT_M_PER_S, tolerance_us);
            if (channel == AIR_AWGN)
                assert_near(hit->snr_db, callers[i].snr_db + 10 * log10(cell.antennas), 2.5);
        }
        assert_int_equal(plan.ranging_hits, real);
        found += real;
    }
    assert_in_range(found, FRAMES * (ARRAY_SIZE(callers) - (channel != AIR_AWGN)),
                    FRAMES * ARRAY_SIZE(callers));
    rig_free(&rig);
}

static void test_ranging_finds_codes_30_db_and_11_km_apart(void **state)
{
    (void)state;
    range_together(rig_cell(10000, 1), AIR_AWGN, 0.25);
    range_together(rig_cell(5000, 2), AIR_AWGN, 0.25);
    range_together(fdd_cell(7000, 1), AIR_AWGN, 0.25);
    range_together(rig_cell(20000, 1), AIR_PED_B, 3);
}

static void test_ranging_hears_a_weak_code_and_nothing_else(void **state)
{
    (void)state;
    struct rig rig;
    start_callers(&rig, rig_cell(10000, 1), AIR_AWGN, (struct caller[]){{0, 2000}, {30, 0}}, 2);
    phy_set_uplink(rig.stations[MOBILE].phy, 200, -6);
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + 40; frame++) {
        follow(&rig, frame);
        struct plan plan;
        rig_plan(&plan, subframe(&rig, frame, UL, 0),
                 &(struct signal){.kind = SIGNAL_RANGING,
                                  .direction = UL,
                                  .allocation = {30, RANGING_PRUS, 1, true, false},
                                  .ranging_code = 31});
        assert_true(rig_send(&rig, MOBILE, &plan));
        rig_hear(&rig, BASE, &plan);
        assert_int_equal(plan.ranging_hits, 1);
        assert_int_equal(plan.ranging[0].code, 31);
        assert_near(plan.ranging[0].delay_samples, 149 - 200, 3);

        /* Silence, and then another cell's burst. */
        for (unsigned busy = 0; busy < 2; busy++) {
            plan.t++;
            if (busy)
                send_seeded(
                    &rig, 2, plan.t,
                    burst_signal(&rig, plan.t, UL, (struct allocation){28, 8, 1, 0, 0}, QAM16, 1, 0.5),
                    (uint64_t)frame);
            rig_hear(&rig, BASE, &plan);
            assert_int_equal(plan.ranging_hits, 0);
            assert_false(plan.signals[0].result.present);
        }
    }
    rig_free(&rig);
}

static void test_a_loud_code_from_nearby_spares_the_next_pru(void **state)
{
    (void)state;
    struct rig rig;
    start_callers(&rig, rig_cell(10000, 1), AIR_AWGN, (struct caller[]){{15, 0}, {45, 600}}, 2);
    for (unsigned nth = 0; nth < 3; nth++) {
        struct plan plan;
        rig_plan(
            &plan, subframe(&rig, FIRST_FRAME, UL, nth),
            &(struct signal){.kind = SIGNAL_RANGING, .direction = UL, .allocation = {0, RANGING_PRUS, 1}});
        assert_true(rig_send(&rig, 2, &plan));
        const struct allocation next = {RANGING_PRUS, 1, 1, false, false};
        assert_true(
            carry(&rig, MOBILE, BASE, plan.t, burst_signal(&rig, plan.t, UL, next, QAM16, 1, 0.6)).ok);
    }
    rig_free(&rig);
}

static struct signal tile_signal(unsigned channel, enum tile_alphabet alphabet, unsigned value)
{
    return (struct signal){.kind = SIGNAL_TILES,
                           .direction = UL,
                           .cell = 11,
                           .allocation = {23, ACK_REGION_PRUS, 1},
                           .tiles = {(uint8_t)channel, alphabet, (uint8_t)value, 0xFF, 0}};
}

static void test_every_value_passes_on_every_channel_beside_louder_ones(void **state)
{
    (void)state;
    for (unsigned antennas = 1; antennas <= MAX_ANTENNAS; antennas++) {
        struct rig rig;
        start_callers(&rig, rig_cell(10000, antennas), AIR_AWGN, (struct caller[]){{6, 0}, {36, 0}}, 2);
        for (unsigned round = 0; round < 16; round++) {
            follow(&rig, FIRST_FRAME + round);
            struct plan plans[3];
            for (unsigned i = 0; i < 3; i++)
                rig_plan(&plans[i], subframe(&rig, FIRST_FRAME + round, UL, 0), NULL);
            for (unsigned channel = 0; channel < ACK_REGION_CHANNELS; channel++) {
                const struct signal signal = tile_signal(channel, round / 8, (round + channel) % 8);
                struct plan *sender = &plans[1 + (channel + round) % 2];
                plans[BASE].signals[plans[BASE].count++] = sender->signals[sender->count++] = signal;
            }
            assert_true(rig_send(&rig, 1, &plans[1]) && rig_send(&rig, 2, &plans[2]));
            assert_int_equal(rig.stations[1].spans[0].count, 4 * rig.geometry.symbol_samples);
            rig_hear(&rig, BASE, &plans[BASE]);
            for (const struct signal *s = plans[BASE].signals; s < plans[BASE].signals + ACK_REGION_CHANNELS;
                 s++) {
                assert_true(s->result.present && s->result.ok);
                assert_int_equal(s->result.value, s->tiles.value);
                assert_near(s->result.snr_db,
                            6 + 30 * ((s->tiles.channel + round) % 2) + 10 * log10(antennas), 4);
            }
        }
        rig_free(&rig);
    }
}

static void test_tiles_decide_only_among_the_allowed(void **state)
{
    (void)state;
    struct rig rig;
    start_callers(&rig, rig_cell(10000, 1), AIR_AWGN, (struct caller[]){{20, 0}}, 1);
    struct plan plan;
    const struct signal sent = tile_signal(4, TILES_CODES, 1);
    struct signal *signal = rig_plan(&plan, subframe(&rig, FIRST_FRAME, UL, 0), &sent);
    assert_true(rig_send(&rig, MOBILE, &plan));
    signal->tiles.allowed = 1 << 0 | 1 << 2;
    rig_hear(&rig, BASE, &plan);
    assert_false(signal->result.present);
    assert_int_not_equal(signal->result.value, 1);
    rig_free(&rig);
}

static void test_another_cells_burst_seldom_passes_for_tiles_or_pilots(void **state)
{
    (void)state;
    enum { FRAMES = 200 };
    struct rig rig;
    start_callers(&rig, rig_cell(5000, 2), AIR_AWGN, (struct caller[]){{20, 0}}, 1);
    unsigned tiles = 0;
    unsigned controls = 0;
    uint8_t payload[4];
    for (int64_t frame = FIRST_FRAME; frame < FIRST_FRAME + FRAMES; frame++) {
        struct plan plan;
        rig_plan(&plan, subframe(&rig, frame, UL, 0), NULL);
        send_seeded(&rig, MOBILE, plan.t,
                    burst_signal(&rig, plan.t, UL, (struct allocation){0, 24, 1, 0, 0}, QAM16, 1, 0.5),
                    (uint64_t)frame);
        for (unsigned channel = 0; channel < ACK_REGION_CHANNELS; channel++) {
            plan.signals[plan.count] = tile_signal(channel, TILES_CODES, 0);
            plan.signals[plan.count++].allocation.pru = 20;
            plan.signals[plan.count++] = (struct signal){.kind = SIGNAL_CONTROL,
                                                         .direction = UL,
                                                         .cell = (uint8_t)(1 + frame % 31),
                                                         .allocation = {(uint8_t)channel, 1, 1},
                                                         .control = {payload, sizeof payload, QPSK, 0}};
        }
        rig_hear(&rig, BASE, &plan);
        for (unsigned i = 0; i < plan.count; i += 2) {
            tiles += plan.signals[i].result.present;
            controls += plan.signals[i + 1].result.present;
            assert_false(plan.signals[i + 1].result.ok);
        }
    }
    assert_in_range(tiles, 0, FRAMES * ACK_REGION_CHANNELS * 2 / 100);
    assert_in_range(controls, 0, FRAMES * ACK_REGION_CHANNELS * 2 / 100);
    rig_free(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_ranging_finds_codes_30_db_and_11_km_apart),
        cmocka_unit_test(test_ranging_hears_a_weak_code_and_nothing_else),
        cmocka_unit_test(test_a_loud_code_from_nearby_spares_the_next_pru),
        cmocka_unit_test(test_every_value_passes_on_every_channel_beside_louder_ones),
        cmocka_unit_test(test_tiles_decide_only_among_the_allowed),
        cmocka_unit_test(test_another_cells_burst_seldom_passes_for_tiles_or_pilots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
