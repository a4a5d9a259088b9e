#include "mac/sched/relay_frames.h"

#include "mac/sched/admission.h"
#include "mac/sched/calendar.h"
#include "mac/sched/control.h"
#include "mac/sched/draft.h"
#include "mac/sched/lanes.h"
#include "mac/sched/steps.h"

enum { HEADROOM_BYTES = 8, LEAST_BUDGET_BYTES = 24, FEW_CELLS = 3 };

static int64_t planned_frame(const struct scheduler *s, const struct cell *cell)
{
    return s->frame + (int64_t)cell->depth * s->core->hop_frames;
}

static bool is_child(const struct scheduler *s, const struct cell *cell, const struct cell *parent)
{
    return cell->exists && cell->parent == parent &&
           cell_active(cell, core_frames(s->core, planned_frame(s, cell)));
}

static unsigned count_children(const struct scheduler *s, const struct cell *parent)
{
    unsigned count = 0;
    for (unsigned i = 0; i < MAX_CELLS; i++)
        count += is_child(s, &s->network->cells[i], parent);
    return count;
}

/* The last map of the relay zone lets most bursts be forwarded in the next frame, but holds only a few maps.
 */
bool relay_frames_due(const struct scheduler *s, int64_t t)
{
    const struct timing_zone *zone = &calendar_zones(s, t)->zone[ZONE_RELAY];
    const unsigned index = geometry_index(s->geometry, t);
    if (s->relays_planned_frame == s->frame || zone->dl_count == 0 || index < zone->first_dl)
        return false;
    return index + s->core->amap_period >= zone->first_dl + zone->dl_count ||
           s->core->setup.network.harq.long_tti || count_children(s, s->network->cells) > FEW_CELLS;
}

/* A relay that serves a group's cell with its members needs that cell's maps as well as passing them on. */
static size_t nested_bytes(const struct cell *child, size_t bytes)
{
    return SECTION_HEAD_BYTES + bytes * (cell_has_parent_server(child) ? 2 : 1);
}

/* Room for a sudden need is dear on a slow path. */
static size_t headroom_bytes(const struct cell *cell)
{
    float efficiency = INFINITY;
    for (; cell; cell = cell->parent)
        if (cell->relay)
            efficiency =
                fminf(efficiency, robust_efficiency(quality_control_snr_db(&cell->relay->quality, DL)));
    return (size_t)fminf(HEADROOM_BYTES * (1 + efficiency), 5 * HEADROOM_BYTES);
}

static size_t wanted_bytes(const struct scheduler *s, const struct cell *cell)
{
    size_t bytes =
        MAX(s->plans[cell->index].relay_map_bytes, (size_t)LEAST_BUDGET_BYTES) + headroom_bytes(cell);
    for (const struct cell *child = s->network->cells; child < s->network->cells + MAX_CELLS; child++)
        if (is_child(s, child, cell))
            bytes += nested_bytes(child, wanted_bytes(s, child));
    return bytes;
}

static struct target relay_target(const struct scheduler *s, const struct cell *cell)
{
    if (cell->relay)
        return target_of_node(cell->relay);
    struct node *best = NULL;
    unsigned members = 0;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++) {
        struct node *member = cell->members[i];
        if (!member || !member->serves_from ||
            member->serves_from > core_frames(s->core, planned_frame(s, cell)))
            continue;
        members |= 1U << i;
        if (!best ||
            quality_control_snr_db(&member->quality, DL) > quality_control_snr_db(&best->quality, DL))
            best = member;
    }
    return best ? target_of_members(cell, members, best) : (struct target){0};
}

/* Places the cell's relay map in its parent's subframe t. With `whole`, only if all `bytes` fit. */
static bool place(struct scheduler *s, const struct cell *cell, int64_t t, size_t bytes, unsigned most_prus,
                  bool whole)
{
    const struct target target = relay_target(s, cell);
    if (!target.node || !calendar_reads_map(s, target.node, t))
        return false;
    struct ie ie = {.type = IE_RELAY_MAP, .station = target.station, .members = target.members};
    if (!draft_make_room(s, &target, t, ie_bits(&ie)))
        return false;
    ie.allocation = calendar_dl_shape(s, cell->parent, t);
    const float pru_bits =
        robust_efficiency(target.control_snr_db[DL]) * (float)room_tones(s, t, ie.allocation, 1);
    const unsigned prus =
        MIN((unsigned)ceilf((float)burst_bits(burst_size_holding(bytes)) / pru_bits), most_prus);
    const struct blocked blocked = room_blocked(s, target.reach, DL, t, 1);
    const struct run run = blocked_find(&blocked, prus, control_from_top(s, DL, t));
    const struct burst_size size = burst_size_within((unsigned)(pru_bits * (float)run.prus));

    if (whole && run.prus < prus)
        return false;
    const unsigned wanted = room_slot(s, DL, t)->lane_prus[lane_of(target.node)] + prus;
    uint8_t *room_set_aside = &s->plans[cell->parent->index].relay_map_prus[geometry_index(s->geometry, t)];
    *room_set_aside = (uint8_t)MAX(*room_set_aside, MIN(wanted, s->geometry->prus / 2));
    if (size.blocks == 0 || burst_payload_bytes(size) < LEAST_BUDGET_BYTES)
        return false;
    ie.allocation.pru = (uint8_t)run.pru;
    ie.allocation.prus = (uint8_t)run.prus;
    lane_take(s, &target, DL, t, &ie.allocation);

    struct relay_frame *relay = &s->plans[cell->index].relay;
    relay->budget = MIN(burst_payload_bytes(size), cell->depth > 1 ? bytes : (size_t)MAX_RELAY_MAP_BYTES);
    relay->pointer = draft_add(s, &target, t, &ie);
    relay->pointer_t = t;
    return true;
}

static void open_frame(struct scheduler *s, const struct cell *cell)
{
    struct relay_frame *relay = &s->plans[cell->index].relay;
    relay->frame = planned_frame(s, cell);
    for (unsigned index = 0; index < s->geometry->dl_subframes; index++)
        relay->spent += draft_section_bytes(s, cell, core_frames(s->core, relay->frame) + index);
}

/* In the parent's subframes from `start` to the end of that frame. */
static void reserve_children(struct scheduler *s, const struct cell *parent, int64_t start)
{
    const int64_t end = core_frames(s->core, geometry_frame(s->geometry, start)) + s->geometry->dl_subframes;
    const unsigned children = count_children(s, parent);
    const struct timing_zone *zone = &calendar_zones(s, start)->zone[calendar_relay_zone(parent)];
    const unsigned maps = DIV_CEIL(MIN(zone->dl_count, (unsigned)(end - start)), s->core->amap_period);
    struct relay_frame *above = parent->index ? &s->plans[parent->index].relay : NULL;
    for (int64_t t = start; t < end; t++) {
        struct slot *slot = room_slot(s, DL, t);
        struct claim *claim = grid_find(slot, CLAIM_RELAY_MAPS, parent->index);
        if (claim)
            grid_release(slot, claim);
    }
    struct cell *cells[MAX_CELLS];
    const unsigned count = network_cells_in_turn(s->network, s->frame, cells);
    for (unsigned n = 0; n < count && maps > 0; n++) {
        const struct cell *cell = cells[n];
        if (!is_child(s, cell, parent))
            continue;
        size_t bytes = MIN(wanted_bytes(s, cell), (size_t)MAX_RELAY_MAP_BYTES);
        if (above)
            bytes = MIN(bytes, wanted_bytes(s, cell) * above->budget / wanted_bytes(s, parent));
        const unsigned most_prus =
            MAX(s->geometry->prus * 3 / 4 / DIV_CEIL(children, maps), s->geometry->prus / 8);
        bool placed = false;
        for (unsigned pass = 0; pass < 2; pass++)
            for (int64_t t = start; t < end && !placed; t++)
                placed = place(s, cell, t, bytes, most_prus, pass == 0);
        struct cell_plan *plan = &s->plans[cell->index];
        plan->shortage += ((float)(plan->relay.budget < wanted_bytes(s, cell) * 7 / 8) - plan->shortage) / 32;
        if (!placed)
            continue;
        open_frame(s, cell);
        if (above)
            above->spent += nested_bytes(cell, plan->relay.budget);
    }
}

void relay_frames_reserve(struct scheduler *s, int64_t t)
{
    s->relays_planned_frame = s->frame;
    for (unsigned i = 1; i < MAX_CELLS; i++) {
        struct relay_frame *relay = &s->plans[i].relay;
        relay->budget = relay->spent = relay->length = 0;
        relay->starved = false;
    }
    reserve_children(s, s->network->cells, t);
}

static void plan_admissions(struct scheduler *s, struct cell *cell, int64_t t)
{
    admission_plan(s, cell, UL, t);
}

static void plan_depth(struct scheduler *s, unsigned depth)
{
    static void (*const phases[])(struct scheduler * s, struct cell * cell,
                                  int64_t t) = {control_plan, steps_plan, plan_admissions};
    struct cell *cells[MAX_CELLS];
    unsigned count = 0;
    for (unsigned n = 0, all = network_cells_in_turn(s->network, s->frame, cells); n < all; n++)
        if (cells[n]->depth == depth && s->plans[cells[n]->index].relay.budget > 0)
            cells[count++] = cells[n];
    const int64_t start = core_frames(s->core, s->frame + (int64_t)depth * s->core->hop_frames);
    for (unsigned i = 0; i < count; i++)
        reserve_children(s, cells[i], start);
    for (size_t phase = 0; phase < ARRAY_SIZE(phases); phase++)
        for (unsigned i = 0; i < count; i++)
            for (int64_t t = start; t < start + s->geometry->dl_subframes; t++)
                if (calendar_has_map(s, cells[i], t))
                    phases[phase](s, cells[i], t);
}

static void put_children(const struct scheduler *s, const struct cell *parent, struct bit_writer *writer)
{
    for (const struct cell *cell = s->network->cells + 1; cell < s->network->cells + MAX_CELLS; cell++) {
        const struct relay_frame *relay = &s->plans[cell->index].relay;
        if (!is_child(s, cell, parent) || relay->budget == 0)
            continue;
        section_put(writer,
                    &(struct section){SECTION_NESTED, relay->pointer_t % (1 << SECTION_TIME_BITS),
                                      relay->pointer->station, (uint16_t)relay->length, relay->sections});
        if (cell_has_parent_server(cell) && relay->length <= bits_free_bytes(writer))
            bits_put_bytes(writer, relay->sections, relay->length);
    }
}

/* Writes the cell's relay map, after those nested in it, and gives its burst the size that it came to. */
static void write_relay_map(struct scheduler *s, const struct cell *cell)
{
    struct cell_plan *plan = &s->plans[cell->index];
    struct relay_frame *relay = &plan->relay;
    struct bit_writer writer = bits_writer(relay->sections, relay->budget);
    for (unsigned index = 0; index < s->geometry->dl_subframes; index++)
        draft_finish(s, cell, core_frames(s->core, relay->frame) + index, &writer);
    const size_t own = bits_written_bytes(&writer);
    const size_t needed = own + (relay->starved ? own / 4 + HEADROOM_BYTES : 0);
    plan->relay_map_bytes = MAX(needed, plan->relay_map_bytes * 31 / 32);
    put_children(s, cell, &writer);
    relay->length = bits_written_bytes(&writer);

    const struct burst_size size = burst_size_holding(relay->length);
    const unsigned tones = allocation_tones(s->geometry, relay->pointer_t, &relay->pointer->allocation, 1);
    ie_set_format(relay->pointer,
                  (struct burst_format){size, modulation_for((float)burst_bits(size) / (float)tones), 1});
}

void relay_frames_plan(struct scheduler *s)
{
    for (unsigned depth = 1; depth < MAX_LINKS; depth++)
        plan_depth(s, depth);
    for (unsigned depth = MAX_LINKS - 1; depth > 0; depth--)
        for (const struct cell *cell = s->network->cells + 1; cell < s->network->cells + MAX_CELLS; cell++)
            if (cell->exists && cell->depth == depth && s->plans[cell->index].relay.budget > 0)
                write_relay_map(s, cell);
    struct bit_writer writer = bits_writer(s->sections, sizeof s->sections);
    put_children(s, s->network->cells, &writer);
    server_take(s->server, s->sections, bits_written_bytes(&writer));
}
