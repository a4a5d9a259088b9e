/* The two things that the daemon rations: log entries, and work under overload. */
#include "tests/support/test.h"

#include "daemon/engine/overload.h"
#include "daemon/log/log.h"

static void a_flood_of_entries_is_cut_and_counted(void **state)
{
    (void)state;
    struct log_limit limit = {0};
    unsigned admitted = 0;
    for (int64_t ms = 0; ms < 61000; ms++)
        admitted += log_limit_admit(&limit, 10, ms * 1000000);
    assert_int_equal(admitted, 10 + 30);
    assert_int_equal(limit.suppressed, 61000 - admitted);
    for (unsigned i = 0; i < 11; i++)
        assert_int_equal(log_limit_admit(&limit, 10, INT64_C(3600000000000)), i < 10);
}

static void jitter_sheds_nothing(void **state)
{
    (void)state;
    struct overload overload = {0};
    for (unsigned frame = 0; frame < 1000; frame++)
        assert_int_equal(overload_update(&overload, frame % 10 == 0), 0);
}

static void iterations_go_before_grants_and_both_come_back(void **state)
{
    (void)state;
    struct overload overload = {0};
    unsigned iterations_at_full_load = 0;
    for (unsigned frame = 0; frame < 100; frame++) {
        if (overload_limits(&overload).load_percent == 100)
            iterations_at_full_load = overload_limits(&overload).max_iterations;
        assert_true(overload_update(&overload, true) >= 0);
    }
    assert_in_range(iterations_at_full_load, 1, 4);
    assert_int_equal(overload_limits(&overload).max_iterations, iterations_at_full_load);
    assert_in_range(overload_limits(&overload).load_percent, 1, 25);
    for (unsigned frame = 0; frame < 2000; frame++)
        assert_true(overload_update(&overload, false) <= 0);
    assert_int_equal(overload_limits(&overload).max_iterations, 8);
    assert_int_equal(overload_limits(&overload).load_percent, 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flood_of_entries_is_cut_and_counted),
        cmocka_unit_test(jitter_sheds_nothing),
        cmocka_unit_test(iterations_go_before_grants_and_both_come_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
