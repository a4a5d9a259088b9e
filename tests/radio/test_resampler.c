/* The resampler against tones worked out at the output's own times. */
#include "radio/resampler.h"
#include "tests/radio/fixture.h"

enum { INPUTS = 6000 };

static cf32 in[INPUTS], out[4 * INPUTS], expected[4 * INPUTS];

/* Feeds it in pieces of random length, and returns the error's power over the tone's. */
static double tone_error(int64_t from, int64_t to, int64_t start, double cycles_per_input, bool wanted)
{
    struct resampler *resampler = resampler_create((uint64_t)from, (uint64_t)to);
    struct rng rng = rng_seeded(1, 0);
    fixture_tone(in, start, INPUTS, cycles_per_input);
    resampler_start(resampler, start);
    const int64_t first = resampler_time(resampler);
    assert_true(first * from >= start * to && (first - 1) * from < start * to);
    size_t made = 0;
    for (size_t fed = 0; fed < INPUTS - 2000;) {
        const size_t count = 1 + rng_below(&rng, 400);
        const size_t needed = resampler_needs(resampler, count);
        size_t got = 0;
        if (needed > 0) {
            resampler_push(resampler, in + fed, needed - 1);
            got = resampler_pull(resampler, out + made, count);
            assert_true(got < count);
            resampler_push(resampler, in + fed + needed - 1, 1);
        }
        assert_int_equal(got + resampler_pull(resampler, out + made + got, count - got), count);
        made += count;
        fed += needed;
    }
    resampler_destroy(resampler);
    fixture_tone(expected, first, made, cycles_per_input * (double)from / (double)to);
    for (size_t i = 0; wanted && i < made; i++)
        out[i] -= expected[i];
    return fixture_power(out + 100, made - 100) / (NOMINAL_RMS * NOMINAL_RMS);
}

static void the_occupied_band_passes_with_no_delay(UNUSED_STATE)
{
    static const int64_t ratios[][2] = {{1, 1}, {125, 112}, {112, 125}, {5, 4},
                                        {7, 8}, {448, 625}, {4, 1},     {1, 4}};
    static const int64_t starts[] = {0, -37, INT64_C(1000000007)};
    for (size_t i = 0; i < ARRAY_SIZE(ratios) * ARRAY_SIZE(starts); i++) {
        const int64_t *ratio = ratios[i / ARRAY_SIZE(starts)];
        const double edge = FIXTURE_OCCUPIED / 2 * fmin(1, (double)ratio[1] / (double)ratio[0]);
        for (int k = -2; k <= 2; k++)
            assert_near(tone_error(ratio[0], ratio[1], starts[i % ARRAY_SIZE(starts)], edge * k / 2, true), 0,
                        1e-5);
    }
}

static void what_would_alias_into_it_is_stopped(UNUSED_STATE)
{
    for (int k = 0; k <= 4; k++)
        assert_near(tone_error(5, 4, 0, 0.8 * (1 - FIXTURE_OCCUPIED / 2) + 0.008 * k, false), 0, 1e-5);
}

static void awkward_ratios_are_refused(UNUSED_STATE)
{
    assert_null(resampler_create(0, 1));
    assert_null(resampler_create(5, 1));
    assert_null(resampler_create(11200001, 11200000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_occupied_band_passes_with_no_delay),
        cmocka_unit_test(what_would_alias_into_it_is_stopped),
        cmocka_unit_test(awkward_ratios_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
