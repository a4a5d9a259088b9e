#include "phy/codec/mapping/rate_match.h"

#include "base/util.h"
#include "phy/codec/mapping/constellation.h"

enum { SPID_COUNT = 4 };

static unsigned dl_start(unsigned spid, unsigned buffer_cells, unsigned cells)
{
    /* In half cells: from the start, up to the end, round the middle, round the end. */
    const unsigned circle = 2 * buffer_cells;
    const unsigned back[SPID_COUNT] = {0, 2 * cells, buffer_cells + cells, cells};
    return (circle - back[spid % SPID_COUNT] % circle) % circle / 2;
}

struct rate_match rate_match_start(const struct redundancy *redundancy, unsigned buffer_cells, unsigned cells)
{
    struct rate_match match = {.buffer_cells = buffer_cells, .rearrange = redundancy->rearrange};
    if (redundancy->direction == DL) {
        match.at = redundancy->incremental ? dl_start(redundancy->spid, buffer_cells, cells) : 0;
        match.crv = redundancy->crv;
    } else {
        /* UL attempts read on where the last one ended, and go back to the start after each cycle. */
        const unsigned cycle = redundancy->incremental ? SPID_COUNT : 1;
        const unsigned cycles_done = redundancy->attempt / cycle;
        match.at = redundancy->attempt % cycle * cells;
        match.crv = cycles_done * (cycle * cells / buffer_cells);
        match.edge = cycle * cells % buffer_cells;
        match.edge_more = cycles_done;
    }
    match.end = match.at + cells;
    return match;
}

bool rate_match_next(struct rate_match *match, struct cell_run *run)
{
    if (match->at == match->end)
        return false;
    const unsigned lap = match->at / match->buffer_cells;
    const unsigned first = match->at % match->buffer_cells;
    const bool before_edge = match->edge_more > 0 && first < match->edge;
    const unsigned crv = match->crv + lap + (before_edge ? match->edge_more : 0);
    run->first = first;
    run->count = MIN((before_edge ? match->edge : match->buffer_cells) - first, match->end - match->at);
    run->crv = match->rearrange ? crv % CRV_COUNT : 0;
    match->at += run->count;
    return true;
}
