/*
 * The lanes' shares of the room. Cells are planned at different times, so each lane leaves what its
 * neighbours have lately wanted, up to their fair shares. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/room.h"

/* Claims the allocation, which starts in subframe t, for the target's lane. */
void lane_take(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               const struct allocation *allocation);
/* How many of the `free` PRUs the target's lane may still take in subframe t. */
unsigned lane_share(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
                    unsigned free, bool urgent);
/* Notes that it would have taken that many more. */
void lane_want(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               unsigned prus);
unsigned lane_of(const struct node *node);
/* The most tones that one burst on the node's link has lately been offered, or else a cautious guess. */
unsigned lane_widest(const struct scheduler *s, const struct node *node, enum direction direction);
void lane_note_offer(struct scheduler *s, const struct node *node, enum direction direction, unsigned tones);

void lanes_next_frame(struct scheduler *s);
void lanes_zone_load(const struct scheduler *s, struct zone_load *load);
