/*
 * What one port has sent on one carrier, and when. Silence is not stored. One thread writes while others read
 * earlier times.
 */
#pragma once

#include <stdatomic.h>

#include "base/sample_ring.h"

enum { AIR_EMISSION_BURSTS = 64 };

struct air_emission {
    struct sample_ring rings[MAX_ANTENNAS];
    _Atomic uint64_t burst_count;
    struct air_burst {
        _Atomic int64_t start, end;
        _Atomic int64_t origin; /* the time that lies at the start of the rings */
    } bursts[AIR_EMISSION_BURSTS];
};

/* The part of a burst that lies within some window. */
struct air_stretch {
    int64_t start, end, origin;
};

/* Takes a zeroed emission. Free it even after a failure. */
bool air_emission_init(struct air_emission *emission, unsigned antennas, size_t capacity,
                       struct error *error);
void air_emission_free(struct air_emission *emission);

/* The end of the last burst, or 0. */
int64_t air_emission_end(const struct air_emission *emission);
/*
 * Finds room for the samples from `start` on, given that nobody will read times before `forgotten`. False if
 * too many bursts are waiting. Fill the stretch in, then publish it.
 */
bool air_emission_reserve(const struct air_emission *emission, int64_t start, int64_t end, int64_t forgotten,
                          struct air_stretch *stretch);
void air_emission_publish(struct air_emission *emission, const struct air_stretch *stretch);
/* Takes back everything from `time` on. */
void air_emission_cut(struct air_emission *emission, int64_t time);

/* Lists the stretches within a window, the latest first, and returns how many. */
unsigned air_emission_find(const struct air_emission *emission, int64_t start, int64_t end,
                           struct air_stretch stretches[AIR_EMISSION_BURSTS]);

static inline cf32 *air_emission_samples(const struct air_emission *emission, unsigned antenna,
                                         const struct air_stretch *stretch)
{
    return sample_ring_at(&emission->rings[antenna], stretch->start - stretch->origin);
}
