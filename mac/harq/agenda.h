/* What maps have told a station to do in coming subframes. Only agenda_init allocates. One thread an object.
 */
#pragma once

#include "mac/messages/ie.h"

enum { AGENDA_SUBFRAMES = 64 };

enum action_kind {
    ACTION_REFERENCE,
    ACTION_MAP_PART,
    ACTION_BURST,
    ACTION_CODE,
    ACTION_AGGREGATED,
    ACTION_REPORT,
    ACTION_DIGEST,
    ACTION_RELAY_MAP,
    ACTION_RANGING,
};

struct action {
    uint8_t kind;
    uint8_t cell;
    uint8_t index; /* the part of a map, a tunnel's aggregated channel, or a member on a dedicated channel */
    struct ie ie;  /* what ordered it */
};

struct agenda_item {
    struct action action;
    int64_t t;
    struct agenda_item *next;
};

struct agenda {
    unsigned capacity;
    struct agenda_item *items, *free;
    struct {
        struct agenda_item *first, *last;
    } subframes[AGENDA_SUBFRAMES];
};

bool agenda_init(struct agenda *agenda, unsigned capacity);
void agenda_free(struct agenda *agenda);
void agenda_clear(struct agenda *agenda);
/* For a time less than AGENDA_SUBFRAMES ahead. False when it is full. */
bool agenda_add(struct agenda *agenda, int64_t t, const struct action *action);
/* The next action of subframe t, in the order added. */
bool agenda_take(struct agenda *agenda, int64_t t, struct action *action);
