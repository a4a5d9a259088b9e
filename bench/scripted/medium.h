/*
 * An air without samples, for running MACs over millions of frames. A signal arrives if a linked station sent
 * that very signal, enough information has come for its size, and the script does not lose it. The medium
 * also watches for what a scheduler must never do. It allocates as it goes. One thread an object.
 */
#pragma once

#include "base/plan.h"
#include "base/rng.h"

#define NO_LINK_DB (-100.0F)

/* Chances, for each signal that would have arrived. */
struct losses {
    double data, maps, feedback;
    double misread; /* of a code being taken for another */
};

struct violations {
    uint64_t collisions;   /* at the receiver that a signal was meant for */
    uint64_t half_duplex;  /* a station had to send while it listened, or to turn round in no time */
    uint64_t self_overlap; /* a station sent two signals on the same tones */
};

/* Sees every signal that is listened for, after its result is in, and may change both. */
typedef void tamper_function(void *context, unsigned receiver, int64_t t, struct signal *signal);

struct medium;

struct medium *medium_create(const struct geometry *geometry, unsigned stations, uint64_t seed);
void medium_destroy(struct medium *medium);
void medium_link(struct medium *medium, unsigned a, unsigned b, float snr_db);
void medium_set_losses(struct medium *medium, struct losses losses);
/* An extra chance of losing data on one link, both ways. */
void medium_set_link_loss(struct medium *medium, unsigned a, unsigned b, double chance);
void medium_set_tamper(struct medium *medium, tamper_function *tamper, void *context);
/*
 * The id for which a station must be able to read maps, or 0 while it is not attached. Until then nobody
 * knows where it is, and another station may have the same id, so collisions with it are not violations.
 */
void medium_set_id(struct medium *medium, unsigned station, unsigned id);
const struct violations *medium_violations(const struct medium *medium);

/* Times are the medium's own count of subframes. */
void medium_send(struct medium *medium, unsigned station, int64_t t, const struct plan *plan,
                 float ul_power_db);
void medium_receive(struct medium *medium, unsigned station, int64_t t, struct plan *plan, unsigned first);
/* The cell whose preamble the station hears in subframe t, or ANY_CELL if there is none. */
int medium_search(const struct medium *medium, unsigned station, int64_t t, int cell);
/* Takes back what the station was going to send. */
void medium_silence(struct medium *medium, unsigned station);
/* Everyone has listened to subframe t. */
void medium_pass(struct medium *medium, int64_t t);
