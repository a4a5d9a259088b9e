#include "mac/sched/job.h"

enum { ROUND_ENDS_HERE = 1, ROUND_GOES_ON = 2 };

static void add(struct job *job, struct step step)
{
    job->steps[job->step_count++] = step;
}

static void add_members(struct job *job, unsigned link, unsigned reach, bool beside_next)
{
    static const uint8_t rules[] = {
        [GROUP_SHARED_ACK] = RULE_SHARED_ACK,
        [GROUP_SHARED_NAK] = RULE_SHARED_NAK,
        [GROUP_DEDICATED_ACK] = RULE_DEDICATED,
    };
    add(job, (struct step){STEP_MEMBERS, link, rules[job->group->group->ack], reach, beside_next, false});
}

/* The last receiver answers its assignment at the time that the tables give; relays are asked later. */
static void dl_round(struct job *job)
{
    const bool mpdus = job->last == job->links;
    const unsigned last = job->last - mpdus;
    for (unsigned link = job->first; link <= last; link++) {
        const bool answers = link == job->last && !job_is_group_link(job, link);
        add(job, (struct step){.kind = STEP_DATA, .link = link, .rule = RULE_OWN, .reach = answers});
    }
    if (mpdus) {
        add(job, (struct step){.kind = STEP_MPDUS, .link = job->links});
        add(job, (struct step){STEP_CODE, last, RULE_OWN, 1, false, true});
    } else if (job_is_group_link(job, last)) {
        add_members(job, last, ROUND_ENDS_HERE, false);
    }
    for (unsigned link = last; link-- > 0;) {
        if (!job_is_group_link(job, link)) {
            add(job, (struct step){STEP_CODE, link, RULE_PATH, last - link + 1, false, mpdus});
            continue;
        }
        if (link >= job->first)
            add_members(job, link, ROUND_GOES_ON, job->reporter != NULL);
        if (job->reporter)
            add(job, (struct step){STEP_CODE, link, RULE_FORWARD, 2, false, false});
    }
}

/* A relay's code travels beside the burst that it forwards. */
static void ul_round(struct job *job)
{
    const bool parent_listens = job->members >> PARENT_MEMBER & 1;
    for (unsigned link = job->first + 1; link-- > job->last;) {
        if (!job_is_group_link(job, link)) {
            add(job, (struct step){
                         .kind = STEP_DATA, .link = link, .rule = RULE_OWN, .reach = job->links - 1 - link});
            continue;
        }
        /* Members send the burst on only if their parent, which listened too, turns out to lack it. */
        if (link != job->first)
            add_members(job, link, ROUND_GOES_ON, !parent_listens);
        if (link == job->first || !parent_listens)
            add(job, (struct step){.kind = STEP_DATA, .link = link});
    }
    for (unsigned link = job->last; link-- > 0;)
        add(job, (struct step){STEP_CODE, link, link + 1 == job->last ? RULE_OWN : RULE_FORWARD,
                               job->links - 1 - link, false, false});
}

void round_begin(struct job *job, unsigned first, enum relay_harq harq)
{
    job->first = first;
    job->step_count = job->next_step = 0;
    for (unsigned link = 0; link < job->links; link++)
        job->hops[link].sent = false;
    for (unsigned i = 0; i < job->mpdu_count; i++)
        job->mpdus[i]->hops[job->links].sent = false;
    if (job->direction == DL) {
        job->last = harq == RELAY_HOP_BY_HOP ? first : job->links - (job->mpdu_count == 0);
        dl_round(job);
    } else {
        const bool into_group = job->group && first + 1 == job->links;
        job->last = harq == RELAY_HOP_BY_HOP ? first - into_group : 0;
        ul_round(job);
    }
}
