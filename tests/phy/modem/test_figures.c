/* Short runs of what mrbs-bench receiver and mrbs-bench tiles measure, held to their limits. */
#include "bench/modem/figures.h"
#include "tests/phy/modem/fixture.h"

static void test_the_receiver_is_near_the_ideal_one(void **state)
{
    (void)state;
    static const struct loss_case cases[] = {
        {"white", QPSK, 400, 4, AIR_AWGN, 0, 0.75},
        {"fading", QAM16, 1440, 7, AIR_PED_B, 30, 11},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct loss loss;
        struct error error;
        assert_true(measure_loss(&cases[i], 40, 1, &loss, &error));
        assert_true(loss.full_db > loss.ideal_db);
        assert_near(loss.full_db, loss.ideal_db, cases[i].channel == AIR_AWGN ? 1 : 1.5);
    }
}

static void test_search_finds_weak_and_covered_cells_and_no_others(void **state)
{
    (void)state;
    enum { TRIALS = 100 };
    static const struct search_case cases[] = {
        {"weak", 5000, 1, AIR_AWGN, -3, 0},     {"weak, two antennas", 7000, 2, AIR_AWGN, -3, 0},
        {"covered", 5000, 1, AIR_AWGN, 5, 10},  {"covered, two antennas", 10000, 2, AIR_PED_B, 5, 10},
        {"noise", 10000, 1, AIR_AWGN, -100, 0},
    };
    for (const struct search_case *c = cases; c < cases + ARRAY_SIZE(cases); c++) {
        struct search_counts counts;
        struct error error;
        assert_true(measure_search(c, TRIALS, 1, &counts, &error));
        assert_near(counts.found, c->snr_db > -10 ? TRIALS : 0, 1);
        assert_int_equal(counts.wrong, 0);
    }
}

static void test_the_transmitter_is_clean(void **state)
{
    (void)state;
    static const unsigned bandwidths_khz[] = {5000, 7000, 8750};
    for (size_t i = 0; i < ARRAY_SIZE(bandwidths_khz); i++) {
        struct purity purity;
        struct error error;
        assert_true(measure_purity(bandwidths_khz[i], 1, &purity, &error));
        assert_true(purity.evm_db < -60 && purity.leakage_db < -40);
    }
}

static void test_tiles_are_heard_at_0_db_and_dither_keeps_senders_from_cancelling(void **state)
{
    (void)state;
    struct tile_rates rates;
    struct tile_rates undithered;
    struct error error;
    assert_true(measure_tiles(&(struct tile_case){1, 0, 0x3, false}, 400, 1, &rates, &error));
    assert_true(rates.missed < 0.01 && rates.false_alarm < 0.01 && rates.nak_as_ack < 0.001);
    assert_true(measure_tiles(&(struct tile_case){2, 0, 0x1, true}, 150, 1, &rates, &error));
    assert_true(measure_tiles(&(struct tile_case){2, 0, 0x1, false}, 150, 1, &undithered, &error));
    assert_true(rates.missed < 0.04 && undithered.missed > 0.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_receiver_is_near_the_ideal_one),
        cmocka_unit_test(test_search_finds_weak_and_covered_cells_and_no_others),
        cmocka_unit_test(test_the_transmitter_is_clean),
        cmocka_unit_test(test_tiles_are_heard_at_0_db_and_dither_keeps_senders_from_cancelling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
