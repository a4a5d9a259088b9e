/*
 * Which cells of a block's circular buffer a transmission carries, and in which constellation version. The
 * buffer is a whole number of cells and every read starts on one. Plain values; any thread.
 */
#pragma once

#include <stdbool.h>

#include "base/burst.h"

/* Neighbouring cells in one version. */
struct cell_run {
    unsigned first, count, crv;
};

struct rate_match {
    unsigned buffer_cells;
    unsigned at, end; /* counting on past the end of the buffer */
    bool rearrange;
    unsigned crv;       /* in the first lap */
    unsigned edge;      /* earlier transmissions sent the cells before this one more often, */
    unsigned edge_more; /* by so many times */
};

struct rate_match rate_match_start(const struct redundancy *redundancy, unsigned buffer_cells,
                                   unsigned cells);
/* False once all cells have been given out. */
bool rate_match_next(struct rate_match *match, struct cell_run *run);
