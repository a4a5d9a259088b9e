/* Picks from a run's records those that concern one packet. The caller owns it. The main thread only. */
#pragma once

#include <jansson.h>

#include "daemon/lab/run.h"

struct journey;

/* NULL if memory ran out. */
struct journey *journey_create(struct packet_id packet);
/* Takes NULL. */
void journey_destroy(struct journey *journey);
void journey_observe(struct journey *journey, const struct lab_run *run,
                     const struct lab_node_record *record);
/* A new array of trace lines, in the order of their subframes. */
json_t *journey_json(const struct journey *journey);
