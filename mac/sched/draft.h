/*
 * Writing maps. A map is coded for its weakest addressee, so each IE may make it grow; room for that is found
 * before the IE's own signals take theirs. For the scheduler's own files.
 */
#pragma once

#include "mac/sched/state.h"

struct draft *draft_at(struct scheduler *s, const struct cell *cell, int64_t t);
/* Whether the map of the target's cell in subframe t can take that many more bits for it. */
bool draft_make_room(struct scheduler *s, const struct target *target, int64_t t, size_t bits);
/* Once there is room. The IE stays where it is until the map is sent. */
struct ie *draft_add(struct scheduler *s, const struct target *target, int64_t t, const struct ie *ie);
bool draft_try_add(struct scheduler *s, const struct target *target, int64_t t, const struct ie *ie);
/* Likewise, when an IE that is already in the map has become longer. */
void draft_grow(struct scheduler *s, const struct target *target, int64_t t, size_t bits);
/* Gives back the PRUs that were set aside for it and are not needed so far. */
void draft_trim(struct scheduler *s, const struct cell *cell, int64_t t);

/* What the map, and any amble, take in a relay map. */
size_t draft_section_bytes(struct scheduler *s, const struct cell *cell, int64_t t);
/* Writes them as sections, if there is anything to send in subframe t. */
void draft_finish(struct scheduler *s, const struct cell *cell, int64_t t, struct bit_writer *sections);
