/* The worked examples of the 802.16m timing formulas, the five UL tables, and what must be refused. */
#include <string.h>

#include "base/util.h"
#include "mac/timing/timing.h"
#include "tests/support/test.h"

struct example {
    unsigned khz, dl, ul, legacy; /* FDD when dl is 0 */
    struct harq_config harq;
};

static struct geometry geometry;
static struct timing timing;

static bool try_build(struct example example, struct error *error)
{
    const struct cell_config cell = {
        .bandwidth_khz = example.khz ? example.khz : 10000,
        .duplex = example.dl ? DUPLEX_TDD : DUPLEX_FDD,
        .dl_subframes = example.dl,
        .ul_subframes = example.ul,
        .legacy_subframes = example.legacy,
        .antennas = 1,
    };
    assert_true(geometry_init(&geometry, &cell, error));
    example.harq.amap_period = MAX(example.harq.amap_period, 1U);
    const struct timing_zone zone = timing_whole_frame(&geometry);
    return timing_build(&timing, &geometry, &example.harq, &zone, error);
}

static void build(struct example example)
{
    struct error error;
    if (!try_build(example, &error))
        fail_msg("%s", error.message);
}

static char digit(unsigned value)
{
    return (char)('0' + value);
}

/* One word a row: the A-MAP's, data's and feedback's subframes, then the feedback's frame. */
static void expect_dl(const char *expected)
{
    char text[5 * MAX_TIMING_ROWS] = "";
    char *at = text;
    for (unsigned i = 0; i < timing.dl_rows; i++) {
        const struct dl_timing *row = &timing.dl[i];
        const unsigned feedback = row->amap + row->feedback_delay;
        const char word[] = {digit(row->amap), digit(row->amap + row->data_delay),
                             digit(feedback % geometry.subframes - geometry.first_ul),
                             digit(feedback / geometry.subframes), i + 1 < timing.dl_rows ? ' ' : '\0'};
        at = mempcpy(at, word, sizeof word);
    }
    assert_string_equal(text, expected);
}

/* One word a row: the A-MAP's and data's subframes, then the data's and feedback's frames. */
static void expect_ul(const char *expected)
{
    char text[5 * MAX_TIMING_ROWS] = "";
    char *at = text;
    for (unsigned i = 0; i < timing.ul_rows; i++) {
        const struct ul_timing *row = &timing.ul[i];
        const unsigned data = row->amap + row->data_delay;
        const char word[] = {digit(row->amap), digit(data % geometry.subframes - geometry.first_ul),
                             digit(data / geometry.subframes),
                             digit(row->feedback_delay / geometry.subframes),
                             i + 1 < timing.ul_rows ? ' ' : '\0'};
        at = mempcpy(at, word, sizeof word);
    }
    assert_string_equal(text, expected);
}

static void five_three_is_all_fast_at_tproc_2(void **state)
{
    (void)state;
    build((struct example){.dl = 5, .ul = 3, .harq = {.tproc = 2}});
    expect_dl("0000 1100 2210 3320 4420");
    expect_ul("0001 1001 2101 3201 4201");
}

static void five_three_slows_its_edges_at_tproc_3(void **state)
{
    (void)state;
    build((struct example){.dl = 5, .ul = 3, .harq = {.tproc = 3}});
    expect_dl("0000 1100 2210 3320 4421");
    expect_ul("0002 1001 2101 3201 4212");
    build((struct example){.dl = 5, .ul = 3, .harq = {.tproc = 3, .amap_period = 2}});
    expect_dl("0000 0100 2210 2320 4421");
    expect_ul("0002 2101 4212");
}

static void three_five_grants_two_subframes_from_its_edges(void **state)
{
    (void)state;
    build((struct example){.dl = 3, .ul = 5, .harq = {.tproc = 2}});
    expect_ul("0001 0101 1201 2301 2401");
    build((struct example){.dl = 3, .ul = 5, .harq = {.tproc = 3}});
    expect_ul("0012 0101 1201 2301 2402");
    build((struct example){.dl = 3, .ul = 5, .harq = {.tproc = 2, .amap_period = 2}});
    expect_ul("0001 0101 0201 2301 2401");
}

static void six_two_spreads_its_feedback_evenly(void **state)
{
    (void)state;
    build((struct example){.dl = 6, .ul = 2, .harq = {.tproc = 2}});
    expect_dl("0000 1100 2200 3310 4410 5511");
    static const unsigned round_trip_frames[] = {2, 1, 1, 1, 1, 2};
    for (unsigned i = 0; i < ARRAY_SIZE(round_trip_frames); i++)
        assert_int_equal(timing_dl_round_trip(&timing.dl[i], &geometry, 2), 8 * round_trip_frames[i]);
}

static void short_frames_slow_the_last_dl_subframe(void **state)
{
    (void)state;
    build((struct example){.khz = 8750, .dl = 5, .ul = 2, .harq = {.tproc = 2}});
    expect_dl("0000 1100 2200 3310 4411");
    build((struct example){.khz = 7000, .dl = 4, .ul = 2, .harq = {.tproc = 2}});
    expect_dl("0000 1100 2210 3311");
}

static void legacy_subframes_leave_a_smaller_ratio(void **state)
{
    (void)state;
    build((struct example){.dl = 5, .ul = 3, .legacy = 2, .harq = {.tproc = 2}});
    expect_dl("2200 3310 4420");
    expect_ul("2001 3101 4201");
    build((struct example){.dl = 5, .ul = 3, .legacy = 3, .harq = {.tproc = 2}});
    expect_dl("3310 4420");
    expect_ul("3012 3101 4201");
}

static void fdd_answers_half_a_frame_later(void **state)
{
    (void)state;
    build((struct example){.harq = {.tproc = 3}});
    expect_dl("0040 1150 2260 3370 4401 5511 6621 7731");
    expect_ul("0401 1501 2601 3701 4011 5111 6211 7311");
    build((struct example){.khz = 8750, .harq = {.tproc = 2, .amap_period = 2}});
    expect_ul("0401 0502 2601 2012 4111 4212 6311");
}

static void long_bursts_get_slow_feedback(void **state)
{
    (void)state;
    build((struct example){.dl = 5, .ul = 3, .harq = {.tproc = 2, .long_tti = true}});
    expect_dl("0001");
    expect_ul("0002 1002");
    assert_int_equal(timing.dl[0].subframes, 5);
    assert_int_equal(timing.ul[0].subframes, 3);
}

static void ul_tables_match_their_source(void **state)
{
    (void)state;
    static const struct {
        unsigned dl, period, processes;
        const char *rows;
    } tables[] = {
        {6, 2, 2, "2001 2101"},
        {5, 2, 4, "2001 2101 4212"},
        {4, 2, 8, "0202 0302 2012 2112"},
        {3, 2, 5, "0001 0101 0201 2301 2401"},
        {2, 1, 9, "0012 0112 0201 0502 1301 1401"},
    };
    for (unsigned i = 0; i < ARRAY_SIZE(tables); i++) {
        build((struct example){
            .dl = tables[i].dl, .ul = 8 - tables[i].dl, .harq = {.timing = TIMING_TABLE, .tproc = 2}});
        expect_ul(tables[i].rows);
        assert_int_equal(timing.amap_period, tables[i].period);
        unsigned processes = 0;
        for (unsigned row = 0; row < timing.ul_rows; row++)
            processes += timing.ul[row].feedback_delay / geometry.subframes;
        assert_int_equal(processes, tables[i].processes);
    }
}

static void impossible_settings_are_refused_with_the_reason(void **state)
{
    (void)state;
    static const struct {
        struct example example;
        const char *reason;
    } cases[] = {
        {{.harq = {.tproc = 1}}, "use 2 to 6"},
        {{.harq = {.tproc = 7}}, "use 2 to 6"},
        {{.harq = {.tproc = 2, .amap_period = 3}}, "use 1 or 2"},
        {{.harq = {.timing = TIMING_TABLE, .tproc = 2}}, "TDD frames only"},
        {{.khz = 7000, .dl = 4, .ul = 2, .harq = {.timing = TIMING_TABLE, .tproc = 2}}, "for 4:2"},
        {{.dl = 5, .ul = 3, .legacy = 1, .harq = {.timing = TIMING_TABLE, .tproc = 2}}, "legacy"},
        {{.dl = 5, .ul = 3, .harq = {.timing = TIMING_TABLE, .tproc = 3}}, "need Tproc 2"},
        {{.dl = 5, .ul = 3, .harq = {.timing = TIMING_TABLE, .tproc = 2, .long_tti = true}}, "long TTI"},
        {{.dl = 2, .ul = 6, .harq = {.timing = TIMING_TABLE, .tproc = 2, .amap_period = 2}}, "period 1"},
    };
    for (unsigned i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;
        assert_false(try_build(cases[i].example, &error));
        assert_non_null(strstr(error.message, cases[i].reason));
    }
}

static void zones_outside_the_frame_are_refused(void **state)
{
    (void)state;
    const struct harq_config harq = {.tproc = 2, .amap_period = 1};
    build((struct example){.dl = 5, .ul = 3, .legacy = 1, .harq = harq});
    static const struct timing_zone zones[] = {{0, 2, 5, 1}, {1, 0, 5, 1}, {4, 2, 5, 1},  {1, 1, 4, 2},
                                               {1, 1, 7, 2}, {1, 1, 5, 0}, {~0U, 2, 5, 1}};
    for (unsigned i = 0; i < ARRAY_SIZE(zones); i++) {
        struct error error;
        assert_false(timing_build(&timing, &geometry, &harq, &zones[i], &error));
        assert_non_null(strstr(error.message, "does not fit"));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(five_three_is_all_fast_at_tproc_2),
        cmocka_unit_test(five_three_slows_its_edges_at_tproc_3),
        cmocka_unit_test(three_five_grants_two_subframes_from_its_edges),
        cmocka_unit_test(six_two_spreads_its_feedback_evenly),
        cmocka_unit_test(short_frames_slow_the_last_dl_subframe),
        cmocka_unit_test(legacy_subframes_leave_a_smaller_ratio),
        cmocka_unit_test(fdd_answers_half_a_frame_later),
        cmocka_unit_test(long_bursts_get_slow_feedback),
        cmocka_unit_test(ul_tables_match_their_source),
        cmocka_unit_test(impossible_settings_are_refused_with_the_reason),
        cmocka_unit_test(zones_outside_the_frame_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
