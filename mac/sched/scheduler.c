#include "mac/sched/scheduler.h"

#include "mac/network/reports.h"
#include "mac/sched/admission.h"
#include "mac/sched/calendar.h"
#include "mac/sched/control.h"
#include "mac/sched/draft.h"
#include "mac/sched/lanes.h"
#include "mac/sched/relay_frames.h"
#include "mac/sched/steps.h"

enum { ZONE_REVIEW_FRAMES = 32 };

static void forget_node(void *context, struct node *node)
{
    jobs_forget_node(context, node);
}

struct scheduler *scheduler_create(struct network *network, struct server *server)
{
    struct scheduler *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->core = network->core;
    s->geometry = &s->core->geometry;
    s->network = network;
    s->server = server;
    s->load_percent = 100;
    for (unsigned i = 0; i < SLOT_SUBFRAMES; i++)
        TAILQ_INIT(&s->awaiting[i]);
    for (unsigned i = 0; i < MAX_CELLS; i++)
        TAILQ_INIT(&s->plans[i].waiting);
    network->context = s;
    network->removing = forget_node;
    return s;
}

void scheduler_destroy(struct scheduler *scheduler)
{
    free(scheduler);
}

void scheduler_reset(struct scheduler *scheduler)
{
    struct scheduler *s = scheduler;
    zones_build(&s->zones, &s->core->setup.network, (struct zone_needs){0}, (unsigned[DIRECTIONS]){0, 0});
    s->next_zones_from = INT64_MAX;
    s->frame = s->relays_planned_frame = -1;
    s->opened_until = 0;
    for (unsigned i = 0; i < SLOT_SUBFRAMES; i++)
        s->slots[DL][i].t = s->slots[UL][i].t = -1;
    for (unsigned i = 0; i < MAX_CELLS * DRAFT_SUBFRAMES; i++)
        s->plans[i / DRAFT_SUBFRAMES].drafts[i % DRAFT_SUBFRAMES].t = -1;
    memset(s->lanes, 0, sizeof s->lanes);
}

static struct zone_needs needs_of(const struct cell *cell)
{
    return (struct zone_needs){cell->depth, calendar_cell_zone(cell) == ZONE_COMMON};
}

static bool provides(const struct zones *zones, struct zone_needs needs)
{
    return zones->needs.relay_depth >= MIN(needs.relay_depth, 2U) && (zones->needs.common || !needs.common);
}

/* The first start of a frame, or of a superframe, from which nothing has been planned. */
static int64_t unplanned_from(const struct scheduler *s, unsigned frames)
{
    return DIV_CEIL(s->opened_until, core_frames(s->core, frames)) * core_frames(s->core, frames);
}

static void review_zones(struct scheduler *s, int64_t t)
{
    if (s->core->now >= s->next_zones_from) {
        s->zones = s->next_zones;
        s->next_zones_from = INT64_MAX;
    }
    struct zone_needs needs = {0};
    for (const struct cell *cell = s->network->cells; cell < s->network->cells + MAX_CELLS; cell++) {
        needs.relay_depth = MAX(needs.relay_depth, cell->exists ? MIN(cell->depth, 2U) : 0);
        needs.common |= cell->exists && needs_of(cell).common;
    }
    if (s->next_zones_from != INT64_MAX || (provides(&s->zones, needs) && s->frame % ZONE_REVIEW_FRAMES != 0))
        return;
    struct zone_load load;
    unsigned access[DIRECTIONS] = {s->zones.access[DL], s->zones.access[UL]};
    lanes_zone_load(s, &load);
    zones_choose(&s->core->setup.network, needs, &load, access);
    const bool resized = memcmp(access, s->zones.access, sizeof access) != 0;
    if (!resized && needs.relay_depth == s->zones.needs.relay_depth && needs.common == s->zones.needs.common)
        return;
    s->core->counters.zone_changes += resized && s->zones.needs.relay_depth > 0 && needs.relay_depth > 0;
    zones_build(&s->next_zones, &s->core->setup.network, needs, access);
    s->opened_until = MAX(s->opened_until, t + 1);
    s->next_zones_from = unplanned_from(s, SUPERFRAME_FRAMES);
}

/* A relay's cell starts once its zones exist, after all that was planned for the relay as a mere station. */
static void start_relays(struct scheduler *s)
{
    const struct core *core = s->core;
    for (struct node *node = NULL; (node = network_next_node(s->network, node));) {
        struct cell *cell = node->own;
        if (!cell || node->serves_from || !provides(&s->zones, needs_of(cell)) ||
            !provides(calendar_zones(s, INT64_MAX - 1), needs_of(cell)))
            continue;
        const int64_t next_planned =
            core_frames(core, s->frame + 1 + (int64_t)cell->depth * core->hop_frames);
        node->serves_from = MAX(unplanned_from(s, 1) + core_frames(core, core->hop_frames), next_planned);
        if (!cell->since)
            cell->since = node->serves_from;
    }
}

static void next_frame(struct scheduler *s, int64_t t)
{
    s->frame = geometry_frame(s->geometry, t);
    network_next_frame(s->network);
    jobs_next_frame(s);
    review_zones(s, t);
    start_relays(s);
    lanes_next_frame(s);
    room_next_frame(s);
    admission_next_frame(s);
}

static void plan_own_map(struct scheduler *s, int64_t t)
{
    struct cell *cell = &s->network->cells[0];
    const bool relays = relay_frames_due(s, t);
    steps_plan_synchronous(s, t);
    if (relays)
        relay_frames_reserve(s, t);
    control_plan(s, cell, t);
    steps_plan(s, cell, t);
    admission_plan(s, cell, UL, t);
    draft_trim(s, cell, t);
    admission_plan(s, cell, DL, t);
    if (relays)
        relay_frames_plan(s);
}

void scheduler_plan(struct scheduler *scheduler, int64_t t)
{
    struct scheduler *s = scheduler;
    struct record record;
    while (server_next_record(s->server, &record))
        reports_take(s->network, &record);
    verdicts_give(s);
    if (geometry_frame(s->geometry, t) != s->frame)
        next_frame(s, t);
    if (core_is_map_subframe(s->core, t))
        plan_own_map(s, t);

    struct bit_writer writer = bits_writer(s->sections, sizeof s->sections);
    draft_finish(s, &s->network->cells[0], t, &writer);
    server_take(s->server, s->sections, bits_written_bytes(&writer));
}

void scheduler_limit_load(struct scheduler *scheduler, unsigned percent)
{
    scheduler->load_percent = percent;
}

void scheduler_status(const struct scheduler *scheduler, struct mac_status *status)
{
    status->dl_access_subframes = scheduler->zones.access[DL];
    status->ul_access_subframes = scheduler->zones.access[UL];
    status->harq_processes = scheduler->job_count;
}
