#include "mac/sched/control.h"

#include "mac/sched/calendar.h"
#include "mac/sched/draft.h"
#include "mac/sched/lanes.h"

enum {
    LEAST_POLL_FRAMES = 2,
    SLEEPER_POLL_FRAMES = 4,
    THRIFTY_POLL_FRAMES = 8,
    THRIFTY_DIGEST_FRAMES = 3,
    RELAY_POLL_FRAMES = 8, /* at most */
    CELL_POLLS_A_FRAME = 6,
    NETWORK_POLLS_A_FRAME = 24,
    POLLS_A_MAP = 6,
    SPARE_RECORDS = 2, /* for ranging, which cannot be foreseen */
    MOST_RECORDS = 64,
    FEW_RELAYS = 4,
};

static void answer_ranging(struct scheduler *s, struct node *node, int64_t t)
{
    const struct target target = target_of_node(node);
    const struct ie ie = {
        .type = IE_RANGING_RESPONSE,
        .station = node->id,
        .code = node->ranging_subject % RANGING_CODES,
        .superframe = ranging_superframe(s->geometry, node->ranged_at),
        .advance_samples = (int16_t)node->advance_samples,
    };
    if (!draft_try_add(s, &target, t, &ie))
        return;
    /* Its advance takes effect with the next frame. */
    node->response_due = false;
    node->poll_due = node->blocked_until[UL] = node->settled_at = t + core_frames(s->core, 1);
    demand_report(&node->demand, REQUEST_BYTES, t);
}

/* A cell whose maps reach it over a slow path keeps most of them for data. */
static bool is_thrifty(const struct scheduler *s, const struct cell *cell)
{
    return s->plans[cell->index].shortage > 0.25F;
}

static unsigned poll_frames(const struct scheduler *s, const struct node *node)
{
    unsigned frames = node->request.power_saving ? SLEEPER_POLL_FRAMES : LEAST_POLL_FRAMES;
    frames = MAX(frames, DIV_CEIL(node->cell->node_count, CELL_POLLS_A_FRAME));
    frames = MAX(frames, DIV_CEIL(s->network->node_count, NETWORK_POLLS_A_FRAME));
    frames = MAX(frames, is_thrifty(s, node->cell) ? THRIFTY_POLL_FRAMES : 0U);
    return node->own || node->state == NODE_ENTERING ? MIN(frames, (unsigned)RELAY_POLL_FRAMES) : frames;
}

/* Each server of the cell makes a record of a poll, and every relay above carries them. */
static void expect_records(const struct cell *cell)
{
    unsigned records = cell->group ? cell_has_parent_server(cell) : 1;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++) {
        if (cell->members[i]) {
            cell->members[i]->digest_records++;
            records++;
        }
    }
    for (; cell; cell = cell->parent)
        if (cell->relay)
            cell->relay->digest_records += records;
}

/* Finds one UL subframe's PRUs for `bits`, or failing that for `least_bits`, and room in the map. */
static bool place_uplink(struct scheduler *s, const struct target *target, int64_t t, float efficiency,
                         unsigned bits, unsigned least_bits, struct ie *ie)
{
    struct row rows[MAX_TIMING_ROWS];
    const unsigned count = calendar_rows(s, target->node, UL, t, rows);
    for (unsigned i = 0; i < count; i++) {
        const int64_t at = t + rows[i].delay;
        ie->delay = (uint8_t)rows[i].delay;
        ie->allocation = calendar_ul_shape(s, target->node, at);
        const float pru_bits = efficiency * (float)room_tones(s, at, ie->allocation, 1);
        const unsigned prus = MIN((unsigned)ceilf((float)bits / pru_bits), s->geometry->ul_prus * 2 / 3);
        const struct blocked blocked = room_blocked(s, target->reach, UL, at, 1);
        const struct run run = blocked_find(&blocked, prus, control_from_top(s, UL, at));
        lane_want(s, target, UL, at, prus);
        if (run.prus < prus && (float)run.prus * pru_bits < (float)least_bits)
            continue;
        ie->allocation.pru = (uint8_t)run.pru;
        ie->allocation.prus = (uint8_t)run.prus;
        if (!draft_make_room(s, target, t, ie_bits(ie)))
            return false;
        lane_take(s, target, UL, at, &ie->allocation);
        return true;
    }
    return false;
}

static bool poll(struct scheduler *s, struct node *node, int64_t t)
{
    enum { REPORT_BITS = 8 * (REPORT_BYTES + CRC_BYTES) };
    const struct target target = target_of_node(node);
    struct ie ie = {
        .type = IE_POLL,
        .station = node->id,
        .advance_samples = (int16_t)node->advance_samples,
        .power_cut_db = (uint8_t)node->quality.power_cut_db,
        .poll_frames = (uint8_t)poll_frames(s, node),
        .awake = (uint8_t)calendar_awake(s, node, t),
        .survey = node->survey_due,
    };
    const float efficiency = fminf(control_efficiency(target.control_snr_db[UL]), 1);
    if (!place_uplink(s, &target, t, efficiency, REPORT_BITS, REPORT_BITS, &ie))
        return false;
    draft_add(s, &target, t, &ie);
    node->poll_frames = ie.poll_frames;
    node->poll_due = core_frames(s->core, geometry_frame(s->geometry, t) + ie.poll_frames);
    expect_records(node->cell);
    return true;
}

static void grant_digest(struct scheduler *s, struct node *node, int64_t t)
{
    const struct target target = target_of_node(node);
    const unsigned expected = MAX(node->digest_records, node->digest_peak);
    const unsigned bits =
        burst_bits(burst_size_holding(MIN(expected + SPARE_RECORDS, MOST_RECORDS) * RECORD_BYTES));
    const unsigned least_bits = burst_bits(burst_size_holding(RECORD_BYTES));
    const float efficiency = robust_efficiency(target.control_snr_db[UL]);
    struct ie ie = {.type = IE_DIGEST_GRANT, .station = node->id};
    if (!place_uplink(s, &target, t, efficiency, bits, least_bits, &ie))
        return;
    const float tones = (float)allocation_tones(s->geometry, t + ie.delay, &ie.allocation, 1);
    const struct burst_size size = burst_size_within(MAX((unsigned)(tones * efficiency), least_bits));
    ie_set_format(&ie, (struct burst_format){size, modulation_for((float)burst_bits(size) / tones), 1});
    draft_add(s, &target, t, &ie);
    node->digest_peak = expected - DIV_CEIL(expected, 8);
    node->digest_records = 0;
    const unsigned usual = s->lanes[lane_of(node)].nodes > FEW_RELAYS ? 2 : 1;
    const bool thrifty = is_thrifty(s, node->cell) || is_thrifty(s, node->own);
    node->digest_due =
        core_frames(s->core, geometry_frame(s->geometry, t) + (thrifty ? THRIFTY_DIGEST_FRAMES : usual));
}

static void send_farewells(struct scheduler *s, struct cell *cell, int64_t t)
{
    struct cell_plan *plan = &s->plans[cell->index];
    unsigned kept = 0;
    for (unsigned i = 0; i < plan->farewell_count; i++) {
        const struct ie *ie = &plan->farewells[i];
        struct node *node = &s->network->nodes[ie->station];
        if (node->cell != cell)
            continue;
        const struct target target = target_of_node(node);
        if (!calendar_reads_map(s, node, t) || !draft_try_add(s, &target, t, ie))
            plan->farewells[kept++] = *ie;
    }
    plan->farewell_count = kept;
}

void control_plan(struct scheduler *s, struct cell *cell, int64_t t)
{
    struct node *polled[POLLS_A_MAP];
    unsigned polls = 0;
    for (struct node *node = TAILQ_FIRST(&cell->nodes); node; node = TAILQ_NEXT(node, in_cell)) {
        const bool digest = node->serves_from && t >= node->serves_from && t >= node->digest_due;
        const bool poll_due = !node->response_due && t >= node->poll_due && polls < POLLS_A_MAP;
        if (!(node->response_due || digest || poll_due) || !calendar_reads_map(s, node, t))
            continue;
        if (node->response_due)
            answer_ranging(s, node, t);
        if (digest)
            grant_digest(s, node, t);
        if (poll_due && poll(s, node, t))
            polled[polls++] = node;
    }
    /* Whoever had to wait is first next time. */
    for (unsigned i = 0; i < polls; i++) {
        TAILQ_REMOVE(&cell->nodes, polled[i], in_cell);
        TAILQ_INSERT_TAIL(&cell->nodes, polled[i], in_cell);
    }
    send_farewells(s, cell, t);
}
