/* What must hold in every configuration and zone, checked against the formulas as they are published. */
#include <math.h>

#include "base/util.h"
#include "mac/timing/timing.h"
#include "tests/support/test.h"

struct subject {
    struct geometry geometry;
    struct harq_config harq;
    struct timing_zone zone;
    struct timing timing;
    bool whole, whole_fdd;
};

static unsigned zones_checked;

static bool uses_table(const struct subject *s)
{
    return s->whole && s->harq.timing == TIMING_TABLE;
}

/* The reply leaves Tproc, and would not if it came a frame sooner, unless it has to be slow. */
static void check_reply(const struct subject *s, unsigned delay, unsigned length, bool slow)
{
    const unsigned frame = s->geometry.subframes;
    const unsigned least = MAX(length + s->harq.tproc, slow ? frame + 1 : 0);
    assert_in_range(delay, least, least + frame - 1);
}

/* The real subframes of a burst, one bit each. */
static unsigned span(const struct subject *s, unsigned start, unsigned length)
{
    unsigned mask = 0;
    for (unsigned i = 0; i < length; i++)
        mask |= 1U << geometry_index(&s->geometry, start + i);
    return mask;
}

static unsigned expected_length(const struct subject *s, unsigned count)
{
    if (!s->harq.long_tti)
        return 1;
    return s->geometry.duplex == DUPLEX_FDD && count > 4 ? 4 : count;
}

static int published_k(const struct subject *s)
{
    const double d = s->zone.dl_count;
    const double u = s->zone.ul_count;
    return (int)(d >= u ? ceil((d - u) / 2) : -ceil((u - d) / 2));
}

static unsigned published_partner(const struct subject *s, unsigned index)
{
    if (s->whole_fdd)
        return (unsigned)ceil(index + s->geometry.subframes / 2.0) % s->geometry.subframes;
    const int n = (int)(index - s->zone.first_dl) - published_k(s);
    return s->zone.first_ul + (unsigned)CLAMP(n, 0, (int)s->zone.ul_count - 1);
}

static void check_amap(const struct subject *s, unsigned amap)
{
    assert_in_range(amap, s->zone.first_dl, s->zone.first_dl + s->zone.dl_count - 1);
    assert_int_equal((amap - s->zone.first_dl) % s->timing.amap_period, 0);
}

static void check_dl(const struct subject *s)
{
    unsigned covered = 0;
    for (unsigned i = 0; i < s->timing.dl_rows; i++) {
        const struct dl_timing *row = &s->timing.dl[i];
        const unsigned data = row->amap + row->data_delay;
        check_amap(s, row->amap);
        assert_true(row->data_delay < s->timing.amap_period);
        assert_int_equal(row->subframes, expected_length(s, s->zone.dl_count));
        assert_int_equal(geometry_index(&s->geometry, row->amap + row->feedback_delay),
                         published_partner(s, data));
        check_reply(s, row->feedback_delay - row->data_delay, row->subframes, s->harq.long_tti);
        covered |= span(s, data, row->subframes);
    }
    assert_int_equal(covered, span(s, s->zone.first_dl, s->zone.dl_count));
}

/* With enough A-MAPs in a TDD frame, or one in every FDD subframe, each grants its partner alone. */
static bool grants_only_its_partner(const struct subject *s)
{
    if (s->geometry.duplex == DUPLEX_FDD)
        return s->whole_fdd && s->timing.amap_period == 1;
    return DIV_CEIL(s->zone.dl_count, s->timing.amap_period) >= s->zone.ul_count;
}

static void check_ul(const struct subject *s)
{
    unsigned covered = 0;
    for (unsigned i = 0; i < s->timing.ul_rows; i++) {
        const struct ul_timing *row = &s->timing.ul[i];
        const unsigned data = row->amap + row->data_delay;
        check_amap(s, row->amap);
        assert_int_equal(row->subframes, expected_length(s, s->zone.ul_count));
        assert_int_equal(row->feedback_delay % s->geometry.subframes, 0);
        if (uses_table(s)) /* the one for 2:6 grants UL1 a frame later than it must */
            assert_true(row->data_delay > s->harq.tproc);
        else
            check_reply(s, row->data_delay, 1, false);
        check_reply(s, row->feedback_delay - row->data_delay, row->subframes, s->harq.long_tti);
        if (grants_only_its_partner(s) && !uses_table(s))
            assert_int_equal(geometry_index(&s->geometry, data), published_partner(s, row->amap));
        covered |= span(s, data, row->subframes);
    }
    assert_int_equal(covered, span(s, s->zone.first_ul, s->zone.ul_count));
}

static void check_ul_zones(struct subject *s, const struct timing_zone *whole)
{
    const unsigned end = whole->first_ul + whole->ul_count;
    struct timing_zone *zone = &s->zone;
    for (zone->first_ul = whole->first_ul; zone->first_ul < end; zone->first_ul++) {
        for (zone->ul_count = 1; zone->first_ul + zone->ul_count <= end; zone->ul_count++) {
            struct error error;
            s->whole = zone->dl_count == whole->dl_count && zone->ul_count == whole->ul_count;
            s->whole_fdd = s->whole && s->geometry.duplex == DUPLEX_FDD;
            assert_true(timing_build(&s->timing, &s->geometry, &s->harq, zone, &error));
            check_dl(s);
            check_ul(s);
            zones_checked++;
        }
    }
}

static void check_zones(struct subject *s)
{
    const struct timing_zone whole = timing_whole_frame(&s->geometry);
    const unsigned end = whole.first_dl + whole.dl_count;
    struct timing_zone *zone = &s->zone;
    for (zone->first_dl = whole.first_dl; zone->first_dl < end; zone->first_dl++)
        for (zone->dl_count = 1; zone->first_dl + zone->dl_count <= end; zone->dl_count++)
            check_ul_zones(s, &whole);
}

static void check_cell(const struct cell_config *cell)
{
    struct subject s;
    struct error error;
    if (!geometry_init(&s.geometry, cell, &error))
        return;
    for (unsigned tproc = MIN_TPROC; tproc <= MAX_TPROC; tproc++) {
        for (unsigned variant = 0; variant < 4; variant++) {
            s.harq = (struct harq_config){
                .tproc = tproc, .amap_period = 1 + variant % 2, .long_tti = variant >= 2};
            check_zones(&s);
        }
    }
    if (cell->duplex == DUPLEX_TDD && s.geometry.subframes == 8 && cell->legacy_subframes == 0) {
        s.harq = (struct harq_config){.timing = TIMING_TABLE, .tproc = 2, .amap_period = 1};
        check_zones(&s);
    }
}

static void replies_come_first_and_every_subframe_can_be_granted(void **state)
{
    (void)state;
    static const unsigned bandwidths_khz[] = {5000, 7000, 8750, 10000, 20000};
    for (unsigned i = 0; i < ARRAY_SIZE(bandwidths_khz); i++) {
        struct cell_config cell = {.bandwidth_khz = bandwidths_khz[i], .duplex = DUPLEX_FDD, .antennas = 1};
        check_cell(&cell);
        cell.duplex = DUPLEX_TDD;
        for (cell.dl_subframes = 1; cell.dl_subframes < MAX_SUBFRAMES; cell.dl_subframes++)
            for (cell.ul_subframes = 1; cell.ul_subframes < MAX_SUBFRAMES; cell.ul_subframes++)
                for (cell.legacy_subframes = 0; cell.legacy_subframes < MAX_SUBFRAMES;
                     cell.legacy_subframes++)
                    check_cell(&cell);
    }
    assert_true(zones_checked > 100000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(replies_come_first_and_every_subframe_can_be_granted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
