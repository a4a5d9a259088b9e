#include "tests/support/test.h"

#include <stdlib.h>

#include "base/histogram.h"
#include "base/rng.h"

enum { VALUES = 20000 };

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

static void quantiles_match_a_sorted_list(void **state)
{
    (void)state;
    static struct histogram histogram;
    static int64_t values[VALUES];
    struct rng rng = rng_seeded(1, 0);
    for (size_t i = 0; i < VALUES; i++) {
        values[i] = (int64_t)rng_below(&rng, 1U << (1 + rng_below(&rng, 30))) * (i % 4 ? 1 : -1);
        histogram_add(&histogram, values[i]);
    }
    qsort(values, VALUES, sizeof values[0], ascending);
    assert_int_equal(histogram_quantile(&histogram, 0), values[0]);
    assert_int_equal(histogram_quantile(&histogram, 1), values[VALUES - 1]);
    for (size_t rank = 50; rank < VALUES; rank += 50) {
        const int64_t exact = values[rank - 1];
        const int64_t found = histogram_quantile(&histogram, ((double)rank - 0.5) / VALUES);
        assert_true(llabs(found - exact) <= llabs(exact) / 64);
    }
}

static void zero_divides_missed_from_met(void **state)
{
    (void)state;
    static struct histogram histogram;
    assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
    const int64_t values[] = {INT64_MIN, -1, 0, 1, INT64_MAX};
    for (size_t i = 0; i < 5; i++)
        histogram_add(&histogram, values[i]);
    assert_int_equal(histogram_below(&histogram, 0), 2);
    assert_int_equal(histogram_below(&histogram, 1000), 4);
    assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantiles_match_a_sorted_list),
        cmocka_unit_test(zero_divides_missed_from_met),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
