/* The ACK regions of UL subframes, and the channels given out of them. For the scheduler's own files. */
#pragma once

#include "mac/sched/room.h"

/* An ACK region of the target's cell with that many channels free, opened if need be; or NULL. */
struct claim *ack_find_region(struct scheduler *s, const struct target *target, int64_t t, unsigned channels);
/* Likewise, with its first channels unused, so that an aggregated region IE can describe it. */
struct claim *ack_find_aggregated_region(struct scheduler *s, const struct target *target, int64_t t,
                                         unsigned channels);
bool ack_region_serves(struct scheduler *s, struct claim *region, const struct target *target, int64_t t,
                       unsigned channels);
/* Gives out neighbouring channels of the region, for a map `delay` subframes before it. */
struct ack_channel ack_take_channels(struct scheduler *s, struct claim *region, unsigned delay,
                                     unsigned channels);
