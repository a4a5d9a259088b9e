/*
 * The base station's scheduler, for every link of the network. It plans its own cell a subframe at a time, as
 * late as it can. Once a frame it plans a whole frame for each relay's cell, further ahead the deeper the
 * cell lies, so that the maps can travel there. All of it leaves as relay maps, through the base station's
 * server. Only scheduler_create allocates. The MAC's thread.
 */
#pragma once

#include "mac/network/network.h"
#include "mac/roles/server.h"

struct scheduler;

struct scheduler *scheduler_create(struct network *network, struct server *server);
void scheduler_destroy(struct scheduler *scheduler);
/* After network_reset. */
void scheduler_reset(struct scheduler *scheduler);

/* Takes in what has been heard, and plans subframe t. */
void scheduler_plan(struct scheduler *scheduler, int64_t t);
void scheduler_limit_load(struct scheduler *scheduler, unsigned percent);
void scheduler_status(const struct scheduler *scheduler, struct mac_status *status);
