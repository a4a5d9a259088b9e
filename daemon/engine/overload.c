#include "daemon/engine/overload.h"

#include "base/util.h"

enum {
    STRAINED_FRAMES = 4, /* of the latest 16; fewer are put down to the host's jitter */
    CALM_FRAMES = 200,
};

static const struct overload_limits levels[] = {
    {8, 100}, {5, 100}, {3, 100}, {3, 75}, {3, 50}, {3, 35}, {3, 20},
};

int overload_update(struct overload *overload, bool missed)
{
    overload->recent = (uint16_t)(overload->recent << 1 | missed);
    overload->calm_frames++;
    if (__builtin_popcount(overload->recent) >= STRAINED_FRAMES) {
        const bool more = overload->level + 1 < ARRAY_SIZE(levels);
        *overload = (struct overload){.level = overload->level + more};
        return more;
    }
    if (overload->level > 0 && overload->calm_frames >= CALM_FRAMES && overload->recent == 0) {
        *overload = (struct overload){.level = overload->level - 1};
        return -1;
    }
    return 0;
}

struct overload_limits overload_limits(const struct overload *overload)
{
    return levels[overload->level];
}
