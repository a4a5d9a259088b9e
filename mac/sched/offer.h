/*
 * Placing one transmission of a burst. An offer is what one row of one map could give it; a new burst is
 * sized from its offer, and a burst under way takes what it needs of one. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/calendar.h"

struct offer {
    int64_t t; /* of the map */
    struct row row;
    struct target target;
    struct step step;
    struct ie ie;
    struct mcs mcs;
    unsigned pru_tones;
    float pru_bits; /* at that MCS */
    struct blocked blocked;
    unsigned prus; /* the most that it can have in a row */
    bool urgent;   /* it has waited long: if it is too big for any row, it takes a higher code rate */
    struct claim *region;
};

struct mcs job_mcs(const struct scheduler *s, const struct job *job, unsigned link);
struct target job_target(const struct job *job, struct step step);

bool offer_make(struct scheduler *s, const struct job *job, struct step step, int64_t t,
                const struct row *row, bool urgent, struct offer *offer);
/* Notes that its lane had this much to send there, whether or not the offer was made. */
void offer_want(struct scheduler *s, const struct offer *offer, size_t bits);
bool offer_fits(const struct scheduler *s, struct offer *offer, struct burst_size size);
/* Whether the burst is too big for every offer that the link has lately had. */
bool offer_is_hopeless(const struct scheduler *s, const struct job *job, unsigned link);
/* After offer_fits. Returns the last subframe that it planned. */
int64_t offer_take(struct scheduler *s, struct job *job, struct offer *offer);
/* Orders the job's UL retransmission by a NAK alone, if its PRUs are still free. Returns its last subframe or
 * 0. */
int64_t offer_repeat(struct scheduler *s, struct job *job, int64_t t);
