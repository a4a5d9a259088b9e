#include "mac/network/hearing.h"
#include "mac/sched/offer.h"

#define WEAK_MEMBER_DB 6.0F

enum { JOB_LIFE_FRAMES = 160, STALLED_FRAMES = 2, STUCK_FRAMES = 16 };

_Static_assert((int)JOB_LIFE_FRAMES < (int)STORE_LIFE_FRAMES,
               "stations hold a burst for as long as its job runs");

/* The weakest of the members that are nearly as good as the best: a burst should reach more than one. */
static struct node *reference_member(const struct cell *group, unsigned members, enum direction direction)
{
    struct node *chosen = NULL;
    float best_db = -INFINITY;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++)
        if (members >> i & 1)
            best_db = fmaxf(best_db, quality_snr_db(&group->members[i]->quality, direction));
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++) {
        const float snr_db =
            members >> i & 1 ? quality_snr_db(&group->members[i]->quality, direction) : -INFINITY;
        if ((snr_db >= best_db - WEAK_MEMBER_DB ||
             (members >> i & 1 && group->group->ack == GROUP_SHARED_NAK)) &&
            (!chosen || snr_db < quality_snr_db(&chosen->quality, direction)))
            chosen = group->members[i];
    }
    return chosen;
}

static void outline_group(struct job *job, const struct node *mobile)
{
    const struct cell *group = mobile->cell;
    const enum group_preamble preamble = group->group->preamble;
    if (job->direction == UL && preamble == GROUP_OWN_PREAMBLE) {
        job->senders = (uint16_t)(1U << mobile->members.designated);
        return;
    }
    job->group = group;
    job->members = job->senders = mobile->members.serving;
    job->hops[job->links - 2].node = reference_member(group, job->members, job->direction);
    /* Prescheduled, a transparent group's designated member forwards alone. */
    if (job->direction == DL && preamble == GROUP_NO_PREAMBLE)
        job->senders = (uint16_t)(1U << mobile->members.designated);
    if (preamble != GROUP_PARENT_PREAMBLE || !hearing_parent_is_near(mobile))
        job->reporter = group->members[mobile->members.designated];
}

void job_outline(struct job *job, struct node *station, enum direction direction)
{
    *job = (struct job){
        .direction = direction,
        .station = station,
        .entry = station->state == NODE_ENTERING,
        .links = node_links(station),
    };
    struct node *node = station;
    for (unsigned link = job->links; link-- > 0; node = node_above(node))
        job->hops[link].node = node;
    if (station->cell->group)
        outline_group(job, station);
}

struct job *job_start(struct scheduler *s, const struct job *outline)
{
    if (s->job_count == TAG_SLOTS)
        return NULL;
    while (s->jobs[s->job_cursor % TAG_SLOTS].used)
        s->job_cursor++;
    struct job *job = &s->jobs[s->job_cursor % TAG_SLOTS];
    *job = *outline;
    job->used = true;
    job->tag = s->job_cursor++ % (1U << TAG_BITS);
    job->created = job->queued_at = s->core->now;
    s->job_count++;
    live_set_put(&s->live_jobs, job->tag % TAG_SLOTS, true);
    if (job->station)
        job->station->jobs[job->direction]++;
    if (job->direction == UL)
        LIST_INSERT_HEAD(&job->station->ul_jobs, job, of_station);
    return job;
}

static void dequeue(struct job *job)
{
    if (job->queue)
        TAILQ_REMOVE(job->queue, job, in_queue);
    job->queue = NULL;
}

static void leave_station(struct scheduler *s, struct job *job, bool delivered)
{
    struct node *station = job->station;
    if (!station)
        return;
    station->jobs[job->direction]--;
    if (job->direction == UL)
        LIST_REMOVE(job, of_station);
    if (station->peer && job->direction == DL)
        arq_sender_settle(&station->peer->connection.sender, job->tag, delivered, s->core->now);
    else if (station->peer && !delivered)
        connection_owe_status(&station->peer->connection);
    station->survey_doubted |= job->direction == UL && !delivered;
    /* Most likely two stations sent one ranging code. The sooner their id is withdrawn, the sooner they try
     * again. */
    station->hopeless |= job->direction == UL && !delivered && !station->requested;
    job->station = NULL;
}

void job_end(struct scheduler *s, struct job *job, bool delivered)
{
    for (unsigned i = 0; i < job->mpdu_count; i++)
        job_end(s, job->mpdus[i], delivered);
    s->core->counters.harq_abandoned += !delivered && job->station;
    leave_station(s, job, delivered);
    dequeue(job);
    store_finish(&s->core->store, job->tag);
    job->used = false;
    s->job_count--;
    live_set_put(&s->live_jobs, job->tag % TAG_SLOTS, false);
}

struct cell *job_cell(const struct job *job)
{
    if (job->next_step == job->step_count)
        return NULL;
    const struct step *step = &job->steps[job->next_step];
    return step->kind == STEP_MPDUS ? job->hops[job->links - 1].node->own : job->hops[step->link].node->cell;
}

void job_enqueue(struct scheduler *s, struct job *job, bool first)
{
    const struct cell *cell = job_cell(job);
    dequeue(job);
    job->queue = cell ? &s->plans[cell->index].waiting
                      : &s->awaiting[MAX(job->latest, s->core->now + 1) % SLOT_SUBFRAMES];
    job->queued_at = s->core->now;
    if (first || job->entry)
        TAILQ_INSERT_HEAD(job->queue, job, in_queue);
    else
        TAILQ_INSERT_TAIL(job->queue, job, in_queue);
}

int64_t job_waited(const struct scheduler *s, const struct job *job)
{
    const struct cell *cell = job_cell(job);
    if (!cell || !job->queue)
        return 0;
    const int64_t ahead = core_frames(s->core, cell->depth * s->core->hop_frames);
    return s->core->now - MAX(job->queued_at, job->ready - ahead);
}

/* A full link holds back new bursts at the start of their path: one station's, or all of a cell's that share
 * it. */
static void hold_back(struct scheduler *s, const struct job *job)
{
    const struct cell *cell = job->station ? job->station->cell : job->hops[job->links - 1].node->own;
    const unsigned depth = job->direction == UL ? cell->depth : 0;
    const int64_t until = core_frames(s->core, s->frame + 1 + depth * s->core->hop_frames);
    if (job->station && job->steps[job->next_step].link + 1U == job->links)
        job->station->blocked_until[job->direction] = until;
    else
        s->plans[cell->index].blocked_until[job->direction] = until;
}

static struct job *next_job(struct scheduler *s, const struct job *job)
{
    _Static_assert((int)TAG_SLOTS == (int)LIVE_SET_SIZE, "the set covers the jobs");
    const unsigned slot = live_set_next(&s->live_jobs, job ? (unsigned)(job - s->jobs) + 1 : 0);
    return slot < TAG_SLOTS ? &s->jobs[slot] : NULL;
}

/* A zone has shrunk, or a neighbour moved in. ARQ will send the data again in smaller bursts. */
static bool is_stuck(const struct scheduler *s, const struct job *job)
{
    const struct step *step = &job->steps[job->next_step];
    if (job_waited(s, job) < core_frames(s->core, STUCK_FRAMES))
        return false;
    for (unsigned i = 0; i < job->mpdu_count && step->kind == STEP_MPDUS; i++)
        if (job->mpdus[i]->station && offer_is_hopeless(s, job->mpdus[i], step->link))
            return true;
    return step->kind == STEP_DATA && offer_is_hopeless(s, job, step->link);
}

void jobs_next_frame(struct scheduler *s)
{
    for (struct job *job = NULL; (job = next_job(s, job));) {
        if (job->in_tunnel)
            continue;
        if (s->core->now - job->created > core_frames(s->core, JOB_LIFE_FRAMES) || is_stuck(s, job))
            job_end(s, job, false);
        else if (job_waited(s, job) > core_frames(s->core, STALLED_FRAMES))
            hold_back(s, job);
    }
}

void jobs_forget_node(struct scheduler *s, const struct node *node)
{
    for (struct job *job = NULL; (job = next_job(s, job));) {
        bool affected = job->reporter == node;
        for (unsigned link = 0; link < job->links; link++)
            affected |= job->hops[link].node == node;
        /* An MPDU keeps its place, or the tunnel's numbering would slip. */
        if (affected && job->in_tunnel)
            leave_station(s, job, false);
        else if (affected)
            job_end(s, job, false);
    }
}
