#include "mac/sched/calendar.h"

enum { RANGING_FRAME = 3, SLEEPERS_AN_INTERLACE = 8 };

/* The rows that a power-saving mobile keeps to. */
struct interlace {
    bool found;
    unsigned dl, ul;
};

const struct zones *calendar_zones(const struct scheduler *s, int64_t t)
{
    return t >= s->next_zones_from ? &s->next_zones : &s->zones;
}

enum zone_kind calendar_cell_zone(const struct cell *cell)
{
    if (cell->index == 0)
        return ZONE_WHOLE;
    if (cell_has_parent_server(cell) && cell->parent->index != 0)
        return ZONE_COMMON;
    return cell->depth % 2 ? ZONE_ACCESS : ZONE_RELAY;
}

enum zone_kind calendar_relay_zone(const struct cell *cell)
{
    return cell->depth % 2 ? ZONE_INNER : ZONE_RELAY;
}

static enum zone_kind node_zone(const struct node *node)
{
    return node->serves_from ? calendar_relay_zone(node->cell) : calendar_cell_zone(node->cell);
}

static bool within(const struct scheduler *s, enum zone_kind zone, enum direction direction, int64_t t)
{
    return zones_contain(calendar_zones(s, t), zone, direction, geometry_index(s->geometry, t));
}

static const struct timing *node_timing(const struct scheduler *s, const struct node *node, int64_t t)
{
    const unsigned tproc = s->core->setup.network.harq.tproc + node->extra_tproc;
    return &calendar_zones(s, t)->timing[node_zone(node)][tproc];
}

/* A DL row and an UL row with one A-MAP, and if possible with one UL subframe for feedback and data. */
static struct interlace sleeper_interlace(const struct scheduler *s, const struct node *node,
                                          const struct timing *timing)
{
    struct interlace aligned[MAX_TIMING_ROWS];
    struct interlace fallback = {0};
    unsigned count = 0;
    if (node->state != NODE_ATTACHED || !node->request.power_saving)
        return fallback;
    for (unsigned d = 0; d < timing->dl_rows; d++) {
        for (unsigned u = 0; u < timing->ul_rows && timing->dl[d].data_delay == 0; u++) {
            if (timing->ul[u].amap != timing->dl[d].amap)
                continue;
            fallback = (struct interlace){true, d, u};
            if (timing->ul[u].data_delay % s->geometry->subframes ==
                timing->dl[d].feedback_delay % s->geometry->subframes)
                aligned[count++] = fallback;
        }
    }
    return count ? aligned[node->sleep_rank / SLEEPERS_AN_INTERLACE % count] : fallback;
}

unsigned calendar_awake(const struct scheduler *s, const struct node *node, int64_t t)
{
    const struct timing *timing = node_timing(s, node, t);
    const struct interlace interlace = sleeper_interlace(s, node, timing);
    return interlace.found ? 1 + timing->dl[interlace.dl].amap : 0;
}

bool calendar_has_map(const struct scheduler *s, const struct cell *cell, int64_t t)
{
    return cell_active(cell, t) && core_is_map_subframe(s->core, t) &&
           within(s, calendar_cell_zone(cell), DL, t);
}

bool calendar_reads_map(const struct scheduler *s, const struct node *node, int64_t t)
{
    if (!calendar_has_map(s, node->cell, t) || !within(s, node_zone(node), DL, t))
        return false;
    const unsigned awake = calendar_awake(s, node, t);
    return !awake || awake == 1 + geometry_index(s->geometry, t);
}

static bool has_amble(const struct scheduler *s, int64_t t, enum signal_kind amble)
{
    return calendar_zones(s, t)->needs.relay_depth >= (amble == SIGNAL_EARLY_AMBLE ? 2U : 1U) &&
           core_is_amble_subframe(s->core, t, amble);
}

enum signal_kind calendar_amble(const struct scheduler *s, const struct cell *cell, int64_t t)
{
    if (cell->group)
        return SIGNAL_PREAMBLE;
    if ((cell->index == 0 || cell->depth % 2) && has_amble(s, t, SIGNAL_EARLY_AMBLE))
        return SIGNAL_EARLY_AMBLE;
    return cell->depth % 2 == 0 && has_amble(s, t, SIGNAL_LATE_AMBLE) ? SIGNAL_LATE_AMBLE : SIGNAL_PREAMBLE;
}

struct allocation calendar_dl_shape(const struct scheduler *s, const struct cell *cell, int64_t t)
{
    const enum zone_kind kind = calendar_cell_zone(cell);
    const struct timing_zone *zone = &calendar_zones(s, t)->zone[kind];
    const unsigned index = geometry_index(s->geometry, t);
    const bool stops =
        (kind == ZONE_ACCESS || kind == ZONE_COMMON) && index == zone->first_dl + zone->dl_count - 1;
    return (struct allocation){
        .subframes = 1,
        .skip_first = index == zone->first_dl || has_amble(s, t, SIGNAL_EARLY_AMBLE),
        .skip_last = stops || has_amble(s, t, SIGNAL_LATE_AMBLE),
    };
}

struct allocation calendar_ul_shape(const struct scheduler *s, const struct node *node, int64_t t)
{
    const enum zone_kind kind = node_zone(node);
    const struct timing_zone *zone = &calendar_zones(s, t)->zone[kind];
    const unsigned index = geometry_index(s->geometry, t);
    return (struct allocation){
        .subframes = 1,
        .skip_first = node->serves_from && index == zone->first_ul && index != s->geometry->first_ul,
        .skip_last = kind == ZONE_INNER && index == zone->first_ul + zone->ul_count - 1,
    };
}

/* A long burst cannot step over a reference symbol, nor follow its zone across a change. */
static bool shape_row(const struct scheduler *s, const struct node *node, enum direction direction, int64_t t,
                      unsigned subframes, struct row *row)
{
    for (unsigned part = 0; part < subframes; part++) {
        const int64_t at = t + row->delay + part;
        const struct allocation shape =
            direction == DL ? calendar_dl_shape(s, node->cell, at) : calendar_ul_shape(s, node, at);
        if (!within(s, node_zone(node), direction, at) ||
            (part > 0 && (shape.skip_first || row->shape.skip_last)))
            return false;
        row->shape.skip_first |= shape.skip_first;
        row->shape.skip_last = shape.skip_last;
    }
    row->shape.subframes = (uint8_t)subframes;
    return true;
}

static unsigned dl_rows(const struct scheduler *s, const struct node *node, int64_t t, struct row *rows)
{
    const struct timing *timing = node_timing(s, node, t);
    const struct interlace interlace = sleeper_interlace(s, node, timing);
    const unsigned tproc = s->core->setup.network.harq.tproc;
    unsigned shortest = UINT32_MAX;
    for (unsigned i = 0; i < timing->dl_rows; i++)
        shortest = MIN(shortest, timing_dl_round_trip(&timing->dl[i], s->geometry, tproc));
    unsigned count = 0;
    for (unsigned i = 0; i < timing->dl_rows; i++) {
        const struct dl_timing *dl = &timing->dl[i];
        if (dl->amap != geometry_index(s->geometry, t) || (interlace.found && i != interlace.dl))
            continue;
        rows[count] = (struct row){
            .delay = dl->data_delay,
            .feedback_delay = dl->feedback_delay,
            .slow = !interlace.found && timing_dl_round_trip(dl, s->geometry, tproc) > shortest,
        };
        count += shape_row(s, node, DL, t, dl->subframes, &rows[count]) &&
                 within(s, node_zone(node), UL, t + dl->feedback_delay);
    }
    return count;
}

/* With one row to each UL subframe, a retransmission is always placed before anything new can be. */
static bool has_faster_twin(const struct scheduler *s, const struct timing *timing,
                            const struct ul_timing *row)
{
    for (const struct ul_timing *other = timing->ul; other < timing->ul + timing->ul_rows; other++)
        if ((other->amap + other->data_delay) % s->geometry->subframes ==
                (row->amap + row->data_delay) % s->geometry->subframes &&
            (other->feedback_delay < row->feedback_delay ||
             (other->feedback_delay == row->feedback_delay && other->data_delay < row->data_delay)))
            return true;
    return false;
}

static unsigned ul_rows(const struct scheduler *s, const struct node *node, int64_t t, struct row *rows)
{
    const struct timing *timing = node_timing(s, node, t);
    const struct interlace interlace = sleeper_interlace(s, node, timing);
    unsigned count = 0;
    for (unsigned i = 0; i < timing->ul_rows; i++) {
        const struct ul_timing *ul = &timing->ul[i];
        if (ul->amap != geometry_index(s->geometry, t) ||
            (interlace.found ? i != interlace.ul : has_faster_twin(s, timing, ul)))
            continue;
        rows[count] = (struct row){.delay = ul->data_delay, .feedback_delay = ul->feedback_delay};
        count += shape_row(s, node, UL, t, ul->subframes, &rows[count]);
    }
    return count;
}

unsigned calendar_rows(const struct scheduler *s, const struct node *node, enum direction direction,
                       int64_t t, struct row rows[MAX_TIMING_ROWS])
{
    if (!calendar_has_map(s, node->cell, t))
        return 0;
    return direction == DL ? dl_rows(s, node, t, rows) : ul_rows(s, node, t, rows);
}

/* Cells take turns between the first two frames, so that neighbours need less room at once. */
bool calendar_has_sfh(const struct scheduler *s, const struct cell *cell, int64_t t)
{
    const unsigned frame = cell_has_parent_server(cell) ? 0 : cell->index % 2;
    return geometry_frame(s->geometry, t) % SUPERFRAME_FRAMES == frame &&
           geometry_index(s->geometry, t) == calendar_zones(s, t)->zone[calendar_cell_zone(cell)].first_dl;
}

/* A station listens for one cell's ranging at a time, so the groups that their parents help to serve take
 * turns. */
static bool has_ranging_turn(const struct scheduler *s, const struct cell *cell, int64_t superframe)
{
    unsigned turns = 1;
    unsigned turn = 0;
    for (unsigned i = 0; i < s->core->setup.group_count; i++) {
        const struct relay_group *group = &s->core->setup.groups[i];
        turns += group != cell->group && group->preamble != GROUP_OWN_PREAMBLE;
        turn += group < cell->group && group->preamble != GROUP_OWN_PREAMBLE;
    }
    return superframe % turns == turn;
}

/* The first or the last UL subframe, which stay in their zones however these are sized. */
int64_t calendar_ranging(const struct scheduler *s, const struct cell *cell, int64_t t)
{
    const int64_t superframe = geometry_frame(s->geometry, t) / SUPERFRAME_FRAMES;
    const bool shared = cell_has_parent_server(cell);
    if (shared && !has_ranging_turn(s, cell, superframe))
        return 0;
    return core_frames(s->core, superframe * SUPERFRAME_FRAMES + RANGING_FRAME - shared) +
           (calendar_cell_zone(cell) == ZONE_RELAY ? s->geometry->subframes - 1 : s->geometry->first_ul);
}
