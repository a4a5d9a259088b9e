/* Who may do what in which subframe, given the zones and the HARQ timing. For the scheduler's own files. */
#pragma once

#include "mac/sched/state.h"

/* One way for a map to place a burst. */
struct row {
    unsigned delay, feedback_delay;
    bool slow;               /* the node has another row whose round trip is shorter */
    struct allocation shape; /* without its PRUs */
};

const struct zones *calendar_zones(const struct scheduler *s, int64_t t);
enum zone_kind calendar_cell_zone(const struct cell *cell);
enum zone_kind calendar_relay_zone(const struct cell *cell);

bool calendar_has_map(const struct scheduler *s, const struct cell *cell, int64_t t);
bool calendar_reads_map(const struct scheduler *s, const struct node *node, int64_t t);
/* The rows that a map in subframe t offers the node. Fast UL rows stand in for slow ones to the same
 * subframe. */
unsigned calendar_rows(const struct scheduler *s, const struct node *node, enum direction direction,
                       int64_t t, struct row rows[MAX_TIMING_ROWS]);
/* See struct ie. */
unsigned calendar_awake(const struct scheduler *s, const struct node *node, int64_t t);

/* One subframe, less the edge symbols that go to references and to a relay's turnaround. */
struct allocation calendar_dl_shape(const struct scheduler *s, const struct cell *cell, int64_t t);
struct allocation calendar_ul_shape(const struct scheduler *s, const struct node *node, int64_t t);
/* The amble that the cell sends in subframe t, or else SIGNAL_PREAMBLE. */
enum signal_kind calendar_amble(const struct scheduler *s, const struct cell *cell, int64_t t);

bool calendar_has_sfh(const struct scheduler *s, const struct cell *cell, int64_t t);
/* The cell's ranging subframe in the superframe of subframe t, or 0 if it has none. */
int64_t calendar_ranging(const struct scheduler *s, const struct cell *cell, int64_t t);
