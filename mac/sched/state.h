/* The scheduler's state, for its own files. */
#pragma once

#include "mac/sched/grid.h"
#include "mac/sched/job.h"
#include "mac/sched/scheduler.h"
#include "mac/sched/zones.h"

enum { SLOT_SUBFRAMES = 256, DRAFT_SUBFRAMES = 64, MAX_FAREWELLS = 32 };

/* A map that is still being written. */
struct draft {
    int64_t t;
    size_t bits;
    float snr_db;   /* of its weakest addressee */
    uint64_t heard; /* by any of them */
    struct map map;
};

/* A relay cell's part in one round of planning. */
struct relay_frame {
    int64_t frame;
    size_t budget, spent; /* bytes of its relay map; no budget, no frame */
    bool starved;
    struct ie *pointer; /* to the relay map, in a draft of the parent's */
    int64_t pointer_t;
    size_t length;
    uint8_t sections[MAX_RELAY_MAP_BYTES];
};

struct cell_plan {
    struct draft drafts[DRAFT_SUBFRAMES];
    struct job_queue waiting;          /* jobs whose next step is in this cell */
    int64_t blocked_until[DIRECTIONS]; /* no new bursts for its stations */
    struct relay_frame relay;

    /* What it has needed lately, which is set aside before bursts can take it. */
    uint8_t map_prus[MAX_SUBFRAMES], relay_map_prus[MAX_SUBFRAMES], ack_channels[MAX_SUBFRAMES];
    size_t relay_map_bytes;
    float shortage; /* the share of recent frames in which its relay map could not be as long as that */

    /* A group's UL feedback, which waits for the base station to learn the outcome. */
    unsigned farewell_count;
    struct ie farewells[MAX_FAREWELLS];
};

struct lane {
    unsigned nodes;
    unsigned busy[DIRECTIONS]; /* stations with something to send through it */
    uint8_t wanted_prus[DIRECTIONS][MAX_SUBFRAMES];
    unsigned widest_tones[DIRECTIONS][2]; /* of any offer, in this while and in the one before */
    unsigned frame_prus[DIRECTIONS];
    float load[DIRECTIONS];
};

struct scheduler {
    struct core *core;
    const struct geometry *geometry;
    struct network *network;
    struct server *server;
    int64_t frame, relays_planned_frame;
    unsigned load_percent;

    struct zones zones, next_zones;
    int64_t next_zones_from; /* INT64_MAX while no change is coming */
    int64_t opened_until;    /* nothing is planned from here on */
    struct slot slots[DIRECTIONS][SLOT_SUBFRAMES];
    struct cell_plan plans[MAX_CELLS];
    struct lane lanes[LANES];
    unsigned occupied_count;
    uint8_t occupied[LANES];                           /* the lanes that have nodes */
    uint8_t sections[MAX_CELLS * MAX_RELAY_MAP_BYTES]; /* on their way to the server */

    struct job jobs[TAG_SLOTS];
    struct live_set live_jobs;
    unsigned job_cursor, job_count;
    struct job_queue
        awaiting[SLOT_SUBFRAMES]; /* all their steps are planned; by the subframe of the verdict */
};

/* The lower end of one transmission: a node, or some of a group's members. */
struct target {
    struct node *node; /* for a group, the member that stands for it */
    struct cell *cell;
    uint16_t station, members;
    float control_snr_db[DIRECTIONS];
    struct reach reach;
};

struct target target_of_node(struct node *node);
/* `members` is not empty. */
struct target target_of_members(const struct cell *group, unsigned members, struct node *node);

static inline unsigned band_prus(const struct scheduler *s, enum direction direction)
{
    return direction == DL ? s->geometry->prus : s->geometry->ul_prus;
}

/* Control and data fill the band from opposite ends. In the DL they swap each frame, lest a map stay in a
 * fade. */
static inline bool control_from_top(const struct scheduler *s, enum direction direction, int64_t t)
{
    return direction == DL && geometry_frame(s->geometry, t) % 2;
}
