#include "mac/sched/offer.h"

#include "mac/sched/ack_regions.h"
#include "mac/sched/draft.h"
#include "mac/sched/lanes.h"

#define SQUEEZE 0.87F /* of the PRUs that a burst wants, it will do with this share */
#define HIGHEST_RATE 0.86F

enum { REDUNDANCY_VERSIONS = 4 };

struct mcs job_mcs(const struct scheduler *s, const struct job *job, unsigned link)
{
    const struct network_config *network = &s->core->setup.network;
    return quality_mcs(&job->hops[link].node->quality, job->direction, network->cell.antennas,
                       job->entry ? NULL : &network->mcs);
}

struct target job_target(const struct job *job, struct step step)
{
    struct node *node = job->hops[step.link].node;
    if (job_is_group_link(job, step.link))
        return step.kind == STEP_CODE ? target_of_node(job->reporter)
                                      : target_of_members(job->group, job->members, node);
    struct target target = target_of_node(node);
    target.members = node->cell->group ? job->senders : 0;
    return target;
}

/* Within a group, members that do not hear a mobile are free to use its PRUs for another. */
static struct target burst_target(const struct offer *offer)
{
    struct target target = offer->target;

    if (target.cell->group) {
        target.reach.sites = cell_member_sites(target.cell, target.members);
        target.reach.heard = target.node->hears | target.reach.sites;
    }
    return target;
}

/* A transparent group overhears a burst that is addressed to its mobile. */
static bool is_monitored(const struct job *job, unsigned link)
{
    return job->direction == DL && job_is_group_link(job, link) &&
           job->group->group->preamble == GROUP_NO_PREAMBLE;
}

static struct ie monitor_ie(const struct target *target)
{
    return (struct ie){.type = IE_MONITOR, .station = target->station, .members = target->members};
}

static struct ie burst_ie(const struct scheduler *s, const struct job *job, const struct offer *offer)
{
    const unsigned link = offer->step.link;
    const struct hop *hop = &job->hops[link];
    struct ie ie = {
        .type = job->direction == DL ? IE_DL_ASSIGNMENT : IE_UL_GRANT,
        .station = offer->target.station,
        .members = offer->target.members,
        .delay = (uint8_t)offer->row.delay,
        .allocation = offer->row.shape,
        .attempt = hop->attempt,
        .reach = offer->step.reach,
    };
    if (link + 1 == job->links)
        ie.content = job->station ? CONTENT_OWN : CONTENT_TUNNEL;
    if (is_monitored(job, link) && job->station) {
        ie.station = job->station->id;
        ie.members = 0;
        ie.content = CONTENT_OWN;
    }
    if (job->direction == DL) {
        /* A receiver that missed the last transmission needs one that can be decoded alone. */
        const bool incremental = s->core->setup.network.harq.combining == COMBINING_IR && !hop->erased;
        ie.spid = incremental ? hop->attempt % REDUNDANCY_VERSIONS : 0;
        ie.crv = hop->attempt % REDUNDANCY_VERSIONS;
    }
    if (offer->step.reach)
        ie.ack.delay = (uint8_t)(job->direction == DL ? offer->row.feedback_delay : offer->row.delay);
    return ie;
}

static unsigned survey_band(struct scheduler *s, enum direction direction, struct offer *offer)
{
    const struct target target = burst_target(offer);
    const int64_t start = offer->t + offer->row.delay;
    offer->blocked = room_blocked(s, target.reach, direction, start, offer->row.shape.subframes);
    const unsigned free = blocked_free_prus(&offer->blocked);
    offer->prus = blocked_find(&offer->blocked, MAX_PRUS, false).prus;
    for (unsigned part = 0; part < offer->row.shape.subframes && offer->prus > 0; part++)
        offer->prus = MIN(offer->prus, lane_share(s, &target, direction, start + part, free, offer->urgent));
    return offer->prus;
}

bool offer_make(struct scheduler *s, const struct job *job, struct step step, int64_t t,
                const struct row *row, bool urgent, struct offer *offer)
{
    *offer = (struct offer){.t = t, .row = *row, .target = job_target(job, step), .step = step};
    offer->urgent = urgent;
    offer->ie = burst_ie(s, job, offer);
    offer->mcs = job_mcs(s, job, step.link);
    offer->pru_tones = room_tones(s, t + row->delay, row->shape, offer->mcs.streams);
    offer->pru_bits = offer->mcs.efficiency * (float)(offer->mcs.streams * offer->pru_tones);
    size_t bits = ie_bits(&offer->ie);
    if (is_monitored(job, step.link)) {
        const struct ie monitor = monitor_ie(&offer->target);
        bits += ie_bits(&monitor);
        offer->target.reach.heard |= job->station->hears;
    }
    /* The map and the ACK region may take PRUs from the same subframe, but not for a burst that has none. */
    if (!survey_band(s, job->direction, offer))
        return false;
    if (step.reach && !(offer->region = ack_find_region(s, &offer->target, t + offer->ie.ack.delay, 1)))
        return false;
    if (!draft_make_room(s, &offer->target, t, bits) || !survey_band(s, job->direction, offer))
        return false;
    lane_note_offer(s, offer->target.node, job->direction, offer->prus * offer->pru_tones);
    return true;
}

void offer_want(struct scheduler *s, const struct offer *offer, size_t bits)
{
    for (unsigned part = 0; part < offer->row.shape.subframes; part++)
        lane_want(s, &offer->target, ie_direction(&offer->ie), offer->t + offer->row.delay + part,
                  (unsigned)fminf(ceilf((float)bits / offer->pru_bits), MAX_PRUS));
}

bool offer_fits(const struct scheduler *s, struct offer *offer, struct burst_size size)
{
    const float bits = (float)burst_bits(size);
    const unsigned wanted = (unsigned)ceilf(bits / offer->pru_bits - 1e-3F);
    const unsigned prus = MIN(wanted, offer->prus);
    const float efficiency = offer->mcs.efficiency * bits / (offer->pru_bits * (float)prus);
    const enum modulation modulation =
        offer->mcs.modulation ? offer->mcs.modulation : modulation_for(efficiency);
    const bool best_to_be_had =
        offer->urgent &&
        4 * prus * offer->pru_tones >= 3 * lane_widest(s, offer->target.node, ie_direction(&offer->ie));
    if ((!best_to_be_had && (float)prus < SQUEEZE * (float)wanted) ||
        (prus < wanted && efficiency > HIGHEST_RATE * (float)modulation))
        return false;
    const bool from_top = !control_from_top(s, ie_direction(&offer->ie), offer->t + offer->row.delay);
    offer->ie.allocation.pru = (uint8_t)blocked_find(&offer->blocked, prus, from_top).pru;
    offer->ie.allocation.prus = (uint8_t)prus;
    ie_set_format(&offer->ie, (struct burst_format){size, modulation, (uint8_t)offer->mcs.streams});
    return true;
}

bool offer_is_hopeless(const struct scheduler *s, const struct job *job, unsigned link)
{
    const struct mcs mcs = job_mcs(s, job, link);
    const unsigned most_bits = lane_widest(s, job->hops[link].node, job->direction) * mcs.streams *
                               (mcs.modulation ? mcs.modulation : QAM64);
    return (float)burst_bits(job->size) > HIGHEST_RATE * (float)most_bits;
}

/* The receiver fills in the result when it sends that map. */
static void plan_feedback(struct scheduler *s, struct job *job, const struct target *target, int64_t t)
{
    const struct ie feedback = {.type = IE_UL_FEEDBACK, .station = target->station, .tag = job->tag};
    if (!target->members && calendar_reads_map(s, target->node, t))
        draft_try_add(s, target, t, &feedback);
    if (target->cell->index == 0)
        job->feedback_at = t;
}

int64_t offer_take(struct scheduler *s, struct job *job, struct offer *offer)
{
    const int64_t t = offer->t;
    const struct target target = burst_target(offer);
    struct hop *hop = &job->hops[offer->step.link];
    struct ie *ie = &offer->ie;
    ie->tag = job->tag;
    if (offer->region)
        ie->ack = ack_take_channels(s, offer->region, ie->ack.delay, 1);
    lane_take(s, &target, job->direction, t + ie->delay, &ie->allocation);
    draft_add(s, &offer->target, t, ie);
    if (is_monitored(job, offer->step.link)) {
        const struct ie monitor = monitor_ie(&offer->target);
        draft_add(s, &offer->target, t, &monitor);
    }
    hop->sent = true;
    hop->mcs = offer->mcs;
    hop->squeezed = (float)burst_bits(job->size) > 1.03F * offer->pru_bits * (float)ie->allocation.prus;
    if (job->direction == UL) {
        s->core->counters.ul_granted_retransmissions += hop->transmissions > 0;
        job->grant = *ie;
        plan_feedback(s, job, &offer->target, t + offer->row.feedback_delay);
    }
    return MAX(ie_last_subframe(ie, t), t + ie->ack.delay);
}

static struct ie *find_feedback(struct map *map, unsigned tag)
{
    for (unsigned i = 0; i < map->count; i++)
        if (map->ies[i].type == IE_UL_FEEDBACK && map->ies[i].tag == tag)
            return &map->ies[i];
    return NULL;
}

int64_t offer_repeat(struct scheduler *s, struct job *job, int64_t t)
{
    const struct target target = target_of_node(job->hops[0].node);
    const struct allocation *allocation = &job->grant.allocation;
    struct ie *feedback = find_feedback(&draft_at(s, target.cell, t)->map, job->tag);
    struct row rows[MAX_TIMING_ROWS];
    const unsigned count = feedback ? calendar_rows(s, target.node, UL, t, rows) : 0;
    for (const struct row *row = rows; row < rows + count; row++) {
        if (row->delay != job->grant.delay || row->shape.subframes != allocation->subframes ||
            row->shape.skip_first != allocation->skip_first || row->shape.skip_last != allocation->skip_last)
            continue;
        const struct blocked blocked =
            room_blocked(s, target.reach, UL, t + row->delay, allocation->subframes);
        if (!blocked_is_free(&blocked, (struct run){allocation->pru, allocation->prus}))
            return 0;
        lane_take(s, &target, UL, t + row->delay, allocation);
        feedback->resend = true;
        job->hops[0].sent = true;
        job->grant.attempt = job->hops[0].attempt;
        job->grant.ack = (struct ack_channel){0};
        /* No IE tells the base station's own server to listen, either. */
        core_listen_at(s->core, ie_last_subframe(&job->grant, t),
                       &(struct action){ACTION_BURST, 0, 0, job->grant});
        s->core->counters.ul_synchronous_retransmissions++;
        plan_feedback(s, job, &target, t + row->feedback_delay);
        return ie_last_subframe(&job->grant, t);
    }
    return 0;
}
