#include "base/rng.h"
#include "tests/support/test.h"

enum { DRAWS = 100000 };

static void a_seed_and_stream_fix_the_sequence(void **state)
{
    (void)state;
    struct rng zero = {0};
    assert_int_equal(rng_next(&zero), UINT64_C(0xe220a8397b1dcdaf)); /* SplitMix64's first output */
    assert_int_equal(rng_seeded(1, 2).state, rng_seeded(1, 2).state);
    assert_int_not_equal(rng_seeded(1, 2).state, rng_seeded(2, 1).state);
    assert_int_not_equal(rng_seeded(1, 2).state, rng_seeded(1, 3).state);
}

static void draws_have_their_distributions(void **state)
{
    (void)state;
    struct rng rng = rng_seeded(1, 0);
    unsigned counts[5] = {0};
    unsigned chances = 0;
    double sum = 0;
    double squares = 0;
    for (unsigned i = 0; i < DRAWS; i++) {
        const double x = rng_gaussian(&rng);
        sum += x;
        squares += x * x;
        counts[rng_below(&rng, 5)]++;
        chances += rng_chance(&rng, 0.1);
    }
    for (unsigned i = 0; i < 5; i++)
        assert_in_range(counts[i], 19500, 20500);
    assert_in_range(chances, 9600, 10400);
    assert_float_equal(sum / DRAWS, 0, 0.015);
    assert_float_equal(squares / DRAWS, 1, 0.02);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_seed_and_stream_fix_the_sequence),
        cmocka_unit_test(draws_have_their_distributions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
