/*
 * Room on the air. Each subframe opens with its headers, its ranging region, and what the cells have lately
 * needed for maps and ACK regions set aside. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/state.h"

enum { RESERVE_DECAY_FRAMES = 8 }; /* what has lately been needed fades a step so often */

static inline struct reach cell_reach(const struct cell *cell)
{
    const uint64_t sites = cell_server_sites(cell);
    return (struct reach){sites, sites | cell->audience[0] | cell->audience[1]};
}

struct slot *room_slot(struct scheduler *s, enum direction direction, int64_t t);
struct blocked room_blocked(struct scheduler *s, struct reach reach, enum direction direction, int64_t t,
                            unsigned subframes);
/* Claims that many free PRUs at control's end of the band; or NULL. */
struct claim *room_set_aside(const struct scheduler *s, struct slot *slot, enum direction direction,
                             struct reach reach, unsigned prus, enum claim_kind kind, unsigned cell);

/* The tones of one PRU of that shape, for each stream. */
unsigned room_tones(const struct scheduler *s, int64_t t, struct allocation shape, unsigned streams);

void room_next_frame(struct scheduler *s);
