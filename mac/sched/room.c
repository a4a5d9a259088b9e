#include "mac/sched/room.h"

#include "mac/network/registrar.h"
#include "mac/sched/calendar.h"

enum { RESERVE_DECAY_FRAMES = 8, SHORT_PRU_TONES = 66, LEAST_DATA_PRUS = 2 };

static struct reach cell_reach(const struct cell *cell)
{
    const uint64_t sites = cell_server_sites(cell);
    return (struct reach){sites, sites | cell->audience[0] | cell->audience[1]};
}

static struct claim *set_aside(const struct scheduler *s, struct slot *slot, enum direction direction,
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
        set_aside(s, slot, DL, sfh ? broadcast_reach(s, cell) : cell_reach(cell),
                  s->plans[cell->index].map_prus[index] + (sfh ? SFH_PRUS : 0), CLAIM_MAP, cell->index);
    }
    for (unsigned n = 0; n < count; n++)
        set_aside(s, slot, DL, cell_reach(cells[n]), s->plans[cells[n]->index].relay_map_prus[index],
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
            set_aside(s, slot, UL, cell_reach(cell), ACK_REGION_PRUS, CLAIM_ACK_REGION, i);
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

unsigned room_lane(const struct node *node)
{
    unsigned kind = node->extra_tproc ? LANE_SLOWER + node->extra_tproc - 1 : LANE_MOBILES;
    if (node->serves_from)
        kind = LANE_RELAYS;
    else if (node->state == NODE_ATTACHED && node->request.power_saving)
        kind = LANE_SLEEPERS;
    return LANE_KINDS * node->cell->index + kind;
}

unsigned room_widest(const struct scheduler *s, const struct node *node, enum direction direction)
{
    const unsigned *tones = s->lanes[room_lane(node)].widest_tones[direction];
    return MAX(tones[0], tones[1]);
}

void room_note_offer(struct scheduler *s, const struct node *node, enum direction direction, unsigned tones)
{
    unsigned *widest = &s->lanes[room_lane(node)].widest_tones[direction][0];
    *widest = MAX(*widest, tones);
}

void room_want(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               unsigned prus)
{
    const unsigned lane = room_lane(target->node);
    uint8_t *wanted = &s->lanes[lane].wanted_prus[direction][geometry_index(s->geometry, t)];
    const unsigned total = room_slot(s, direction, t)->lane_prus[lane] + prus;
    *wanted = (uint8_t)MAX(*wanted, MIN(total, band_prus(s, direction)));
}

void room_take(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               const struct allocation *allocation)
{
    const unsigned lane = room_lane(target->node);
    for (unsigned part = 0; part < allocation->subframes; part++) {
        struct slot *slot = room_slot(s, direction, t + part);
        grid_claim(slot, (struct run){allocation->pru, allocation->prus}, target->reach, CLAIM_SIGNAL,
                   target->cell->index);
        slot->lane_prus[lane] = (uint8_t)MIN(slot->lane_prus[lane] + allocation->prus, UINT8_MAX);
        s->lanes[lane].frame_prus[direction] += allocation->prus;
        room_want(s, target, direction, t + part, 0);
    }
}

static enum zone_kind lane_zone(const struct cell *cell, unsigned lane)
{
    return lane % LANE_KINDS == LANE_RELAYS ? calendar_relay_zone(cell) : calendar_cell_zone(cell);
}

/* Deeper cells have had their turn. A cell's DL lanes take theirs together, unless bursts span the frame. */
static bool has_turn_to_come(const struct scheduler *s, const struct target *target, enum direction direction,
                             int64_t t, unsigned lane)
{
    const struct cell *cell = &s->network->cells[lane / LANE_KINDS];
    if (!cell_active(cell, t) || lane == room_lane(target->node) || cell->depth > target->cell->depth)
        return false;
    if (cell == target->cell && direction == DL &&
        !(cell->index == 0 && s->core->setup.network.harq.long_tti))
        return false;
    const uint64_t sites = cell_server_sites(cell);
    return zones_contain(calendar_zones(s, t), lane_zone(cell, lane), direction,
                         geometry_index(s->geometry, t)) &&
           reach_conflicts(target->reach,
                           (struct reach){sites, sites | cell->audience[lane % LANE_KINDS == LANE_RELAYS]});
}

unsigned room_share(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
                    unsigned free, bool urgent)
{
    const struct slot *slot = room_slot(s, direction, t);
    const unsigned band = band_prus(s, direction);
    const unsigned own = room_lane(target->node);
    unsigned rivals[LANES];
    unsigned count = 0;
    unsigned weight = MAX(s->lanes[own].busy[direction], 1U);
    for (unsigned i = 0; i < s->occupied_count; i++) {
        const unsigned lane = s->occupied[i];
        if (has_turn_to_come(s, target, direction, t, lane)) {
            rivals[count++] = lane;
            weight += MAX(s->lanes[lane].busy[direction], 1U);
        }
    }
    unsigned owed = 0;
    for (unsigned i = 0; i < count; i++) {
        const struct lane *rival = &s->lanes[rivals[i]];
        const unsigned fair = DIV_CEIL(band * MAX(rival->busy[direction], 1U), weight);
        const unsigned due = MIN(fair, rival->wanted_prus[direction][geometry_index(s->geometry, t)]);
        owed += due - MIN(due, slot->lane_prus[rivals[i]]);
    }
    /* A relayed burst cannot shrink to fit, so a lane's first may have a third of the band, or at need all.
     */
    const unsigned least = slot->lane_prus[own] < band / 6 ? MIN(free, urgent ? band : band / 3) : 0;
    return MAX(free - MIN(free, owed), least);
}

unsigned room_tones(const struct scheduler *s, int64_t t, struct allocation shape, unsigned streams)
{
    shape.prus = 1;
    return allocation_tones(s->geometry, t, &shape, streams);
}

static void want_channels(struct scheduler *s, unsigned cell, int64_t t, unsigned more)
{
    const struct slot *slot = room_slot(s, UL, t);
    for (unsigned i = 0; i < slot->count; i++)
        if (slot->claims[i].cell == cell)
            more += slot->claims[i].channels + slot->claims[i].aggregated;
    uint8_t *wanted = &s->plans[cell].ack_channels[geometry_index(s->geometry, t)];
    *wanted = (uint8_t)MAX(*wanted, MIN(more, s->geometry->ul_prus));
}

bool room_region_serves(struct scheduler *s, struct claim *region, const struct target *target, int64_t t,
                        unsigned channels)
{
    if (region->kind != CLAIM_ACK_REGION || region->cell != target->cell->index ||
        region->channels + region->aggregated + channels > ACK_REGION_CHANNELS)
        return false;
    const struct reach reach = {region->reach.sites | target->reach.sites,
                                region->reach.heard | target->reach.heard};
    if (reach.sites != region->reach.sites || reach.heard != region->reach.heard) {
        struct blocked blocked = {.band = s->geometry->ul_prus};
        grid_block(room_slot(s, UL, t), reach, region, &blocked);
        if (!blocked_is_free(&blocked, (struct run){region->pru, region->prus}))
            return false;
    }
    region->reach = reach;
    return true;
}

static struct claim *find_region(struct scheduler *s, const struct target *target, int64_t t,
                                 unsigned channels, bool aggregated)
{
    struct slot *slot = room_slot(s, UL, t);
    want_channels(s, target->cell->index, t, channels);
    for (unsigned i = 0; i < slot->count; i++)
        if (!(aggregated && slot->claims[i].aggregated) &&
            room_region_serves(s, &slot->claims[i], target, t, channels))
            return &slot->claims[i];
    return set_aside(s, slot, UL, target->reach, ACK_REGION_PRUS, CLAIM_ACK_REGION, target->cell->index);
}

struct claim *room_ack_region(struct scheduler *s, const struct target *target, int64_t t, unsigned channels)
{
    return find_region(s, target, t, channels, false);
}

struct claim *room_aggregated_region(struct scheduler *s, const struct target *target, int64_t t,
                                     unsigned channels)
{
    return find_region(s, target, t, channels, true);
}

struct ack_channel room_take_channels(struct scheduler *s, struct claim *region, unsigned delay,
                                      unsigned channels)
{
    region->channels += channels;
    s->core->counters.ack_channels += channels;
    return (struct ack_channel){(uint8_t)delay, region->pru,
                                (uint8_t)(ACK_REGION_CHANNELS - region->channels)};
}

static void count_lanes(struct scheduler *s, const struct node *node)
{
    const bool busy[DIRECTIONS] = {registrar_backlog(node) > 0, node->demand.bytes > 0};
    if (s->lanes[room_lane(node)].nodes++ == 0)
        s->occupied[s->occupied_count++] = (uint8_t)room_lane(node);
    for (const struct node *link = node; link; link = node_above(link))
        for (unsigned direction = 0; direction < DIRECTIONS; direction++)
            s->lanes[room_lane(link)].busy[direction] += busy[direction];
}

static void age_lane(const struct scheduler *s, struct lane *lane, bool new_while)
{
    lane->nodes = 0;
    for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
        lane->busy[direction] = 0;
        /* An idle lane must not be held to what it was offered when it was last crowded. */
        unsigned *widest = lane->widest_tones[direction];
        if (new_while || !widest[1]) {
            widest[1] = widest[0] ? widest[0] : MAX(widest[1], SHORT_PRU_TONES * band_prus(s, direction) / 4);
            widest[0] = 0;
        }
        lane->load[direction] += ((float)lane->frame_prus[direction] - lane->load[direction]) / 16;
        lane->frame_prus[direction] = 0;
        for (unsigned index = 0; index < MAX_SUBFRAMES; index++)
            lane->wanted_prus[direction][index] -=
                (lane->wanted_prus[direction][index] + (new_while ? 7 : 0)) / 8;
    }
}

static void decay(uint8_t needs[MAX_SUBFRAMES], unsigned least)
{
    for (unsigned index = 0; index < MAX_SUBFRAMES; index++)
        needs[index] -= DIV_CEIL(needs[index] - MIN(least, needs[index]), 4);
}

void room_next_frame(struct scheduler *s)
{
    s->occupied_count = 0;
    for (unsigned lane = 0; lane < LANES; lane++)
        if (s->network->cells[lane / LANE_KINDS].exists)
            age_lane(s, &s->lanes[lane], s->frame % RESERVE_DECAY_FRAMES == 0);
    for (struct node *node = NULL; (node = network_next_node(s->network, node));)
        count_lanes(s, node);
    for (unsigned cell = 0; cell < MAX_CELLS && s->frame % RESERVE_DECAY_FRAMES == 0; cell++) {
        struct cell_plan *plan = &s->plans[cell];
        const unsigned least = s->network->cells[cell].node_count > 0 && !s->network->crowded;
        decay(plan->map_prus, least);
        decay(plan->relay_map_prus, 0);
        decay(plan->ack_channels, least);
    }
}

/* What the cell's maps and ACK regions take of each subframe in its zone. */
static float standing_prus(const struct scheduler *s, const struct cell *cell, enum direction direction)
{
    const struct cell_plan *plan = &s->plans[cell->index];
    float prus = 0;
    float subframes = 0;
    for (unsigned index = 0; index < s->geometry->subframes; index++) {
        if (!zones_contain(&s->zones, calendar_cell_zone(cell), direction, index))
            continue;
        subframes++;
        prus += (float)(direction == DL
                            ? 2 + plan->map_prus[index]
                            : ACK_REGION_PRUS * DIV_CEIL(plan->ack_channels[index], ACK_REGION_CHANNELS));
    }
    return prus / fmaxf(subframes, 1);
}

static bool same_time(enum zone_kind a, enum zone_kind b)
{
    return a == b || (a == ZONE_ACCESS && b != ZONE_RELAY && b != ZONE_WHOLE);
}

/* Cells that hear each other share their zone; the others each have all of it. */
static float lane_load(const struct scheduler *s, unsigned lane, enum direction direction)
{
    const struct cell *cell = &s->network->cells[lane / LANE_KINDS];
    const enum zone_kind kind = lane_zone(cell, lane);
    float band = (float)band_prus(s, direction);
    float prus = 0;
    for (unsigned other = 0; other < LANES; other++) {
        const struct cell *near = &s->network->cells[other / LANE_KINDS];
        if (!near->exists || !(s->lanes[other].nodes || other % LANE_KINDS == LANE_MOBILES) ||
            !reach_conflicts(cell_reach(cell), cell_reach(near)))
            continue;
        const enum zone_kind near_kind = lane_zone(near, other);
        if (same_time(kind, near_kind))
            prus += s->lanes[other].load[direction];
        if (other % LANE_KINDS == LANE_MOBILES &&
            (near_kind == ZONE_WHOLE || (near_kind == ZONE_RELAY) == (kind == ZONE_RELAY)))
            band -= standing_prus(s, near, direction);
    }
    return prus / fmaxf(band, LEAST_DATA_PRUS);
}

void room_zone_load(const struct scheduler *s, struct zone_load *load)
{
    *load = (struct zone_load){0};
    for (unsigned lane = 0; lane < LANES; lane++) {
        const struct cell *cell = &s->network->cells[lane / LANE_KINDS];
        for (unsigned direction = 0; direction < DIRECTIONS && cell->exists && s->lanes[lane].nodes;
             direction++) {
            float *subframes = &load->subframes[direction][lane_zone(cell, lane)];
            *subframes = fmaxf(*subframes, lane_load(s, lane, direction));
        }
    }
}
