/* The end of a round: what the code says, what is learnt from it, and what comes next. See job.h. */
#include "mac/harq/codes.h"
#include "mac/harq/tunnel.h"
#include "mac/network/registrar.h"
#include "mac/sched/state.h"

#define ACCESS_FAILURES 0.1F
#define RELAY_FAILURES 0.05F /* a path's failures add up */

enum { NO_LINK = -1 };

static void count_transmission(const struct job *job, const struct hop *hop, const struct node *node,
                               bool decoded)
{
    if (!node || !node->peer || job->entry)
        return;
    struct link_status *status = &node->peer->link[job->direction];
    status->transmissions++;
    status->retransmissions += hop->transmissions > 0;
    status->failures += !decoded;
    node->peer->mcs[job->direction] = hop->mcs;
}

/* The link really carried the burst in this round. */
static void learn(struct job *job, unsigned link, bool decoded)
{
    struct hop *hop = &job->hops[link];
    if (!hop->sent)
        return;
    if (!job_is_group_link(job, link))
        count_transmission(job, hop, hop->node, decoded);
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS && job_is_group_link(job, link); i++)
        if (job->members >> i & 1)
            count_transmission(job, hop, job->group->members[i], decoded);
    if (hop->attempt == 0 && !hop->erased && !hop->squeezed && !hop->mcs.modulation && !job->entry)
        quality_take_burst(&hop->node->quality, job->direction, &hop->mcs, decoded,
                           hop->node->own ? RELAY_FAILURES : ACCESS_FAILURES);
    hop->transmissions++;
    if (!hop->erased || hop->attempt > 0 || job->direction == DL)
        hop->attempt = (uint8_t)MIN(hop->attempt + 1, MAX_RETRANSMISSIONS);
}

static bool exhausted(const struct scheduler *s, const struct job *job, unsigned link)
{
    return job->hops[link].transmissions > s->core->setup.network.harq.max_retransmissions;
}

static void go_on(struct scheduler *s, struct job *job, unsigned link)
{
    round_begin(job, link, s->core->setup.network.relay.harq);
    job_enqueue(s, job, true);
}

/* A lost code looks like a failure nearer the base station, so one below the round's `least` was lost. */
static bool asks_again(struct scheduler *s, struct job *job, unsigned code, unsigned least)
{
    if (code == CODE_ACK || code >= least || !round_ask_again(job))
        return false;
    job_enqueue(s, job, true);
    return true;
}

/* `tunnel` is NULL if its report did not come. */
static void judge_mpdus(struct scheduler *s, struct job *job, const struct stored *tunnel)
{
    unsigned kept = 0;
    unsigned position = 0;
    for (unsigned i = 0; i < job->mpdu_count; i++) {
        struct job *mpdu = job->mpdus[i];
        const bool delivered = mpdu->hops[job->links].sent && tunnel && tunnel_delivered(tunnel, position);
        position += mpdu->hops[job->links].sent;
        if (mpdu->station)
            learn(mpdu, job->links, delivered);
        if (delivered || !mpdu->station || exhausted(s, mpdu, job->links))
            job_end(s, mpdu, delivered);
        else
            job->mpdus[kept++] = mpdu;
    }
    job->mpdu_count = kept;
    if (kept == 0)
        job_end(s, job, true);
    else
        go_on(s, job, job->links);
}

/* A transparent group's members forward once it is known that one of them can. */
static void widen_senders(struct job *job, const struct stored *entry)
{
    if (!job->group || job->group->group->preamble != GROUP_NO_PREAMBLE)
        return;
    const unsigned senders = entry->members_acked ? entry->members_acked : job->members & MEMBER_BITS;
    /* The designated member may have sent pilots alone, which are not to be combined. */
    if (senders != job->senders)
        job->hops[job->links - 1].attempt = 0;
    job->senders = (uint16_t)senders;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS && !(job->senders >> job->reporter->reply.member & 1); i++)
        if (job->senders >> i & 1 && job->group->members[i])
            job->reporter = job->group->members[i];
}

static void judge_dl(struct scheduler *s, struct job *job, struct stored *entry)
{
    const bool answered_here = job->last == 0 && !job_is_group_link(job, 0);
    job->hops[0].erased = answered_here && entry->below == NO_CODE;
    if (answered_here)
        quality_take_control(&job->hops[0].node->quality, !job->hops[0].erased);

    const unsigned code = code_form(entry, RULE_PATH);
    if (asks_again(s, job, code, job->first + 2))
        return;
    const int failed = code == CODE_ACK ? NO_LINK : CLAMP((int)code - 2, (int)job->first, (int)job->last);
    for (unsigned link = job->first; link <= job->last && link < job->links; link++) {
        if (failed == NO_LINK || (int)link <= failed)
            learn(job, link, (int)link != failed);
        else
            job->hops[link].attempt = 0;
    }
    widen_senders(job, entry);
    if (job->last == job->links && (failed == NO_LINK || failed == (int)job->links))
        judge_mpdus(s, job, failed == NO_LINK ? entry : NULL);
    else if (failed != NO_LINK && exhausted(s, job, (unsigned)failed))
        job_end(s, job, false);
    else if (failed != NO_LINK || job->last + 1 < job->links + (job->mpdu_count > 0))
        go_on(s, job, failed != NO_LINK ? (unsigned)failed : job->last + 1);
    else
        job_end(s, job, true);
}

/* The ACK bitmap of a group's cell: it clears the mobile's copy, and with `members` theirs too. */
static void say_farewell(struct scheduler *s, const struct job *job, unsigned members)
{
    const struct cell *cell = job->station->cell;
    struct cell_plan *plan = &s->plans[cell->index];
    if (cell->group && plan->farewell_count < MAX_FAREWELLS)
        plan->farewells[plan->farewell_count++] = (struct ie){.type = IE_UL_FEEDBACK,
                                                              .station = job->station->id,
                                                              .members = (uint16_t)members,
                                                              .tag = job->tag};
}

static void deliver_ul(struct scheduler *s, struct job *job, const struct stored *entry)
{
    struct node *station = job->station;
    const int64_t origin = job->origin;
    say_farewell(s, job, job->members & MEMBER_BITS);
    /* Reading the PDU can end any job, so this one goes first. Its payload stays where it is. */
    job_end(s, job, true);
    registrar_read_pdu(s->network, station, entry->payload, burst_payload_bytes(entry->size), origin);
}

static void judge_ul(struct scheduler *s, struct job *job, struct stored *entry)
{
    job->hops[0].erased = job->hops[0].sent && !entry->present && !entry->have;
    entry->present = false; /* it must not vouch for a later grant that never goes out */
    const unsigned code = code_form(entry, job->last > 0 && !entry->have ? RULE_FORWARD : RULE_OWN);
    if (asks_again(s, job, code, job->last + 1))
        return;
    /* A lost code looks like a failure nearer the base station, so the truth may lie before the round. */
    const int failed = code == CODE_ACK ? NO_LINK : CLAMP((int)code - 1, (int)job->last, (int)job->links - 1);
    for (unsigned link = 0; link <= job->first; link++) {
        if ((int)link >= failed)
            learn(job, link, (int)link != failed);
        else
            job->hops[link].attempt = 0;
    }
    if (entry->have) {
        deliver_ul(s, job, entry);
        return;
    }
    if (failed != NO_LINK && exhausted(s, job, (unsigned)failed)) {
        job_end(s, job, false);
        return;
    }
    if (job_is_group_link(job, (unsigned)failed) && job->first + 1 == job->links)
        say_farewell(s, job, 0);
    /* The base station's own links retransmit on their interlace; without a grant if the sender has the last.
     */
    const bool own_link = failed == 0 && job->hops[0].sent && !job_is_group_link(job, 0);
    job->synchronous = own_link && !job->hops[0].erased;
    if (own_link)
        job->ready = MAX(job->ready, job->feedback_at + 1);
    else
        job->feedback_at = 0;
    go_on(s, job, failed != NO_LINK ? (unsigned)failed : job->last - 1);
}

void verdicts_give(struct scheduler *s)
{
    for (struct job *job; (job = TAILQ_FIRST(&s->awaiting[s->core->now % SLOT_SUBFRAMES]));) {
        struct stored *entry = store_open(&s->core->store, job->tag);
        if (job->direction == DL)
            judge_dl(s, job, entry);
        else
            judge_ul(s, job, entry);
    }
}
