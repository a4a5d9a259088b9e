/*
 * A job is one burst's journey along its path, as the base station steers it. Links count from 0 at the base
 * station. The journey is made in rounds: a round sends the burst over one link, or end to end over all that
 * remain, brings a code back, and ends in a verdict. Each step of a round waits in the cell that must carry
 * it out; none waits for the result of the one before. For the scheduler's own files.
 */
#pragma once

#include "mac/network/network.h"

enum { MAX_STEPS = 2 * MAX_LINKS + 2 };

struct scheduler;

enum step_kind {
    STEP_DATA,
    STEP_MPDUS,   /* a tunnel's MPDUs, from their access relay */
    STEP_CODE,    /* the lower end of the link reports */
    STEP_MEMBERS, /* a group's members say whether they have decoded */
};

struct step {
    uint8_t kind, link;
    uint8_t rule, reach; /* of the code; with data, a reach of 0 means that none goes with it */
    bool beside_next;    /* the next step need not wait for this one */
    bool aggregated;     /* the tunnel's aggregated channels go with it */
};

struct hop {
    struct node *node; /* the link's lower end; for a group, the member that stands for it */
    uint8_t transmissions;
    uint8_t attempt; /* those that the receiver has combined */
    bool sent;       /* in this round */
    bool erased;     /* the last transmission was not even noticed */
    bool squeezed; /* it had fewer PRUs than its MCS asked for, so its failure says nothing about the link */
    struct mcs mcs;
};

TAILQ_HEAD(job_queue, job);

struct job {
    bool used;
    uint16_t tag;
    enum direction direction;
    struct burst_size size;
    struct node *station; /* NULL in a tunnel, and in an MPDU whose mobile has left */
    bool entry;           /* it belongs to network entry */
    unsigned links;
    struct hop hops[MAX_LINKS];
    int64_t created, origin; /* origin: the subframe of an UL burst's first grant */

    /* Set when the last link but one leads to a group as a whole. */
    const struct cell *group;
    uint16_t members, senders; /* the mobile's member list, and those of it that act on the last link */
    struct node *reporter; /* the member that forwards the mobile's feedback, unless the parent hears it */

    /* A tunnel's own links end at the access relay; the MPDUs' link comes after them. */
    unsigned mpdu_count;
    struct job *mpdus[MAX_TUNNEL_MPDUS];
    bool in_tunnel;

    unsigned first, last; /* the round's links, in the burst's order */
    unsigned step_count, next_step, askings;
    struct step steps[MAX_STEPS];
    int64_t ready;  /* the first subframe in which the next step may transmit */
    int64_t latest; /* the last subframe of any step so far */
    int64_t queued_at;

    /* The latest UL grant on link 0, and the map in which its feedback is due. */
    struct ie grant;
    int64_t feedback_at;
    bool synchronous;

    struct job_queue *queue;
    TAILQ_ENTRY(job) in_queue;
    LIST_ENTRY(job) of_station;
};

/* job.c: life and death */

/* Describes a journey to or from the station, without yet taking a job. */
void job_outline(struct job *job, struct node *station, enum direction direction);
/* A job like the outline, with a tag; NULL if there is none left. */
struct job *job_start(struct scheduler *s, const struct job *outline);
/* Ends it and any MPDUs of it, and tells ARQ. */
void job_end(struct scheduler *s, struct job *job, bool delivered);
/* Puts it where its next step, or its verdict, will find it. */
void job_enqueue(struct scheduler *s, struct job *job, bool first);
struct cell *job_cell(const struct job *job);
/* Subframes for which its next step could have been planned. */
int64_t job_waited(const struct scheduler *s, const struct job *job);
void jobs_next_frame(struct scheduler *s);
void jobs_forget_node(struct scheduler *s, const struct node *node);

/* round.c */

static inline bool job_is_group_link(const struct job *job, unsigned link)
{
    return job->group && link + 2 == job->links;
}

/* Lays out the steps of a round that starts on that link. */
void round_begin(struct job *job, unsigned first, enum relay_harq harq);

/* The round's code was lost on a link outside it: asks for the code alone, unless that has failed too often.
 */
bool round_ask_again(struct job *job);

/* verdict.c */

/* Judges the rounds whose last signal has been heard. */
void verdicts_give(struct scheduler *s);
