/*
 * Some or all of a lab's stations, stepped in lockstep. Within a step no station can hear what another sends
 * in it, so the results do not depend on the number of threads. One thread drives a network.
 */
#pragma once

#include "daemon/lab/node.h"

struct lab_network;

/* `simulated` has a flag for each of the lab's stations, or is NULL for all. NULL on failure. */
struct lab_network *lab_network_create(const struct lab_node_setup *setup, const bool *simulated,
                                       unsigned threads, struct error *error);
/* Takes NULL. */
void lab_network_destroy(struct lab_network *network);

void lab_network_start(struct lab_network *network, int64_t air_time);
int64_t lab_network_time(const struct lab_network *network);
/* How far the next step may go: never past the end of a frame, nor past what the stations have sent. */
int64_t lab_network_next_time(const struct lab_network *network);
/* Steps to that time, then restarts the stations whose time has come. */
void lab_network_advance(struct lab_network *network, int64_t air_time);
/* Counts what the stations still hold. */
void lab_network_finish(struct lab_network *network);

/* Takes the earliest record of any station, or gives NULL. It lasts until the next step. */
const struct lab_node_record *lab_network_next_record(struct lab_network *network);
/* NULL for a station that is not simulated. */
const struct lab_node *lab_network_node(const struct lab_network *network, unsigned station);
