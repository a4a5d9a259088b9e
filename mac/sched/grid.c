#include "mac/sched/grid.h"

#include <string.h>

#include "base/util.h"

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
    const bool *first = blocked->prus;
    for (const bool *low = first, *end = first + blocked->band;
         (low = memchr(low, 0, (size_t)(end - low)));) {
        const bool *high = memchr(low, 1, (size_t)(end - low));
        high = high ? high : end;
        const unsigned length = MIN((unsigned)(high - low), wanted);
        if (length > longest.prus || (from_top && length == longest.prus && length > 0))
            longest = (struct run){(unsigned)((from_top ? high - length : low) - first), length};
        low = high;
    }
    return longest;
}
