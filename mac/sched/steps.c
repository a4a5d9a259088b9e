#include "mac/sched/steps.h"

#include "mac/sched/ack_regions.h"
#include "mac/sched/draft.h"
#include "mac/sched/offer.h"

enum { URGENT_FRAMES = 4 };

void steps_advance(struct scheduler *s, struct job *job, int64_t end)
{
    job->latest = MAX(job->latest, end);
    if (!job->steps[job->next_step++].beside_next)
        job->ready = job->latest + s->core->lead;
    job->synchronous = false;
    const struct cell *cell = job_cell(job);
    if (cell && job->queue == &s->plans[cell->index].waiting)
        job->queued_at = s->core->now;
    else
        job_enqueue(s, job, false);
}

/* Each of these returns the last subframe that it planned, or 0 if the step must wait. */

/* `waiter` is the job itself, or its tunnel. */
static int64_t plan_data(struct scheduler *s, struct job *job, const struct job *waiter, struct step step,
                         int64_t t)
{
    struct row rows[MAX_TIMING_ROWS];
    const unsigned count = calendar_rows(s, job->hops[step.link].node, job->direction, t, rows);
    const bool urgent = job_waited(s, waiter) > core_frames(s->core, URGENT_FRAMES);
    for (const struct row *row = rows; row < rows + count; row++) {
        /* A relay must hold a DL burst when it sends the map, since a tunnel's MPDUs can change the map. */
        if (t + (job->direction == UL ? row->delay : 0) < waiter->ready)
            continue;
        struct offer offer;
        const bool made = offer_make(s, job, step, t, row, urgent, &offer);
        if (made && offer_fits(s, &offer, job->size))
            return offer_take(s, job, &offer);
        /* What others leave for a small burst, control can take first. One that has waited asks for more. */
        const float spare_bits = urgent ? offer.pru_bits * (float)band_prus(s, job->direction) / 8 : 0;
        offer_want(s, &offer, burst_bits(job->size) + (size_t)spare_bits);
    }
    return 0;
}

static int64_t plan_mpdus(struct scheduler *s, struct job *job, int64_t t)
{
    const struct step step = {.kind = STEP_DATA, .link = (uint8_t)job->links, .rule = RULE_OWN, .reach = 1};
    bool all = true;
    for (unsigned i = 0; i < job->mpdu_count; i++) {
        struct job *mpdu = job->mpdus[i];
        if (!mpdu->station || mpdu->hops[step.link].sent)
            continue;
        const int64_t end = plan_data(s, mpdu, job, step, t);
        job->latest = MAX(job->latest, end);
        all &= end != 0;
    }
    return all ? MAX(job->latest, t) : 0;
}

static unsigned aggregated_channels(const struct job *job)
{
    unsigned scheduled = 0;
    for (unsigned i = 0; i < job->mpdu_count; i++)
        scheduled += job->mpdus[i]->hops[job->links].sent;
    return DIV_CEIL(scheduled, AGGREGATED_BITS);
}

/* Adds the tunnel to an aggregated region that the map already has, or else to a new one. */
static bool plan_aggregated(struct scheduler *s, const struct job *job, const struct target *target,
                            int64_t t, unsigned delay)
{
    const unsigned channels = aggregated_channels(job);
    struct map *map = &draft_at(s, target->cell, t)->map;
    struct slot *slot = room_slot(s, UL, t + delay);
    struct claim *region = NULL;
    struct ie *ie = NULL;
    for (unsigned i = 0; i < map->count && !region; i++) {
        ie = &map->ies[i];
        if (ie->type != IE_AGGREGATED_REGION || ie->ack.delay != delay ||
            ie->tunnel_count == MAX_REGION_TUNNELS)
            continue;
        for (struct claim *claim = slot->claims; claim < slot->claims + slot->count && !region; claim++)
            if (claim->pru == ie->ack.pru && ack_region_serves(s, claim, target, t + delay, channels))
                region = claim;
    }
    if (!region) {
        region = ack_find_aggregated_region(s, target, t + delay, channels);
        if (!region)
            return false;
        ie = draft_add(s, target, t,
                       &(struct ie){.type = IE_AGGREGATED_REGION, .ack = {(uint8_t)delay, region->pru, 0}});
    }
    const size_t before = ie_bits(ie);
    ie->tunnels[ie->tunnel_count].cid = job->tag;
    ie->tunnels[ie->tunnel_count++].channels = (uint8_t)channels;
    draft_grow(s, target, t, ie_bits(ie) - before);
    region->aggregated += channels;
    s->core->counters.aggregated_channels += channels;
    return true;
}

static int64_t plan_code(struct scheduler *s, const struct job *job, struct step step, int64_t t)
{
    const struct target target = job_target(job, step);
    const unsigned channels = step.rule == RULE_DEDICATED ? (unsigned)__builtin_popcount(target.members) : 1;
    const bool aggregated = step.aggregated && aggregated_channels(job) > 0;
    struct ie ie = {
        .type = IE_CODE_REQUEST,
        .station = target.station,
        .members = target.members,
        .tag = job->tag,
        .ack.delay = 1,
        .rule = step.rule,
        .reach = step.reach,
        .downlink = job->direction == DL,
    };
    const size_t bits =
        ie_bits(&ie) +
        (aggregated ? ie_bits(&(struct ie){.type = IE_AGGREGATED_REGION, .tunnel_count = 1}) : 0);
    struct row rows[MAX_TIMING_ROWS];
    const unsigned count = calendar_rows(s, target.node, UL, t, rows);
    for (const struct row *row = rows; row < rows + count; row++) {
        struct claim *region =
            t + row->delay >= job->ready ? ack_find_region(s, &target, t + row->delay, channels) : NULL;
        if (!region || !draft_make_room(s, &target, t, bits))
            continue;
        ie.ack = ack_take_channels(s, region, row->delay, channels);
        if (aggregated && !plan_aggregated(s, job, &target, t, row->delay))
            continue;
        draft_add(s, &target, t, &ie);
        return t + row->delay;
    }
    return 0;
}

static bool plan_step(struct scheduler *s, struct job *job, int64_t t)
{
    const struct step step = job->steps[job->next_step];
    int64_t end = 0;
    if (t + MAX_IE_DELAY < job->ready || (step.link == 0 && step.kind == STEP_DATA && t < job->feedback_at))
        return false;
    if (step.kind == STEP_DATA)
        end = plan_data(s, job, job, step, t);
    else if (step.kind == STEP_MPDUS)
        end = plan_mpdus(s, job, t);
    else
        end = plan_code(s, job, step, t);
    if (end)
        steps_advance(s, job, end);
    return end != 0;
}

void steps_plan_synchronous(struct scheduler *s, int64_t t)
{
    struct job *next = NULL;
    for (struct job *job = TAILQ_FIRST(&s->plans[0].waiting); job; job = next) {
        next = TAILQ_NEXT(job, in_queue);
        const int64_t end = job->synchronous && job->feedback_at == t ? offer_repeat(s, job, t) : 0;
        if (end)
            steps_advance(s, job, end);
    }
}

void steps_plan(struct scheduler *s, struct cell *cell, int64_t t)
{
    struct job *next = NULL;
    for (struct job *job = TAILQ_FIRST(&s->plans[cell->index].waiting); job; job = next) {
        next = TAILQ_NEXT(job, in_queue);
        while (job_cell(job) == cell && plan_step(s, job, t))
            continue;
    }
}
