/* Which entries of a large table are in use, so that a walk touches only those. Plain values; any thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { LIVE_SET_SIZE = 1024 };

struct live_set {
    uint64_t words[LIVE_SET_SIZE / 64];
};

static inline void live_set_put(struct live_set *set, unsigned index, bool live)
{
    const uint64_t bit = UINT64_C(1) << index % 64;
    set->words[index / 64] = live ? set->words[index / 64] | bit : set->words[index / 64] & ~bit;
}

/* The first live index from `index` on, or LIVE_SET_SIZE. Entries may come and go during a walk. */
static inline unsigned live_set_next(const struct live_set *set, unsigned index)
{
    for (; index < LIVE_SET_SIZE; index = (index | 63) + 1) {
        const uint64_t rest = set->words[index / 64] >> index % 64;
        if (rest)
            return index + (unsigned)__builtin_ctzll(rest);
    }
    return LIVE_SET_SIZE;
}
