/* The served end of a cell: turns the IEs that are addressed to a station into actions. The MAC's thread. */
#pragma once

#include "mac/core.h"
#include "mac/messages/map.h"

struct terminal_identity {
    unsigned id;
    unsigned group; /* its group's id, or 0 */
    unsigned member;
};

/* For a map of that cell in the current subframe. */
void terminal_obey(struct core *core, const struct terminal_identity *identity, unsigned cell,
                   const struct map *map);
