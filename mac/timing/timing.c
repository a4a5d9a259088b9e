#include "mac/timing/timing.h"

#include <stddef.h>

#include "base/util.h"

enum { TABLE_TPROC = 2, DEFAULT_AMAP_PERIOD = 1, MAX_TABLE_UL = 6 };

/* The synchronous UL schedules. Grants share the feedback's subframe. */
static const struct ul_table {
    unsigned dl_subframes, ul_subframes, amap_period;
    struct {
        unsigned feedback;        /* DL subframe */
        unsigned feedback_frames; /* after the data's frame */
        unsigned interval_frames;
    } ul[MAX_TABLE_UL];
} ul_tables[] = {
    {6, 2, 2, {{2, 1, 1}, {2, 1, 1}}},
    {5, 3, 2, {{2, 1, 1}, {2, 1, 1}, {4, 1, 2}}},
    {4, 4, 2, {{2, 1, 2}, {2, 1, 2}, {0, 2, 2}, {0, 2, 2}}},
    {3, 5, 2, {{0, 1, 1}, {0, 1, 1}, {0, 1, 1}, {2, 1, 1}, {2, 1, 1}}},
    {2, 6, 1, {{0, 1, 2}, {0, 1, 2}, {0, 1, 1}, {1, 1, 1}, {1, 1, 1}, {0, 2, 2}}},
};

/* What the formulas depend on. Their l, m and n count from the zone's first DL or UL subframe. */
struct rules {
    struct timing_zone zone;
    unsigned frame_subframes, tproc, period;
    unsigned dl_length, ul_length;
    bool long_tti;
    bool whole_fdd;
};

struct timing_zone timing_whole_frame(const struct geometry *geometry)
{
    return (struct timing_zone){
        .first_dl = geometry->first_dl,
        .dl_count = geometry->dl_subframes - geometry->first_dl,
        .first_ul = geometry->first_ul,
        .ul_count = geometry->ul_subframes,
    };
}

static bool lies_within(unsigned first, unsigned count, unsigned outer_first, unsigned outer_count)
{
    return count > 0 && count <= outer_count && first >= outer_first &&
           first - outer_first <= outer_count - count;
}

static bool check(const struct harq_config *harq, const struct timing_zone *zone,
                  const struct timing_zone *whole, struct error *error)
{
    if (harq->tproc < MIN_TPROC || harq->tproc > MAX_TPROC)
        return error_set(error, "Tproc %u is out of range: use %d to %d subframes", harq->tproc, MIN_TPROC,
                         MAX_TPROC);
    if (harq->amap_period < 1 || harq->amap_period > MAX_AMAP_PERIOD)
        return error_set(error, "A-MAP period %u does not exist: use 1 or 2", harq->amap_period);
    if (!lies_within(zone->first_dl, zone->dl_count, whole->first_dl, whole->dl_count))
        return error_set(error, "a zone of %u DL subframes from %u does not fit: use one or more of %u to %u",
                         zone->dl_count, zone->first_dl, whole->first_dl,
                         whole->first_dl + whole->dl_count - 1);
    if (!lies_within(zone->first_ul, zone->ul_count, whole->first_ul, whole->ul_count))
        return error_set(error, "a zone of %u UL subframes from %u does not fit: use one or more of %u to %u",
                         zone->ul_count, zone->first_ul, whole->first_ul,
                         whole->first_ul + whole->ul_count - 1);
    return true;
}

static bool check_table(const struct ul_table *table, const struct geometry *geometry,
                        const struct harq_config *harq, struct error *error)
{
    if (geometry->duplex == DUPLEX_FDD)
        return error_set(error, "the timing tables describe TDD frames only: use formula timing with FDD");
    if (!table)
        return error_set(error,
                         "no timing table exists for %u:%u: use formula timing, or 6:2, 5:3, 4:4, 3:5 or 2:6",
                         geometry->dl_subframes, geometry->ul_subframes);
    if (geometry->first_dl > 0)
        return error_set(error, "the timing tables need every DL subframe: use formula timing with legacy "
                                "subframes");
    if (harq->tproc != TABLE_TPROC)
        return error_set(error, "the timing tables need Tproc 2, not %u: set it to 2 or use formula timing",
                         harq->tproc);
    if (harq->long_tti)
        return error_set(error, "the timing tables describe bursts of one subframe: use formula timing with "
                                "long TTI");
    if (harq->amap_period != DEFAULT_AMAP_PERIOD && harq->amap_period != table->amap_period)
        return error_set(error,
                         "the timing table for %u:%u has A-MAP period %u, not %u: leave the period out",
                         table->dl_subframes, table->ul_subframes, table->amap_period, harq->amap_period);
    return true;
}

static const struct ul_table *find_table(const struct geometry *geometry)
{
    for (size_t i = 0; i < ARRAY_SIZE(ul_tables); i++)
        if (ul_tables[i].dl_subframes == geometry->dl_subframes &&
            ul_tables[i].ul_subframes == geometry->ul_subframes)
            return &ul_tables[i];
    return NULL;
}

/*
 * Subframes from the start of something `length` long at index `from` to its reply at index `to`, with the
 * fewest frames added (z, v or w) that leave Tproc whole subframes between them. A slow reply adds at least
 * one.
 */
static unsigned reply_delay(const struct rules *rules, unsigned from, unsigned length, unsigned to, bool slow)
{
    const unsigned frame = rules->frame_subframes;
    unsigned delay = (to + frame - from % frame - 1) % frame + 1 + (slow ? frame : 0);
    while (delay < length + rules->tproc)
        delay += frame;
    return delay;
}

/* The UL subframe paired with DL subframe m: half a frame on in FDD, m - K otherwise. */
static unsigned partner(const struct rules *rules, unsigned m)
{
    if (rules->whole_fdd)
        return (m + DIV_CEIL(rules->frame_subframes, 2)) % rules->frame_subframes;
    const int d = (int)rules->zone.dl_count;
    const int u = (int)rules->zone.ul_count;
    const int k = d >= u ? DIV_CEIL(d - u, 2) : -DIV_CEIL(u - d, 2);
    return (unsigned)CLAMP((int)m - k, 0, u - 1);
}

static void add_dl_rows(struct timing *timing, const struct rules *rules, unsigned l)
{
    const struct timing_zone *zone = &rules->zone;
    for (unsigned m = l; m < MIN(l + rules->period, zone->dl_count); m++) {
        if (!rules->whole_fdd && m + rules->dl_length > zone->dl_count)
            return;
        const unsigned wait = reply_delay(rules, zone->first_dl + m, rules->dl_length,
                                          zone->first_ul + partner(rules, m), rules->long_tti);
        timing->dl[timing->dl_rows++] = (struct dl_timing){
            .amap = zone->first_dl + l,
            .data_delay = m - l,
            .feedback_delay = m - l + wait,
            .subframes = rules->dl_length,
        };
    }
}

static void add_ul_row(struct timing *timing, const struct rules *rules, unsigned l, unsigned m)
{
    const unsigned amap = rules->zone.first_dl + l;
    const unsigned data = rules->zone.first_ul + m;
    const unsigned data_delay = reply_delay(rules, amap, 1, data, false);
    timing->ul[timing->ul_rows++] = (struct ul_timing){
        .amap = amap,
        .data_delay = data_delay,
        .feedback_delay = data_delay + reply_delay(rules, data, rules->ul_length, amap, rules->long_tti),
        .subframes = rules->ul_length,
    };
}

/* An A-MAP grants its partner and whatever lies before the next A-MAP's, so no UL subframe is left out. */
static void add_ul_rows(struct timing *timing, const struct rules *rules, unsigned l)
{
    const struct timing_zone *zone = &rules->zone;
    const unsigned next = l + rules->period;
    if (rules->whole_fdd) {
        for (unsigned m = l; m < MIN(next, zone->dl_count); m++)
            add_ul_row(timing, rules, l, partner(rules, m));
        return;
    }
    const unsigned first = l == 0 ? 0 : partner(rules, l);
    const unsigned end = next < zone->dl_count ? MAX(partner(rules, next), first + 1) : zone->ul_count;
    for (unsigned m = first; m < end && m + rules->ul_length <= zone->ul_count; m++)
        add_ul_row(timing, rules, l, m);
}

static void add_table_rows(struct timing *timing, const struct ul_table *table, unsigned l)
{
    const unsigned frame = table->dl_subframes + table->ul_subframes;
    for (unsigned m = 0; m < table->ul_subframes; m++) {
        if (table->ul[m].feedback != l)
            continue;
        const unsigned data_frame = table->ul[m].interval_frames - table->ul[m].feedback_frames;
        timing->ul[timing->ul_rows++] = (struct ul_timing){
            .amap = l,
            .data_delay = data_frame * frame + table->dl_subframes + m - l,
            .feedback_delay = table->ul[m].interval_frames * frame,
            .subframes = 1,
        };
    }
}

static unsigned burst_length(const struct geometry *geometry, const struct harq_config *harq, unsigned count)
{
    if (!harq->long_tti)
        return 1;
    return geometry->duplex == DUPLEX_TDD ? count : MIN(count, (unsigned)FDD_LONG_TTI_SUBFRAMES);
}

bool timing_build(struct timing *timing, const struct geometry *geometry, const struct harq_config *harq,
                  const struct timing_zone *zone, struct error *error)
{
    const struct timing_zone whole = timing_whole_frame(geometry);
    const struct ul_table *table = harq->timing == TIMING_TABLE ? find_table(geometry) : NULL;
    if (!check(harq, zone, &whole, error) ||
        (harq->timing == TIMING_TABLE && !check_table(table, geometry, harq, error)))
        return false;

    const bool is_whole = zone->dl_count == whole.dl_count && zone->ul_count == whole.ul_count;
    const struct rules rules = {
        .zone = *zone,
        .frame_subframes = geometry->subframes,
        .tproc = harq->tproc,
        .period = table ? table->amap_period : harq->amap_period,
        .dl_length = burst_length(geometry, harq, zone->dl_count),
        .ul_length = burst_length(geometry, harq, zone->ul_count),
        .long_tti = harq->long_tti,
        .whole_fdd = is_whole && geometry->duplex == DUPLEX_FDD,
    };
    *timing = (struct timing){.amap_period = rules.period};
    for (unsigned l = 0; l < zone->dl_count; l += rules.period) {
        add_dl_rows(timing, &rules, l);
        if (table && is_whole)
            add_table_rows(timing, table, l);
        else
            add_ul_rows(timing, &rules, l);
    }
    return true;
}

unsigned timing_dl_round_trip(const struct dl_timing *row, const struct geometry *geometry, unsigned tproc)
{
    return DIV_CEIL(row->feedback_delay + 1 + tproc, geometry->subframes) * geometry->subframes;
}
