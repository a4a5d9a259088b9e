/* What follows from a replay's timings, on timings that are made up. */
#include <string.h>

#include "bench/deadline/trace.h"
#include "tests/support/test.h"

#define US INT64_C(1000)
#define ALLOWED_NS 1351429

enum { STEPS = 400, SUBFRAME_NS = 617143 };

static struct trace_step steps[STEPS];
static struct trace trace;
static struct trace_summary summary;

/* On a quiet host, where each step waits only for the one before. Half of the work is the PHY's. */
static void make_trace(int64_t work_ns)
{
    struct error error;
    const struct cell_config cell = {
        .frequency_hz = 2.6e9, .bandwidth_khz = 10000, .dl_subframes = 5, .ul_subframes = 3, .antennas = 1};
    trace = (struct trace){.tproc = 3, .count = STEPS, .steps = steps};
    summary = (struct trace_summary){0};
    assert_true(geometry_init(&trace.geometry, &cell, &error));
    for (int64_t i = 0, done_ns = 0; i < STEPS; i++) {
        const int64_t due_ns = i * SUBFRAME_NS;
        done_ns = (done_ns > due_ns ? done_ns : due_ns) + work_ns;
        steps[i] = (struct trace_step){.hears = i % 2,
                                       .sends = true,
                                       .due_ns = due_ns,
                                       .deadline_ns = due_ns + ALLOWED_NS,
                                       .handed_ns = done_ns,
                                       .receive_ns = work_ns / 4,
                                       .transmit_ns = work_ns / 4,
                                       .work_ns = work_ns};
    }
}

static void entries_do_not_count(void **state)
{
    (void)state;
    make_trace(400 * US);
    trace.first = 100;
    steps[99].handed_ns += 5000 * US;
    trace_summarise(&trace, &summary);
    assert_int_equal(summary.sent, 300);
    assert_int_equal(summary.ul_cpu_us.count, 150);
    assert_int_equal(summary.missed, 0);
    assert_int_equal(summary.margin_us.min, 951);
    assert_int_equal(summary.host_stall_us.max, 0);
    assert_int_equal(trace_needs(&trace, 1).tproc_for_all, 2);
}

static void a_miss_is_the_hosts_only_if_the_work_would_have_fitted(void **state)
{
    (void)state;
    make_trace(400 * US);
    steps[10].handed_ns += 2000 * US;
    /* The step after a long one is late by its backlog, which is no stall either. */
    steps[20].work_ns += 1400 * US;
    steps[20].handed_ns += 1400 * US;
    steps[21].handed_ns = steps[20].handed_ns + 400 * US;
    trace_summarise(&trace, &summary);
    assert_int_equal(summary.missed, 3);
    assert_int_equal(summary.missed_in_stalls, 1);
    assert_int_equal(summary.host_stall_us.max, 2000);
    assert_int_equal(trace_needs(&trace, 1).tproc, 2);
    assert_int_equal(trace_needs(&trace, 1).tproc_for_all, 5);
}

static void a_stall_is_hidden_only_where_the_same_work_took_far_less(void **state)
{
    (void)state;
    static struct trace_step again[STEPS];
    make_trace(400 * US);
    memcpy(again, steps, sizeof again);
    for (size_t i = 20; i <= 60; i += 20) {
        steps[i].work_ns += 1000 * US;
        steps[i].handed_ns += 1000 * US;
    }
    again[40].work_ns = steps[40].work_ns;
    again[60].work_ns = steps[60].work_ns * 3 / 4;
    trace_find_hidden_stalls(&trace, &(struct trace){.steps = again});
    trace_summarise(&trace, &summary);
    assert_int_equal(summary.missed, 3);
    assert_int_equal(summary.missed_in_stalls, 1);
    assert_int_equal(summary.host_stall_us.max, 1000);
    assert_int_equal(summary.step_cpu_us.max, 1400);
}

static void no_tproc_holds_more_work_than_time(void **state)
{
    (void)state;
    make_trace(700 * US);
    assert_int_equal(trace_needs(&trace, 1).tproc, 0);
    assert_int_equal(trace_needs(&trace, 0.5).tproc, 2);
    make_trace(500 * US);
    assert_int_equal(trace_needs(&trace, 1).tproc, 2);
    assert_int_equal(trace_needs(&trace, 2).tproc, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_do_not_count),
        cmocka_unit_test(a_miss_is_the_hosts_only_if_the_work_would_have_fitted),
        cmocka_unit_test(a_stall_is_hidden_only_where_the_same_work_took_far_less),
        cmocka_unit_test(no_tproc_holds_more_work_than_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
