/*
 * Sends and receives HARQ bursts and their feedback. It is the same at both ends of a link, in both
 * directions and in every role. The MAC's thread.
 */
#pragma once

#include "mac/core.h"

/* The signal of a burst, for the IE that placed it. */
struct signal burst_signal(const struct core *core, const struct action *action, uint8_t *payload);

/* A station that lacks the burst sends its pilots alone, unless others may be sending the data. */
void process_send_burst(struct core *core, const struct action *action, int64_t t, struct plan *plan);
void process_listen_burst(struct core *core, const struct action *action, struct plan *plan);
/* The burst's entry, if it has now been decoded. */
struct stored *process_heard_burst(struct core *core, const struct action *action,
                                   const struct signal *signal);

/* For ACTION_CODE and ACTION_AGGREGATED. */
void process_send_tiles(struct core *core, const struct action *action, int64_t t, struct plan *plan);
void process_listen_tiles(struct core *core, const struct action *action, struct plan *plan);
void process_heard_tiles(struct core *core, const struct action *action, const struct signal *signal);

/* Calls `add` for each channel that the region gives to its tunnel `index`. */
void process_each_aggregated(struct core *core, const struct ie *region, unsigned index, unsigned cell,
                             int64_t t,
                             void (*add)(struct core *core, int64_t t, const struct action *action));
void process_event(const struct core *core, enum mac_event_kind kind, int64_t t, const struct ie *ie,
                   unsigned value);
