#include "mac/sched/grid.h"

#include <string.h>

struct claim *grid_claim(struct slot *slot, struct run run, struct reach reach, enum claim_kind kind,
                         unsigned cell)
{
    if (slot->count == MAX_CLAIMS)
        return NULL;
    struct claim *claim = &slot->claims[slot->count++];
    *claim = (struct claim){reach, (uint8_t)run.pru, (uint8_t)run.prus, (uint8_t)kind, (uint8_t)cell, 0, 0};
    return claim;
}

struct claim *grid_find(struct slot *slot, enum claim_kind kind, unsigned cell)
{
    for (unsigned i = 0; i < slot->count; i++)
        if (slot->claims[i].kind == kind && slot->claims[i].cell == cell)
            return &slot->claims[i];
    return NULL;
}

void grid_release(struct slot *slot, struct claim *claim)
{
    *claim = slot->claims[--slot->count];
}

void grid_block(const struct slot *slot, struct reach reach, const struct claim *except,
                struct blocked *blocked)
{
    /* One step of a burst claims its own PRUs, an ACK region and perhaps a map. */
    if (!except && slot->count + 3 > MAX_CLAIMS)
        memset(blocked->prus, true, sizeof blocked->prus);
    for (unsigned i = 0; i < slot->count; i++) {
        const struct claim *claim = &slot->claims[i];
        if (claim != except && reach_conflicts(claim->reach, reach))
            memset(blocked->prus + claim->pru, true, claim->prus);
    }
}

bool blocked_is_free(const struct blocked *blocked, struct run run)
{
    for (unsigned pru = run.pru; pru < run.pru + run.prus; pru++)
        if (pru >= blocked->band || blocked->prus[pru])
            return false;
    return true;
}

unsigned blocked_free_prus(const struct blocked *blocked)
{
    unsigned count = 0;
    for (unsigned pru = 0; pru < blocked->band; pru++)
        count += !blocked->prus[pru];
    return count;
}

struct run blocked_find(const struct blocked *blocked, unsigned wanted, bool from_top)
{
    struct run longest = {0, 0};
    unsigned length = 0;
    for (unsigned i = 0; i < blocked->band && longest.prus < wanted; i++) {
        const unsigned pru = from_top ? blocked->band - 1 - i : i;
        length = blocked->prus[pru] ? 0 : length + 1;
        if (length > longest.prus)
            longest = (struct run){from_top ? pru : pru + 1 - length, length};
    }
    return longest;
}
