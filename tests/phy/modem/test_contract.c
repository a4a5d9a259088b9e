/* What phy.h promises whatever the samples, the plans and the threads. */
#include <float.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/pool.h"
#include "tests/phy/modem/fixture.h"

enum damage {
    NOT_A_NUMBER,
    INFINITE,
    HUGE_NOISE,
    FULL_SCALE_NOISE,
    FULL_SCALE_DC,
    TONE,
    SPIKES,
    TINY,
    ZEROS,
    DAMAGES
};

static cf32 damaged(enum damage damage, size_t n, struct rng *rng)
{
    const cf32 noise = (rng_chance(rng, 0.5) ? 1 : -1) + I * (rng_chance(rng, 0.5) ? 1 : -1);
    const cf32 values[DAMAGES] = {
        [NOT_A_NUMBER] = NAN,
        [INFINITE] = n % 2 ? INFINITY : -INFINITY,
        [HUGE_NOISE] = noise * (n % 2 ? FLT_MAX : 40),
        [FULL_SCALE_NOISE] = noise,
        [FULL_SCALE_DC] = 1 - I,
        [TONE] = n % 4 < 2 ? 1 : -1,
        [SPIKES] = n % 301 == 0 ? noise : 0,
        [TINY] = noise * 1e-21F,
    };
    return values[damage];
}

static void damage_rings(struct rig *rig, unsigned station, enum damage damage)
{
    struct rng rng = rng_seeded(damage, 0);
    for (unsigned antenna = 0; antenna < rig->geometry.antennas; antenna++) {
        const struct sample_ring *ring = &rig->stations[station].rings[0][antenna];
        for (size_t n = 0; n < ring->capacity; n++)
            ring->samples[n] = damaged(damage, n, &rng);
    }
}

static void listen_for_everything(const struct rig *rig, struct plan *plan, int64_t t, uint8_t *payload)
{
    rig_plan(plan, t, &(struct signal){.kind = SIGNAL_PREAMBLE});
    plan->signals[1] = (struct signal){.kind = SIGNAL_HEADER, .control = {payload, HEADER_BYTES, QPSK, 0}};
    plan->signals[2] =
        (struct signal){.kind = SIGNAL_CONTROL, .allocation = {2, 2, 1}, .control = {payload, 8, QPSK, 0}};
    plan->signals[3] = burst_signal(rig, t, DL, (struct allocation){4, 18, 1, true, false}, QAM16, 2, 0.5);
    plan->signals[3].burst.payload = payload;
    plan->signals[4] =
        (struct signal){.kind = SIGNAL_TILES, .allocation = {17, 3, 1}, .tiles = {.allowed = 0xFF}};
    plan->signals[5] = (struct signal){.kind = SIGNAL_RANGING, .allocation = {14, RANGING_PRUS, 1}};
    plan->count = 6;
}

static void test_wild_samples_pass_for_nothing_and_leave_no_trace(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, rig_cell(5000, 2), (struct air_link_config){.snr_db = 30, .cfo_hz = 30000});
    struct phy *phy = rig.stations[MOBILE].phy;
    uint8_t payload[MAX_BURST_BYTES];
    int64_t frame = FIRST_FRAME;
    for (enum damage damage = 0; damage < DAMAGES; damage++, frame++) {
        damage_rings(&rig, MOBILE, damage);
        for (const int64_t end = frame + 10; frame < end; frame++) {
            struct plan plan;
            listen_for_everything(&rig, &plan, subframe(&rig, frame, DL, 0), payload);
            phy_receive(phy, &plan, 0);
            for (const struct signal *s = plan.signals; s < plan.signals + plan.count; s++) {
                if (s->result.ok && s->kind != SIGNAL_TILES)
                    fail_msg("damage %d passed for signal kind %d", damage, s->kind);
                assert_true(
                    isfinite(s->result.snr_db + s->result.two_stream_snr_db + s->result.delay_samples));
            }
        }
        const int64_t t = subframe(&rig, frame, DL, 1);
        assert_true(carry(&rig, BASE, MOBILE, t,
                          burst_signal(&rig, t, DL, (struct allocation){11, 1, 1, 0, 0}, QAM64, 2, 0.7))
                        .ok);
    }
    for (enum damage damage = 0; damage < DAMAGES; damage++) {
        damage_rings(&rig, MOBILE, damage);
        assert_false(phy_search(phy, damage % 2 ? ANY_CELL : 0, 0, &(struct phy_lock){0}));
    }
    assert_true(rig_send_preamble(&rig, BASE, 0, frame + 9));
    const int64_t next = rig_prepare_search(&rig, MOBILE, frame + 9, 9000);
    assert_true(phy_search(phy, ANY_CELL, next, &(struct phy_lock){0}));
    rig_free(&rig);
}

static void test_random_plans_do_no_harm(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, fdd_cell(5000, 2), (struct air_link_config){.snr_db = 30});
    struct rng rng = rng_seeded(1, 0);
    static uint8_t payload[MAX_BURST_BYTES];
    unsigned heard = 0;
    for (int64_t t = subframe(&rig, FIRST_FRAME, DL, 0); t < subframe(&rig, FIRST_FRAME + 60, DL, 0); t++) {
        struct plan plan;
        for (rig_plan(&plan, t, NULL); plan.count < 3; plan.count++) {
            struct signal *s = &plan.signals[plan.count];
            *s = (struct signal){
                .kind = rng_below(&rng, SIGNAL_RANGING + 2),
                .direction = rng_below(&rng, DIRECTIONS),
                .cell = (uint8_t)rng_below(&rng, MAX_CELLS + 4),
                .allocation = {(uint8_t)rng_below(&rng, 26), (uint8_t)rng_below(&rng, 12),
                               rng_chance(&rng, 0.7) ? 1 : (uint8_t)rng_below(&rng, 10),
                               rng_chance(&rng, 0.5), rng_chance(&rng, 0.5)},
            };
            const enum modulation modulation = rng_below(&rng, 4) * 2;
            const uint8_t any = (uint8_t)rng_next(&rng);
            if (s->kind == SIGNAL_BURST)
                s->burst =
                    (struct burst_signal){payload,
                                          {{any % 42, any % 27}, modulation, (uint8_t)rng_below(&rng, 4)},
                                          .soft_buffer = (int16_t)((int)rng_below(&rng, 30) - 5)};
            else if (s->kind == SIGNAL_TILES)
                s->tiles = (struct tile_signal){any % 11, any % 2, any, any, any};
            else
                s->control = (struct control_signal){payload, any, modulation, 0};
        }
        assert_true(rig_send(&rig, BASE, &plan));
        rig_hear(&rig, MOBILE, &plan);
        heard += plan.signals[0].result.ok;
    }
    assert_in_range(heard, 50, 400);
    rig_free(&rig);
}

enum { MIXED_BURSTS = 12, MIXED_FRAMES = 6 };

struct outcome {
    struct signal_result results[MIXED_FRAMES][MIXED_BURSTS];
    uint8_t payloads[MIXED_FRAMES][MIXED_BURSTS][MAX_BURST_BYTES];
};

static void run_mixed_load(struct phy_executor executor, struct outcome *outcome)
{
    struct rig_setup setup = rig_pair(
        rig_cell(20000, 2), (struct air_link_config){.snr_db = 21, .channel = AIR_PED_B, .speed_kmh = 30}, 1);
    setup.executor = executor;
    struct rig rig;
    start_star(&rig, &setup);
    if (executor.run)
        phy_prefault(rig.stations[BASE].phy);
    for (unsigned frame = 0; frame < MIXED_FRAMES; frame++) {
        struct plan plan;
        for (rig_plan(&plan, subframe(&rig, FIRST_FRAME + frame, UL, 0), NULL); plan.count < MIXED_BURSTS;
             plan.count++) {
            const unsigned i = plan.count;
            const struct allocation allocation = {(uint8_t)(8 * i), (uint8_t)(8 - i % 3), 1, false, false};
            plan.signals[i] = burst_signal(&rig, plan.t, UL, allocation, QAM64, 2, 0.8 - 0.02 * i);
            plan.signals[i].burst.payload = memset(outcome->payloads[frame][i], (int)i, MAX_BURST_BYTES);
            plan.signals[i].burst.soft_buffer = (int16_t)i;
        }
        assert_true(rig_send(&rig, MOBILE, &plan));
        rig_hear(&rig, BASE, &plan);
        for (unsigned i = 0; i < MIXED_BURSTS; i++)
            outcome->results[frame][i] = plan.signals[i].result;
    }
    rig_free(&rig);
}

static void test_workers_change_no_result(void **state)
{
    (void)state;
    static struct outcome alone;
    static struct outcome shared;
    struct error error;
    struct pool *pool = pool_create(3, "test", &error);
    assert_non_null(pool);
    run_mixed_load((struct phy_executor){0}, &alone);
    run_mixed_load((struct phy_executor){3, pool_run, pool}, &shared);
    pool_destroy(pool);
    unsigned passed = 0;
    for (unsigned i = 0; i < MIXED_FRAMES * MIXED_BURSTS; i++) {
        const struct signal_result *a = &alone.results[i / MIXED_BURSTS][i % MIXED_BURSTS];
        const struct signal_result *b = &shared.results[i / MIXED_BURSTS][i % MIXED_BURSTS];
        assert_true(a->ok == b->ok && a->snr_db == b->snr_db && a->delay_samples == b->delay_samples);
        passed += a->ok;
    }
    assert_in_range(passed, 5, MIXED_FRAMES * MIXED_BURSTS - 5);
    assert_memory_equal(alone.payloads, shared.payloads, sizeof alone.payloads);
}

static void test_a_full_band_has_the_nominal_level(void **state)
{
    (void)state;
    struct rig rig;
    start_pair(&rig, rig_cell(10000, 2), (struct air_link_config){.snr_db = 30});
    for (unsigned streams = 1; streams <= 2; streams++) {
        const int64_t t = subframe(&rig, FIRST_FRAME, DL, streams);
        send_seeded(&rig, BASE, t,
                    burst_signal(&rig, t, DL, (struct allocation){0, 48, 1, 0, 0}, QAM16, streams, 0.5), 1);
        const struct tx_span *span = &rig.stations[BASE].spans[0];
        double energy = 0;
        for (size_t n = 0; n < span->count; n++)
            energy += pow(cabsf(span->samples[0][n]), 2) + pow(cabsf(span->samples[1][n]), 2);
        assert_near(10 * log10(energy / (double)span->count), 20 * log10f(NOMINAL_RMS), 0.3);
    }
    rig_free(&rig);
}

static void test_the_view_shows_points_and_spectrum_while_watched(void **state)
{
    (void)state;
    struct rig rig;
    struct phy_view view = {0};
    start_pair(&rig, rig_cell(10000, 1), (struct air_link_config){.snr_db = 30});
    const int64_t t = subframe(&rig, FIRST_FRAME, UL, 0);
    const struct signal burst = burst_signal(&rig, t, UL, (struct allocation){0, 24, 1, 0, 0}, QPSK, 1, 0.5);
    phy_watch(rig.stations[BASE].phy, &view);
    carry(&rig, MOBILE, BASE, t, burst);
    phy_watch(rig.stations[BASE].phy, NULL);
    carry(&rig, MOBILE, BASE, t + 1, burst);
    assert_true(view.points_t == t && view.spectrum_t == t && view.modulation == QPSK);
    assert_int_equal(view.point_count, PHY_VIEW_POINTS);
    for (unsigned i = 0; i < view.point_count; i++)
        assert_near(fabsf(crealf(view.points[i])), M_SQRT1_2, 0.12);
    assert_int_equal(view.bin_count, PHY_VIEW_BINS);
    assert_near(view.spectrum_db[PHY_VIEW_BINS / 4] - view.spectrum_db[3 * PHY_VIEW_BINS / 4], 30, 3);
    rig_free(&rig);
}

static void test_a_short_ring_is_refused(void **state)
{
    (void)state;
    struct error error;
    const struct cell_config cell = rig_cell(10000, 1);
    const struct sample_ring ring = {.capacity = 65536};
    struct phy_config config = {.role = ROLE_MOBILE, .rings = {&ring}};
    assert_true(geometry_init(&config.geometry, &cell, &error));
    assert_null(phy_create(&config, &error));
    assert_non_null(strstr(error.message, "168000"));
}

/* It comes last, since it changes how later transforms are planned. */
static void test_wisdom_is_saved_and_loaded(void **state)
{
    (void)state;
    char folder[] = "/tmp/mrbs-wisdom-XXXXXX";
    char path[64];
    struct error error;
    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/wisdom", folder);
    assert_false(phy_load_wisdom(path));
    assert_true(phy_save_wisdom(path, &error));
    assert_true(phy_load_wisdom(path));
    assert_int_equal(unlink(path), 0);
    assert_int_equal(rmdir(folder), 0);
    assert_false(phy_save_wisdom(path, &error));
    assert_non_null(strstr(error.message, path));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_wild_samples_pass_for_nothing_and_leave_no_trace),
        cmocka_unit_test(test_random_plans_do_no_harm),
        cmocka_unit_test(test_workers_change_no_result),
        cmocka_unit_test(test_a_full_band_has_the_nominal_level),
        cmocka_unit_test(test_the_view_shows_points_and_spectrum_while_watched),
        cmocka_unit_test(test_a_short_ring_is_refused),
        cmocka_unit_test(test_wisdom_is_saved_and_loaded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
