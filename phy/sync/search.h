/*
 * Finds a preamble with no timing to start from. A `struct search` is scratch memory that its caller owns and
 * one thread uses.
 */
#pragma once

#include "phy/sync/reference.h"

enum {
    SEARCH_BLOCKS_PER_HALF = 16,
    MAX_SEARCH_BLOCKS = 1850, /* a frame and a symbol */
    MAX_CFO_HZ = 62000,
};

struct search {
    /* By block of samples. */
    cf32 repetition[MAX_SEARCH_BLOCKS]; /* its correlation with the block half a symbol later */
    float energy[MAX_SEARCH_BLOCKS];
    float likeness[MAX_SEARCH_BLOCKS]; /* of the halves of a symbol that starts there, from 0 to 1 */
    cf32 halves[2][MAX_HALF];
};

struct found_cell {
    unsigned cell;
    struct placement placement; /* of its preamble */
    struct measurement measurement;
};

/* How far past `from` search_frame reads. */
unsigned search_reach(const struct geometry *geometry);
/* Looks for a preamble that starts in the frame's length after `from`. It also learns the DC offsets. */
bool search_frame(struct search *search, struct reference *reference, const struct ofdm *ofdm,
                  struct input *input, int64_t from, int cell, struct found_cell *found);
