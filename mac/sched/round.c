#include "mac/sched/job.h"

enum { ROUND_ENDS_HERE = 1, ROUND_GOES_ON = 2, MOST_ASKINGS = 2 };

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
            add(job, (struct step){STEP_CODE, link, RULE_DESIGNATED, 2, false, false});
    }
}

static void add_ul_codes(struct job *job)
{
    for (unsigned link = job->last; link-- > 0;)
        add(job, (struct step){STEP_CODE, link, link + 1 == job->last ? RULE_OWN : RULE_FORWARD,
                               job->links - 1 - link, false, false});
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
    add_ul_codes(job);
}

bool round_ask_again(struct job *job)
{
    if (job->group || job->mpdu_count > 0 || job->askings++ >= MOST_ASKINGS)
        return false;
    job->step_count = job->next_step = 0;
    if (job->direction == UL)
        add_ul_codes(job);
    for (unsigned link = job->last + 1; link-- > 0 && job->direction == DL;)
        add(job, (struct step){STEP_CODE, link, link == job->last ? RULE_OWN : RULE_PATH,
                               job->last - link + 1, false, false});
    return true;
}

void round_begin(struct job *job, unsigned first, enum relay_harq harq)
{
    /* Entry has no time for a round trip on every hop. */
    const bool hop_by_hop = harq == RELAY_HOP_BY_HOP && !job->entry;
    job->first = first;
    job->askings = 0;
    job->step_count = job->next_step = 0;
    for (unsigned link = 0; link < job->links; link++)
        job->hops[link].sent = false;
    for (unsigned i = 0; i < job->mpdu_count; i++)
        job->mpdus[i]->hops[job->links].sent = false;
    if (job->direction == DL) {
        job->last = hop_by_hop ? first : job->links - (job->mpdu_count == 0);
        dl_round(job);
    } else {
        const bool into_group = job->group && first + 1 == job->links;
        job->last = hop_by_hop ? first - into_group : 0;
        ul_round(job);
    }
}
