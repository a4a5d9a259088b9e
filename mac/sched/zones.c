#include "mac/sched/zones.h"

#include "base/util.h"

#define BUSY_SHARE 0.4F /* a zone that is emptier is not worth resizing */
#define WORTHWHILE_GAIN 0.88F

/* The sizes that an access zone can have. */
struct sizes {
    unsigned total, step, least, most, fixed;
};

struct frame {
    struct geometry geometry;
    struct timing_zone whole;
    struct sizes sizes[DIRECTIONS];
};

static bool frame_init(struct frame *frame, const struct network_config *network, struct zone_needs needs,
                       struct error *error)
{
    struct timing timing;
    if (!geometry_init(&frame->geometry, &network->cell, error))
        return false;
    frame->whole = timing_whole_frame(&frame->geometry);
    if (!timing_build(&timing, &frame->geometry, &network->harq, &frame->whole, error))
        return false;
    const unsigned period = timing.amap_period;
    const unsigned dl = frame->whole.dl_count;
    const unsigned ul = frame->whole.ul_count;
    frame->sizes[DL] = (struct sizes){dl, period, needs.relay_depth > 1 ? 2 * period : period,
                                      (dl - 1) / period * period, network->relay.dl_access_subframes};
    frame->sizes[UL] =
        (struct sizes){ul, 1, needs.common ? 2 : 1, ul - 1, network->relay.ul_access_subframes};
    return true;
}

bool zones_fit(const struct network_config *network, struct zone_needs needs, struct error *error)
{
    struct frame frame;
    if (!frame_init(&frame, network, needs, error))
        return false;
    for (unsigned direction = 0; direction < DIRECTIONS && needs.relay_depth > 0; direction++) {
        const struct sizes *sizes = &frame.sizes[direction];
        const char *name = direction == DL ? "DL" : "UL";
        const char *who = needs.relay_depth > 1 ? "relays behind relays" : "relays";
        if (direction == UL && needs.common)
            who = "groups on a relay's preamble";
        if (sizes->least > sizes->most)
            return error_set(
                error, "%s need at least %u %s subframes%s, and the frame has %u: use another ratio", who,
                sizes->least + 1, name, sizes->step > 1 ? " at A-MAP period 2" : "", sizes->total);
        if (sizes->fixed &&
            (sizes->fixed < sizes->least || sizes->fixed > sizes->most || sizes->fixed % sizes->step))
            return error_set(error, "%s cannot work with a %s access zone of %u subframes: use %u to %u%s",
                             who, name, sizes->fixed, sizes->least, sizes->most,
                             sizes->step > 1 ? ", an even number" : "");
    }
    return true;
}

/* How full the fuller zone would be. */
static float strain(const struct sizes *sizes, const float load[ZONE_KINDS], unsigned access,
                    unsigned inner_start)
{
    const float inner = access > inner_start ? load[ZONE_INNER] / (float)(access - inner_start) : 0;
    return fmaxf(fmaxf(load[ZONE_ACCESS] / (float)access, inner),
                 load[ZONE_RELAY] / (float)(sizes->total - access));
}

void zones_choose(const struct network_config *network, struct zone_needs needs, const struct zone_load *load,
                  unsigned access[DIRECTIONS])
{
    struct frame frame;
    struct error error;
    if (needs.relay_depth == 0 || !frame_init(&frame, network, needs, &error)) {
        access[DL] = access[UL] = 0;
        return;
    }
    for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
        const struct sizes *sizes = &frame.sizes[direction];
        const float *filled = load->subframes[direction];
        const unsigned inner_start = direction == DL ? sizes->step : needs.common;
        const unsigned half = (sizes->total + (needs.relay_depth > 1 ? inner_start : 0)) / 2;
        const unsigned usual = access[direction] ? access[direction] : half / sizes->step * sizes->step;
        unsigned best = CLAMP(sizes->fixed ? sizes->fixed : usual, sizes->least, sizes->most);
        float least = strain(sizes, filled, best, inner_start) * WORTHWHILE_GAIN;
        const bool busy = !sizes->fixed && least > BUSY_SHARE;
        for (unsigned size = sizes->least; busy && size <= sizes->most; size += sizes->step) {
            if (strain(sizes, filled, size, inner_start) < least) {
                least = strain(sizes, filled, size, inner_start);
                best = size;
            }
        }
        access[direction] = best;
    }
}

void zones_build(struct zones *zones, const struct network_config *network, struct zone_needs needs,
                 const unsigned access[DIRECTIONS])
{
    struct frame frame;
    struct error error;
    *zones = (struct zones){.needs = needs, .access = {access[DL], access[UL]}};
    if (!frame_init(&frame, network, needs, &error))
        return;
    const struct timing_zone whole = frame.whole;
    const unsigned period = frame.sizes[DL].step;
    const unsigned dl = access[DL];
    const unsigned ul = access[UL];
    zones->zone[ZONE_WHOLE] = whole;
    if (needs.relay_depth > 0) {
        zones->zone[ZONE_ACCESS] = (struct timing_zone){whole.first_dl, dl, whole.first_ul, ul};
        zones->zone[ZONE_RELAY] = (struct timing_zone){whole.first_dl + dl, whole.dl_count - dl,
                                                       whole.first_ul + ul, whole.ul_count - ul};
    }
    if (needs.relay_depth > 1)
        zones->zone[ZONE_INNER] = (struct timing_zone){whole.first_dl + period, dl - period,
                                                       whole.first_ul + needs.common, ul - needs.common};
    if (needs.common)
        zones->zone[ZONE_COMMON] = (struct timing_zone){whole.first_dl, period, whole.first_ul, 1};

    /* The tables are for the cell's own Tproc; a slower mobile gets the formulas. */
    struct harq_config harq = network->harq;
    for (; harq.tproc <= MAX_TPROC; harq.tproc++) {
        for (unsigned kind = 0; kind < ZONE_KINDS; kind++)
            if (zones->zone[kind].dl_count > 0)
                timing_build(&zones->timing[kind][harq.tproc], &frame.geometry, &harq, &zones->zone[kind],
                             &error);
        harq.timing = TIMING_FORMULA;
        harq.amap_period = period;
    }
}

bool zones_contain(const struct zones *zones, enum zone_kind kind, enum direction direction, unsigned index)
{
    const struct timing_zone *zone = &zones->zone[kind];
    return direction == DL ? index - zone->first_dl < zone->dl_count
                           : index - zone->first_ul < zone->ul_count;
}
