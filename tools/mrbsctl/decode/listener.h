/*
 * A MAC that only listens. It reads one cell's maps as each addressed station would, and then listens for all
 * that those stations receive and send. Subframes are counted from anywhere, as the PHY's are. The main
 * thread only.
 */
#pragma once

#include <jansson.h>

#include "mac/roles/subscriber.h"

/* Takes the event, whose first fields are for the sink to add. */
struct listener_sink {
    void (*take)(void *context, const char *kind, json_t *fields);
    void *context;
};

enum outcome { OUTCOME_OK, OUTCOME_FAILED, OUTCOME_ABSENT, OUTCOME_REPEATED, OUTCOMES };

struct tally {
    json_int_t outcomes[OUTCOMES];
    json_int_t combined; /* of those that are OK */
};

struct listener {
    struct core core;
    struct listener_sink sink;
    unsigned cell;
    struct incoming_map incoming[2]; /* of the cell, and of a group on its preamble */
    int64_t last_heard;              /* the latest subframe with a reference or a header */

    bool has_sfh;
    struct sfh sfh;
    int64_t sfh_frame;

    struct tally headers, sfhs, maps, bursts[DIRECTIONS];
    double snr_sum_db; /* over the references */
    unsigned references;
};

/* For a zeroed listener. Free it even after a failure. */
bool listener_init(struct listener *listener, const struct network_config *network, unsigned group_cell,
                   struct listener_sink sink, struct error *error);
void listener_free(struct listener *listener);

/* Forgets all but its tallies. */
void listener_follow(struct listener *listener, unsigned cell, int64_t t);
/* As mac_listen and mac_heard. */
void listener_listen(struct listener *listener, int64_t t, struct plan *plan);
void listener_heard(struct listener *listener, struct plan *plan, unsigned first);

/* The cell's own number for the current frame, or -1 before a superframe header. */
int listener_frame(const struct listener *listener);
/* False if the latest superframe header shows that the cell runs on other settings. */
bool listener_settings_agree(const struct listener *listener, struct error *error);
/* Adds the tallies to a summary. */
void listener_summarise(const struct listener *listener, json_t *summary);
