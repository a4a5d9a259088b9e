/*
 * Room on the air. Each subframe opens with its headers, its ranging region, and what the cells have lately
 * needed for maps and ACK regions set aside. Since cells are planned at different times, each lane also
 * leaves what its neighbours have lately wanted, up to their fair shares. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/state.h"

struct slot *room_slot(struct scheduler *s, enum direction direction, int64_t t);
struct blocked room_blocked(struct scheduler *s, struct reach reach, enum direction direction, int64_t t,
                            unsigned subframes);
/* Claims the allocation, which starts in subframe t, for the target's lane. */
void room_take(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               const struct allocation *allocation);
/* How many of the `free` PRUs the target's lane may still take in subframe t. */
unsigned room_share(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
                    unsigned free, bool urgent);
/* Notes that it would have taken that many more. */
void room_want(struct scheduler *s, const struct target *target, enum direction direction, int64_t t,
               unsigned prus);
unsigned room_lane(const struct node *node);
/* The most tones that one burst on the node's link has lately been offered, or else a cautious guess. */
unsigned room_widest(const struct scheduler *s, const struct node *node, enum direction direction);
void room_note_offer(struct scheduler *s, const struct node *node, enum direction direction, unsigned tones);

/* The tones of one PRU of that shape, for each stream. */
unsigned room_tones(const struct scheduler *s, int64_t t, struct allocation shape, unsigned streams);

/* An ACK region of the target's cell with that many channels free, opened if need be; or NULL. */
struct claim *room_ack_region(struct scheduler *s, const struct target *target, int64_t t, unsigned channels);
/* Likewise, with its first channels unused, so that an aggregated region IE can describe it. */
struct claim *room_aggregated_region(struct scheduler *s, const struct target *target, int64_t t,
                                     unsigned channels);
bool room_region_serves(struct scheduler *s, struct claim *region, const struct target *target, int64_t t,
                        unsigned channels);
/* Gives out neighbouring channels of the region, for a map `delay` subframes before it. */
struct ack_channel room_take_channels(struct scheduler *s, struct claim *region, unsigned delay,
                                      unsigned channels);

void room_next_frame(struct scheduler *s);
void room_zone_load(const struct scheduler *s, struct zone_load *load);
