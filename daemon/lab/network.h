/*
 * Some or all of a lab's stations, stepped in lockstep. Within a step no station can hear what another sends
 * in it, so the results do not depend on the number of threads. One thread drives a network.
 */
#pragma once

#include "daemon/lab/node.h"

struct network;

/* `simulated` has a flag for each of the lab's stations, or is NULL for all. NULL on failure. */
struct network *network_create(const struct node_setup *setup, const bool *simulated, unsigned threads,
                               struct error *error);
/* Takes NULL. */
void network_destroy(struct network *network);

void network_start(struct network *network, int64_t air_time);
int64_t network_time(const struct network *network);
/* How far the next step may go: never past the end of a frame, nor past what the stations have sent. */
int64_t network_next_time(const struct network *network);
/* Steps to that time, then restarts the stations whose time has come. */
void network_advance(struct network *network, int64_t air_time);
/* Counts what the stations still hold. */
void network_finish(struct network *network);

/* Takes the earliest record of any station, or gives NULL. It lasts until the next step. */
const struct node_record *network_next_record(struct network *network);
/* NULL for a station that is not simulated. */
const struct node *network_node(const struct network *network, unsigned station);
