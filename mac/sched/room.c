#include "mac/sched/room.h"

#include "mac/sched/calendar.h"

struct claim *room_set_aside(const struct scheduler *s, struct slot *slot, enum direction direction,
                             struct reach reach, unsigned prus, enum claim_kind kind, unsigned cell)
{
    struct blocked blocked = {.band = band_prus(s, direction)};
    grid_block(slot, reach, NULL, &blocked);
    const struct run run = blocked_find(&blocked, prus, control_from_top(s, direction, slot->t));
    return prus > 0 && run.prus == prus ? grid_claim(slot, run, reach, kind, cell) : NULL;
}

/* A station that is still entering may be anywhere, so what it reads first keeps clear of every cell. */
static struct reach broadcast_reach(const struct scheduler *s, const struct cell *cell)
{
    return s->network->crowded ? cell_reach(cell) : (struct reach){cell_server_sites(cell), ALL_SITES};
}

static void open_dl(struct scheduler *s, struct slot *slot)
{
    const unsigned index = geometry_index(s->geometry, slot->t);
    struct cell *cells[MAX_CELLS];
    unsigned count = 0;
    for (unsigned n = 0, all = network_cells_in_turn(s->network, geometry_frame(s->geometry, slot->t), cells);
         n < all; n++) {
        const struct cell *cell = cells[n];
        if (!calendar_has_map(s, cell, slot->t))
            continue;
        cells[count++] = cells[n];
        const struct reach reach = broadcast_reach(s, cell);
        grid_claim(slot, (struct run){cell->index, 1}, reach, CLAIM_HEADER, cell->index);
        grid_claim(slot, (struct run){s->geometry->prus - 1 - cell->index, 1}, reach, CLAIM_HEADER,
                   cell->index);
    }
    for (unsigned n = 0; n < count; n++) {
        const struct cell *cell = cells[n];
        const bool sfh = calendar_has_sfh(s, cell, slot->t);
        room_set_aside(s, slot, DL, sfh ? broadcast_reach(s, cell) : cell_reach(cell),
                       s->plans[cell->index].map_prus[index] + (sfh ? SFH_PRUS : 0), CLAIM_MAP, cell->index);
    }
    for (unsigned n = 0; n < count; n++)
        room_set_aside(s, slot, DL, cell_reach(cells[n]), s->plans[cells[n]->index].relay_map_prus[index],
                       CLAIM_RELAY_MAPS, cells[n]->index);
}

static void open_ul(struct scheduler *s, struct slot *slot)
{
    const int64_t t = slot->t;
    const unsigned index = geometry_index(s->geometry, t);
    for (unsigned i = 0; i < MAX_CELLS && slot->count == 0; i++)
        if (s->network->cells[i].exists && calendar_ranging(s, &s->network->cells[i], t) == t)
            grid_claim(slot, (struct run){0, RANGING_PRUS}, (struct reach){ALL_SITES, ALL_SITES},
                       CLAIM_SIGNAL, i);
    for (unsigned i = 0; i < MAX_CELLS; i++) {
        const struct cell *cell = &s->network->cells[i];
        if (!cell_active(cell, t) ||
            !zones_contain(calendar_zones(s, t), calendar_cell_zone(cell), UL, index))
            continue;
        for (unsigned n = 0; n < s->plans[i].ack_channels[index]; n += ACK_REGION_CHANNELS)
            room_set_aside(s, slot, UL, cell_reach(cell), ACK_REGION_PRUS, CLAIM_ACK_REGION, i);
    }
}

struct slot *room_slot(struct scheduler *s, enum direction direction, int64_t t)
{
    struct slot *slot = &s->slots[direction][t % SLOT_SUBFRAMES];
    if (slot->t == t)
        return slot;
    slot->t = t;
    slot->count = 0;
    memset(slot->lane_prus, 0, sizeof slot->lane_prus);
    s->opened_until = MAX(s->opened_until, t + 1);
    if (direction == DL)
        open_dl(s, slot);
    else
        open_ul(s, slot);
    return slot;
}

struct blocked room_blocked(struct scheduler *s, struct reach reach, enum direction direction, int64_t t,
                            unsigned subframes)
{
    struct blocked blocked = {.band = band_prus(s, direction)};
    for (unsigned part = 0; part < subframes; part++)
        grid_block(room_slot(s, direction, t + part), reach, NULL, &blocked);
    return blocked;
}

unsigned room_tones(const struct scheduler *s, int64_t t, struct allocation shape, unsigned streams)
{
    shape.prus = 1;
    return allocation_tones(s->geometry, t, &shape, streams);
}

static void decay(uint8_t needs[MAX_SUBFRAMES], unsigned least)
{
    for (unsigned index = 0; index < MAX_SUBFRAMES; index++)
        needs[index] -= DIV_CEIL(needs[index] - MIN(least, needs[index]), 4);
}

void room_next_frame(struct scheduler *s)
{
    for (unsigned cell = 0; cell < MAX_CELLS && s->frame % RESERVE_DECAY_FRAMES == 0; cell++) {
        struct cell_plan *plan = &s->plans[cell];
        const unsigned least = s->network->cells[cell].node_count > 0 && !s->network->crowded;
        decay(plan->map_prus, least);
        decay(plan->relay_map_prus, 0);
        decay(plan->ack_channels, least);
    }
}
