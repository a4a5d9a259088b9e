#include "mac/sched/lanes.h"

#include "mac/network/registrar.h"
#include "mac/sched/calendar.h"

enum { SHORT_PRU_TONES = 66, LEAST_DATA_PRUS = 2 };

unsigned lane_of(const struct node *node)
{
    unsigned kind = node->extra_tproc ? LANE_SLOWER + node->extra_tproc - 1 : LANE_MOBILES;
    if (node->serves_from)
        kind = LANE_RELAYS;
    else if (node->state == NODE_ATTACHED && node->request.power_saving)
        kind = LANE_SLEEPERS;
    return LANE_KINDS * node->cell->index + kind;
}

unsigned lane_widest(const struct scheduler *s, const struct node *node, enum direction direction)
{
    const unsigned *tones = s->lanes[lane_of(node)].widest_tones[direction];
    return MAX(tones[0], tones[1]);
}

void lane_note_offer(struct scheduler *s, const struct node *node, enum direction direction, unsigned tones)
{
    unsigned *widest = &s->lanes[lane_of(node)].widest_tones[direction][0];
    *widest = MAX(*widest, tones);
}

void lane_want(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               unsigned prus)
{
    const unsigned lane = lane_of(target->node);
    uint8_t *wanted = &s->lanes[lane].wanted_prus[direction][geometry_index(s->geometry, t)];
    const unsigned total = room_slot(s, direction, t)->lane_prus[lane] + prus;
    *wanted = (uint8_t)MAX(*wanted, MIN(total, band_prus(s, direction)));
}

void lane_take(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               const struct allocation *allocation)
{
    const unsigned lane = lane_of(target->node);
    for (unsigned part = 0; part < allocation->subframes; part++) {
        struct slot *slot = room_slot(s, direction, t + part);
        grid_claim(slot, (struct run){allocation->pru, allocation->prus}, target->reach, CLAIM_SIGNAL,
                   target->cell->index);
        slot->lane_prus[lane] = (uint8_t)MIN(slot->lane_prus[lane] + allocation->prus, UINT8_MAX);
        s->lanes[lane].frame_prus[direction] += allocation->prus;
        lane_want(s, target, direction, t + part, 0);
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
    if (!cell_active(cell, t) || lane == lane_of(target->node) || cell->depth > target->cell->depth)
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

unsigned lane_share(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
                    unsigned free, bool urgent)
{
    const struct slot *slot = room_slot(s, direction, t);
    const unsigned band = band_prus(s, direction);
    const unsigned own = lane_of(target->node);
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

static void count_lanes(struct scheduler *s, const struct node *node)
{
    const bool busy[DIRECTIONS] = {registrar_backlog(node) > 0, node->demand.bytes > 0};
    if (s->lanes[lane_of(node)].nodes++ == 0)
        s->occupied[s->occupied_count++] = (uint8_t)lane_of(node);
    for (const struct node *link = node; link; link = node_above(link))
        for (unsigned direction = 0; direction < DIRECTIONS; direction++)
            s->lanes[lane_of(link)].busy[direction] += busy[direction];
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

void lanes_next_frame(struct scheduler *s)
{
    s->occupied_count = 0;
    for (unsigned lane = 0; lane < LANES; lane++)
        if (s->network->cells[lane / LANE_KINDS].exists)
            age_lane(s, &s->lanes[lane], s->frame % RESERVE_DECAY_FRAMES == 0);
    for (struct node *node = NULL; (node = network_next_node(s->network, node));)
        count_lanes(s, node);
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

void lanes_zone_load(const struct scheduler *s, struct zone_load *load)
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
