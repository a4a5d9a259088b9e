#include "base/cell.h"
#include "base/util.h"
#include "tests/support/test.h"

/* FDD when `dl` is 0. */
static struct geometry build(unsigned khz, unsigned dl, unsigned ul, unsigned legacy)
{
    const struct cell_config cell = {.bandwidth_khz = khz,
                                     .duplex = dl ? DUPLEX_TDD : DUPLEX_FDD,
                                     .dl_subframes = dl,
                                     .ul_subframes = ul,
                                     .antennas = 1,
                                     .legacy_subframes = legacy,
                                     .legacy_ul_percent = 25};
    struct geometry geometry;
    struct error error;
    assert_true(geometry_init(&geometry, &cell, &error));
    return geometry;
}

static unsigned count_symbols(const struct geometry *geometry)
{
    unsigned symbols = 0;
    for (unsigned t = 0; t < geometry->subframes; t++) {
        assert_in_range(geometry->symbols[t], 5, 7);
        assert_true(geometry_start(geometry, t) + geometry->symbols[t] * geometry->symbol_samples <=
                    geometry_start(geometry, t + 1));
        symbols += geometry->symbols[t];
    }
    return symbols;
}

static void each_bandwidth_has_its_numerology(void **state)
{
    (void)state;
    static const struct {
        unsigned khz, fft, rate_hz, prus, fdd_symbols, subframes;
    } rows[] = {
        {5000, 512, 5600000, 24, 48, 8},    {10000, 1024, 11200000, 48, 48, 8},
        {20000, 2048, 22400000, 96, 48, 8}, {8750, 1024, 10000000, 48, 43, 7},
        {7000, 1024, 8000000, 48, 36, 6},
    };
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct geometry fdd = build(rows[i].khz, 0, 0, 0);
        const struct geometry tdd = build(rows[i].khz, 4, rows[i].subframes - 4, 0);
        assert_true(fdd.fft_size == rows[i].fft && fdd.rate_hz == rows[i].rate_hz &&
                    fdd.prus == rows[i].prus);
        assert_int_equal(geometry_start(&fdd, 200 * rows[i].subframes), rows[i].rate_hz);
        assert_int_equal(count_symbols(&fdd), rows[i].fdd_symbols);
        assert_int_equal(count_symbols(&tdd), rows[i].fdd_symbols - 1);
    }
}

static void tdd_turns_round_in_its_gaps(void **state)
{
    (void)state;
    const struct geometry g = build(10000, 5, 3, 0);
    assert_int_equal(g.start[5] - g.start[4] - g.symbols[4] * g.symbol_samples, 1184);     /* 105.714 us */
    assert_int_equal(g.frame_samples - g.start[7] - g.symbols[7] * g.symbol_samples, 672); /* 60 us */
}

static void legacy_subframes_and_band_stay_free(void **state)
{
    (void)state;
    const struct geometry g = build(10000, 5, 3, 2);
    for (int t = 8; t < 16; t++) {
        assert_int_equal(geometry_carries(&g, t, DL), t >= 10 && t < 13);
        assert_int_equal(geometry_carries(&g, t, UL), t >= 13);
    }
    assert_true(allocation_valid(&g, 5, UL, &(struct allocation){.prus = 36, .subframes = 3}));
    assert_false(allocation_valid(&g, 5, UL, &(struct allocation){.pru = 1, .prus = 36, .subframes = 1}));
    assert_false(allocation_valid(&g, 1, DL, &(struct allocation){.prus = 1, .subframes = 1}));
    assert_false(allocation_valid(&g, 4, DL, &(struct allocation){.prus = 1, .subframes = 2}));
}

static void tones_leave_out_pilots_and_skipped_symbols(void **state)
{
    (void)state;
    const struct geometry g = build(10000, 5, 3, 0);
    assert_int_equal(allocation_tones(&g, 0, &(struct allocation){.prus = 2, .subframes = 1}, 1), 2 * 102);
    assert_int_equal(allocation_tones(&g, 0, &(struct allocation){.prus = 1, .subframes = 1}, 2), 96);
    const struct allocation edges = {.prus = 1, .subframes = 2, .skip_first = true, .skip_last = true};
    assert_int_equal(allocation_tones(&g, 3, &edges, 1), (5 + 4) * 18 - 12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_bandwidth_has_its_numerology),
        cmocka_unit_test(tdd_turns_round_in_its_gaps),
        cmocka_unit_test(legacy_subframes_and_band_stay_free),
        cmocka_unit_test(tones_leave_out_pilots_and_skipped_symbols),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
