/*
 * Runs a whole lab, its `remote` stations too, as fast as it can: the lab's frames, and then more until the
 * queues have drained. One thread drives it. The lab must outlive it.
 */
#pragma once

#include "daemon/lab/node.h"

enum { LAB_MAX_DRAIN_FRAMES = 400 };

struct lab_run;

struct lab_run_options {
    unsigned threads;
    /* Told of every MAC event, from within lab_run_frame, with `t` as the base station counts. May be
     * NULL. */
    void (*observe)(void *context, const struct lab_run *run, const struct lab_node_record *record);
    void *context;
    struct lab_tap tap;
};

/* NULL on failure. */
struct lab_run *lab_run_create(const struct lab_config *lab, const struct lab_run_options *options,
                               struct error *error);
/* Takes NULL. */
void lab_run_destroy(struct lab_run *run);

bool lab_run_frame(struct lab_run *run, struct error *error);
/* Once true, the results are final. */
bool lab_run_finished(const struct lab_run *run);
/* Those of the drain included. */
uint64_t lab_run_frames(const struct lab_run *run);

const struct lab_config *lab_run_config(const struct lab_run *run);
const struct geometry *lab_run_geometry(const struct lab_run *run);
const struct traffic *lab_run_traffic(const struct lab_run *run);
const struct lab_node *lab_run_node(const struct lab_run *run, unsigned station);
void lab_run_flow(const struct lab_run *run, unsigned flow, struct flow_results *results);
/* The base station's status in the latest frame before the drain. */
const struct mac_status *lab_run_last_status(const struct lab_run *run);
/* What the base station knows of a station. False, and zeros, if it has never attached. */
bool lab_run_peer(const struct lab_run *run, unsigned station, struct peer_status *status);
/* While observing: the station that last attached under an id, or LAB_NONE. */
int lab_run_station_with_id(const struct lab_run *run, unsigned id);
/* Whether the station and the base station both hold that it is attached. */
bool lab_run_attached(const struct lab_run *run, unsigned station);
