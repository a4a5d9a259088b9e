/*
 * What one port has sent on one carrier, and when. One thread writes while others read earlier times. Samples
 * lie in pages that are reused as soon as they are forgotten, so a port touches only the memory that its
 * latest bursts need.
 */
#pragma once

#include <stdatomic.h>

#include "base/error.h"
#include "base/samples.h"

enum { AIR_EMISSION_BURSTS = 64, AIR_PAGE_SAMPLES = 2048 };

struct air_emission {
    _Atomic uint64_t burst_count;
    struct air_burst {
        _Atomic int64_t start, end;
    } bursts[AIR_EMISSION_BURSTS];

    size_t slot_count;
    /* The page for a time is in slot time / AIR_PAGE_SAMPLES % slot_count. */
    struct air_slot {
        int64_t start;
        cf32 *page; /* one antenna after another; NULL if the slot is empty */
    } * slots;
    cf32 *pages;
    cf32 **spares; /* the one freed last is on top */
    size_t spare_count;
};

/* The part of a burst that lies within some window. */
struct air_stretch {
    int64_t start, end;
};

/* Takes a zeroed emission. Free it even after a failure. */
bool air_emission_init(struct air_emission *emission, unsigned antennas, size_t capacity,
                       struct error *error);
void air_emission_free(struct air_emission *emission);

/* The end of the last burst, or 0. */
int64_t air_emission_end(const struct air_emission *emission);
/*
 * Finds room for a stretch, given that nobody will read times before `forgotten`. False if too many bursts
 * are waiting. Fill the stretch in, then publish it.
 */
bool air_emission_reserve(struct air_emission *emission, const struct air_stretch *stretch,
                          int64_t forgotten);
void air_emission_publish(struct air_emission *emission, const struct air_stretch *stretch);
/* Takes back everything from `time` on. */
void air_emission_cut(struct air_emission *emission, int64_t time);

/* Lists the stretches within a window, the latest first, and returns how many. */
unsigned air_emission_find(const struct air_emission *emission, int64_t start, int64_t end,
                           struct air_stretch stretches[AIR_EMISSION_BURSTS]);

/* The samples from a time on, which run unbroken up to air_page_end. */
static inline cf32 *air_emission_samples(const struct air_emission *emission, unsigned antenna, int64_t time)
{
    const struct air_slot *slot = &emission->slots[(size_t)time / AIR_PAGE_SAMPLES % emission->slot_count];
    return slot->page + (size_t)antenna * AIR_PAGE_SAMPLES + (size_t)time % AIR_PAGE_SAMPLES;
}

static inline int64_t air_page_end(const struct air_stretch *stretch, int64_t time)
{
    const int64_t end = (time | (AIR_PAGE_SAMPLES - 1)) + 1;
    return end < stretch->end ? end : stretch->end;
}
