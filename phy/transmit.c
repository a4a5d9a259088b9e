/* From a plan to samples: signals go into grids side by side, then each antenna is rendered. */
#include <string.h>

#include "base/util.h"
#include "phy/signals/ranging.h"
#include "phy/signals/tiles.h"
#include "phy/state.h"

struct sending {
    struct phy *phy;
    const struct plan *plan;
    unsigned carriers[MAX_CARRIERS]; /* those in use */
};

void phy_reset_transmitter(struct phy *phy)
{
    for (struct output *output = phy->outputs; output < phy->outputs + MAX_CARRIERS; output++) {
        output->sent_until = INT64_MIN;
        for (unsigned slot = 0; slot < MAX_SUBFRAMES; slot++)
            output->grids[slot].filled = 0;
    }
}

static struct output *output_of(struct phy *phy, const struct signal *signal)
{
    return &phy->outputs[geometry_carrier(&phy->ofdm.geometry, signal->direction)];
}

static bool lay_out(struct phy *phy, const struct signal *signal, int64_t t, struct layout *layout)
{
    layout->signal = signal;
    layout->parts = patches_of(&phy->ofdm, signal, t, layout->patches);
    struct output *output = output_of(phy, signal);
    for (unsigned part = 0; part < layout->parts; part++)
        layout->grids[part] = &output->grids[(output->current + part) % MAX_SUBFRAMES];
    return layout->parts > 0;
}

static float gain_of(const struct phy *phy, const struct signal *signal)
{
    return signal->direction == UL ? phy->uplink.gain : 1;
}

static void claim_rows(const struct ofdm *ofdm, const struct patch *patch, struct grid *grid)
{
    if (grid->t != patch->t)
        grid->filled = 0;
    grid->t = patch->t;
    for (unsigned fresh = patch_symbol_mask(patch) & ~grid->filled; fresh; fresh &= fresh - 1)
        for (unsigned antenna = 0; antenna < ofdm->geometry.antennas; antenna++)
            memset(grid->rows[antenna][__builtin_ctz(fresh)], 0, ofdm->geometry.fft_size * sizeof(cf32));
    grid->filled |= patch_symbol_mask(patch);
}

static void widen(struct extent *extent, struct extent more)
{
    *extent =
        extent->end ? (struct extent){MIN(extent->begin, more.begin), MAX(extent->end, more.end)} : more;
}

/* Clears the rows that the plan will write, and finds the extent of each carrier. */
static void prepare(struct phy *phy, const struct plan *plan)
{
    for (struct output *output = phy->outputs; output < phy->outputs + MAX_CARRIERS; output++) {
        const unsigned next = (output->current + 1) % MAX_SUBFRAMES;
        output->extent = (struct extent){0, 0};
        output->grids[output->current].filled = 0;
        if (output->grids[next].filled)
            output->current = next;
        if (output->grids[output->current].t != plan->t)
            output->grids[output->current].filled = 0;
    }
    for (unsigned i = 0; phy->timed && i < MIN(plan->count, MAX_SIGNALS); i++) {
        struct layout layout;
        if (!lay_out(phy, &plan->signals[i], plan->t, &layout))
            continue;
        if (layout.signal->kind == SIGNAL_RANGING)
            widen(&output_of(phy, layout.signal)->extent, ranging_extent(&phy->ofdm, layout.patches));
        else
            for (unsigned part = 0; part < layout.parts; part++)
                claim_rows(&phy->ofdm, &layout.patches[part], layout.grids[part]);
    }
    for (struct output *output = phy->outputs; output < phy->outputs + MAX_CARRIERS; output++)
        if (output->grids[output->current].filled)
            widen(&output->extent, shaper_extent(&phy->ofdm, output->grids[output->current].filled));
}

static void put_signal(void *context, unsigned index, unsigned worker)
{
    const struct sending *sending = context;
    struct phy *phy = sending->phy;
    const struct signal *signal = &sending->plan->signals[index];
    struct layout layout;
    if (!lay_out(phy, signal, sending->plan->t, &layout))
        return;
    switch (signal->kind) {
    case SIGNAL_PREAMBLE:
    case SIGNAL_EARLY_AMBLE:
    case SIGNAL_LATE_AMBLE:
        reference_send(&phy->ofdm, signal->kind, signal->cell, layout.grids[0],
                       layout.patches[0].first_symbol);
        break;
    case SIGNAL_TILES:
        tiles_send(&phy->ofdm, layout.patches, &signal->tiles,
                   gain_of(phy, signal) / sqrtf((float)phy->ofdm.geometry.antennas), layout.grids[0]);
        break;
    case SIGNAL_RANGING: /* is no part of the grid */
        break;
    default:
        coded_send(&phy->workers[worker].bench, &phy->ofdm, &layout, gain_of(phy, signal));
    }
}

static void render_antenna(void *context, unsigned index, unsigned worker)
{
    (void)worker;
    const struct sending *sending = context;
    struct phy *phy = sending->phy;
    const struct ofdm *ofdm = &phy->ofdm;
    const unsigned antenna = index % ofdm->geometry.antennas;
    const unsigned carrier = sending->carriers[index / ofdm->geometry.antennas];
    struct output *output = &phy->outputs[carrier];
    struct grid *grid = &output->grids[output->current];
    cf32 *samples = phy->samples->of[carrier][antenna];

    const struct extent all = output->extent;
    const struct extent symbols =
        grid->filled ? shaper_extent(ofdm, grid->filled) : (struct extent){all.end, all.end};
    memset(samples + all.begin, 0, (symbols.begin - all.begin) * sizeof *samples);
    memset(samples + symbols.end, 0, (all.end - symbols.end) * sizeof *samples);
    if (grid->filled)
        shaper_render(ofdm, grid, antenna, samples);
    for (unsigned i = 0; i < MIN(sending->plan->count, MAX_SIGNALS); i++) {
        const struct signal *signal = &sending->plan->signals[i];
        struct layout layout;
        if (signal->kind == SIGNAL_RANGING && output_of(phy, signal) == output &&
            lay_out(phy, signal, sending->plan->t, &layout))
            ranging_send(ofdm, layout.patches, signal->ranging_code,
                         gain_of(phy, signal) / sqrtf((float)ofdm->geometry.antennas), samples);
    }
    shaper_mix(ofdm, &grid->placement, all, samples);
}

static void adopt_uplink(struct phy *phy, int64_t frame)
{
    if (frame == phy->sent_frame)
        return;
    phy->sent_frame = frame;
    if (phy->asked.advance_samples != phy->uplink.advance_samples ||
        phy->asked.parent_time != phy->uplink.parent_time) {
        phy->old_uplink = phy->uplink;
        phy->uplink_frame = frame;
    }
    phy->uplink = phy->asked;
}

/* When the timing moves forward, a span loses its first samples to the one before. */
static struct tx_span span_of(struct phy *phy, unsigned carrier)
{
    struct output *output = &phy->outputs[carrier];
    const int64_t start = output->grids[output->current].placement.start;
    const int64_t begin = MAX(start + output->extent.begin, output->sent_until);
    const int64_t end = start + output->extent.end;
    if (begin >= end)
        return (struct tx_span){0};
    output->sent_until = end;
    struct tx_span span = {.time = begin, .count = (size_t)(end - begin)};
    for (unsigned antenna = 0; antenna < phy->ofdm.geometry.antennas; antenna++)
        span.samples[antenna] = phy->samples->of[carrier][antenna] + (begin - start);
    return span;
}

void phy_transmit(struct phy *phy, const struct plan *plan, struct tx_span spans[MAX_CARRIERS])
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    struct sending sending = {.phy = phy, .plan = plan};
    adopt_uplink(phy, geometry_frame(geometry, plan->t));
    prepare(phy, plan);

    unsigned used = 0;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        struct output *output = &phy->outputs[carrier];
        spans[carrier] = (struct tx_span){0};
        if (output->extent.end == 0)
            continue;
        const enum direction direction = carrier == 0 && geometry_carries(geometry, plan->t, DL) ? DL : UL;
        output->grids[output->current].placement = phy_place(phy, &phy->tracker, plan->t, direction, true);
        sending.carriers[used++] = carrier;
    }
    if (used == 0)
        return;
    phy_run(phy, put_signal, &sending, MIN(plan->count, MAX_SIGNALS));
    phy_run(phy, render_antenna, &sending, used * geometry->antennas);
    for (unsigned i = 0; i < used; i++)
        spans[sending.carriers[i]] = span_of(phy, sending.carriers[i]);
}
