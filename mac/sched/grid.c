#include "mac/sched/grid.h"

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

/* The bits of one word that stand for PRUs below `end`. */
static uint64_t below(unsigned end, unsigned word)
{
    const unsigned bits = end - MIN(end, 64 * word);
    return bits >= 64 ? UINT64_MAX : (UINT64_C(1) << bits) - 1;
}

static uint64_t run_bits(struct run run, unsigned word)
{
    return below(run.pru + run.prus, word) & ~below(run.pru, word);
}

void grid_block(const struct slot *slot, struct reach reach, const struct claim *except,
                struct blocked *blocked)
{
    /* One step of a burst claims its own PRUs, an ACK region and perhaps a map. */
    const uint64_t all = !except && slot->count + 3 > MAX_CLAIMS ? UINT64_MAX : 0;
    uint64_t prus[PRU_WORDS] = {0};
    for (const struct claim *claim = slot->claims; claim < slot->claims + slot->count; claim++)
        if (claim != except && reach_conflicts(claim->reach, reach))
            for (unsigned word = 0; word < PRU_WORDS; word++)
                prus[word] |= run_bits((struct run){claim->pru, claim->prus}, word);
    for (unsigned word = 0; word < PRU_WORDS; word++)
        blocked->prus[word] |= prus[word] | all;
}

/* The first PRU from `pru` on that is blocked, or that is free; failing that, the end of the band. */
static unsigned next_pru(const struct blocked *blocked, unsigned pru, bool free)
{
    for (unsigned word = pru / 64; word < PRU_WORDS; word++) {
        const uint64_t found = (free ? ~blocked->prus[word] : blocked->prus[word]) & ~below(pru, word);
        if (found)
            return MIN(64 * word + (unsigned)__builtin_ctzll(found), blocked->band);
    }
    return blocked->band;
}

bool blocked_is_free(const struct blocked *blocked, struct run run)
{
    return run.prus == 0 || next_pru(blocked, run.pru, false) >= run.pru + run.prus;
}

unsigned blocked_free_prus(const struct blocked *blocked)
{
    unsigned count = 0;
    for (unsigned word = 0; word < PRU_WORDS; word++)
        count += (unsigned)__builtin_popcountll(~blocked->prus[word] & below(blocked->band, word));
    return count;
}

struct run blocked_find(const struct blocked *blocked, unsigned wanted, bool from_top)
{
    struct run longest = {0, 0};
    for (unsigned low = 0, high = 0; (low = next_pru(blocked, high, true)) < blocked->band;) {
        high = next_pru(blocked, low, false);
        const unsigned length = MIN(high - low, wanted);
        if (length > longest.prus || (from_top && length == longest.prus && length > 0))
            longest = (struct run){from_top ? high - length : low, length};
    }
    return longest;
}
