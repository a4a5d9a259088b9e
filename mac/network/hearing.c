#include "mac/network/hearing.h"

#define SERVING_RANGE_DB 15.0F
#define SHARED_NAK_RANGE_DB 6.0F /* there one member's NAK speaks for all */
#define HANDOVER_MARGIN_DB 3.0F
#define PARENT_AUDIBLE_DB (-3.0F)
#define PARENT_NEAR_DB 5.0F

enum {
    /* For a new cell to show in a survey: a station that tracks once a superframe needs longer. */
    SURVEY_FRAMES = 20,
    SLOW_SURVEY_FRAMES = 72,
    RESURVEY_FRAMES = 400,
    SILENCES_FOR_DEAF = 8,
};

void hearing_take_member(struct network *network, struct node *node, unsigned member,
                         const struct record *record, int64_t t)
{
    struct member_view *view = &node->members;
    const float snr_db = snr_decode(record->snr) + (record->snr ? (float)node->quality.power_cut_db : 0);
    view->snr_db[member] += (view->reported_at[member] ? 0.2F : 1) * (snr_db - view->snr_db[member]);
    view->reported_at[member] = t;
    view->silences[member] = record->snr ? 0 : (uint8_t)MIN(view->silences[member] + 1, SILENCES_FOR_DEAF);
    hearing_refresh(network, node);
}

/* A member whose records have stopped while the others' go on has lost its link, or died. */
static float member_snr_db(const struct network *network, const struct node *node, unsigned member)
{
    const struct member_view *view = &node->members;
    if (member < MAX_GROUP_MEMBERS ? !node->cell->members[member] : !cell_has_parent_server(node->cell))
        return -INFINITY;
    int64_t latest = 0;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++)
        latest = MAX(latest, view->reported_at[i]);
    const int64_t patience = core_frames(network->core, 8 + 3 * node->poll_frames);
    return view->reported_at[member] && latest - view->reported_at[member] < patience ? view->snr_db[member]
                                                                                      : -99;
}

static void choose_members(struct network *network, struct node *node)
{
    struct member_view *view = &node->members;
    float snr_db[GROUP_SERVERS];
    unsigned best = 0;
    for (unsigned i = 0; i < GROUP_SERVERS; i++) {
        snr_db[i] = member_snr_db(network, node, i);
        best = i < MAX_GROUP_MEMBERS && snr_db[i] > snr_db[best] ? i : best;
    }
    if (!view->has_designated || snr_db[best] > snr_db[view->designated] + HANDOVER_MARGIN_DB) {
        network->core->counters.designated_changes += node->state == NODE_ATTACHED;
        view->designated = best;
        view->has_designated = true;
    }
    const bool shared_nak = node->cell->group->ack == GROUP_SHARED_NAK;
    const float least_db = fmaxf(snr_db[best] - (shared_nak ? SHARED_NAK_RANGE_DB : SERVING_RANGE_DB), -8);
    view->serving = (uint16_t)(1U << view->designated);
    view->hearing = 0;
    for (unsigned i = 0; i < GROUP_SERVERS; i++) {
        if (snr_db[i] >= (i == PARENT_MEMBER ? PARENT_AUDIBLE_DB : least_db))
            view->serving |= 1U << i;
        if (view->silences[i] < SILENCES_FOR_DEAF)
            view->hearing |= 1U << i;
    }
}

unsigned hearing_best_listener(const struct node *node)
{
    const struct member_view *view = &node->members;
    const bool parent = view->serving >> PARENT_MEMBER & 1;
    return parent && view->snr_db[PARENT_MEMBER] > view->snr_db[view->designated] ? PARENT_MEMBER
                                                                                  : view->designated;
}

bool hearing_parent_is_near(const struct node *node)
{
    return node->members.serving >> PARENT_MEMBER & 1 &&
           node->members.snr_db[PARENT_MEMBER] >= PARENT_NEAR_DB;
}

/* When the last of the cell's stations began to transmit; 0 if one has yet to. */
static int64_t complete_from(const struct cell *cell)
{
    int64_t t = cell->since;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS && t; i++)
        if (cell->members[i])
            t = cell->members[i]->serves_from ? MAX(t, cell->members[i]->serves_from) : 0;
    return t;
}

/* A group shows in a survey only by a preamble of its own, which a relay cannot listen to. */
static uint64_t sites_heard_of(const struct network *network, struct node *node, const struct cell *cell)
{
    if (cell == node->cell)
        return cell->group
                   ? cell_member_sites(cell, (node->members.hearing | node->members.serving) & MEMBER_BITS)
                   : cell->sites;
    const bool relay = node->request.role == ROLE_RELAY;
    if (cell->group && (relay || cell_has_parent_server(cell)))
        return cell->sites;
    const int64_t since = complete_from(cell);
    const int64_t shows_from =
        since +
        core_frames(network->core, relay || node->request.power_saving ? SLOW_SURVEY_FRAMES : SURVEY_FRAMES);
    if (cell->index != 0 && (!since || node->surveyed_at < shows_from)) {
        node->survey_due |= since && network->core->now >= shows_from;
        return cell->sites;
    }
    const bool quiet = node->quiet_cells >> cell->index & 1;
    node->survey_due |= quiet && node->survey_doubted && cell->index != 0;
    return quiet ? 0 : cell->sites;
}

void hearing_refresh(struct network *network, struct node *node)
{
    const struct core *core = network->core;
    if (node->cell->group)
        choose_members(network, node);
    node->survey_due = core->now - node->surveyed_at > core_frames(core, RESURVEY_FRAMES);
    node->hears = 0;
    for (unsigned i = 0; i < MAX_CELLS; i++)
        if (network->cells[i].exists)
            node->hears |= sites_heard_of(network, node, &network->cells[i]);
    if (!core->setup.network.relay.reuse)
        node->hears = ALL_SITES;
    else if (node->state == NODE_ENTERING)
        node->hears = network->crowded ? node->cell->audience[0] | cell_server_sites(node->cell) : ALL_SITES;
    node->survey_due &= node->state == NODE_ATTACHED && core->setup.network.relay.reuse;
}

void hearing_next_frame(struct network *network)
{
    for (unsigned i = 0; i < MAX_CELLS; i++) {
        struct cell *cell = &network->cells[i];
        if (!cell->exists)
            continue;
        const uint64_t own = network->core->setup.network.relay.reuse ? cell_server_sites(cell) : ALL_SITES;
        uint64_t audience[2] = {own, own};
        for (struct node *node = TAILQ_FIRST(&cell->nodes); node; node = TAILQ_NEXT(node, in_cell)) {
            hearing_refresh(network, node);
            if (node->state == NODE_ATTACHED || !network->crowded)
                audience[node->serves_from != 0] |= node->hears;
        }
        memcpy(cell->audience, audience, sizeof audience);
    }
}
