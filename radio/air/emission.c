#include "radio/air/emission.h"

#include <stdlib.h>

#include "base/util.h"

bool air_emission_init(struct air_emission *emission, unsigned antennas, size_t capacity, struct error *error)
{
    const size_t count = capacity / AIR_PAGE_SAMPLES + 2;
    const size_t page_samples = (size_t)antennas * AIR_PAGE_SAMPLES;
    emission->slots = calloc(count, sizeof *emission->slots);
    emission->spares = calloc(count, sizeof(cf32 *));
    emission->pages = aligned_alloc(64, count * page_samples * sizeof(cf32));
    if (!emission->slots || !emission->spares || !emission->pages)
        return error_set(error, "virtual air: out of memory; use fewer stations");
    emission->slot_count = emission->spare_count = count;
    for (size_t i = 0; i < count; i++)
        emission->spares[i] = emission->pages + (count - 1 - i) * page_samples;
    return true;
}

void air_emission_free(struct air_emission *emission)
{
    free(emission->pages);
    free((void *)emission->spares);
    free(emission->slots);
}

/* Where the burst `back` places before the next one lies. */
static size_t slot(uint64_t burst_count, unsigned back)
{
    return (burst_count - back) % AIR_EMISSION_BURSTS;
}

int64_t air_emission_end(const struct air_emission *emission)
{
    const uint64_t count = emission->burst_count;
    return count ? emission->bursts[slot(count, 1)].end : 0;
}

static void provide_pages(struct air_emission *emission, const struct air_stretch *stretch, int64_t forgotten)
{
    for (struct air_slot *old = emission->slots; old < emission->slots + emission->slot_count; old++) {
        if (old->page && old->start + AIR_PAGE_SAMPLES <= forgotten) {
            emission->spares[emission->spare_count++] = old->page;
            old->page = NULL;
        }
    }
    for (int64_t time = stretch->start; time < stretch->end; time = air_page_end(stretch, time)) {
        struct air_slot *next = &emission->slots[(size_t)time / AIR_PAGE_SAMPLES % emission->slot_count];
        if (!next->page)
            next->page = emission->spares[--emission->spare_count];
        next->start = time - time % AIR_PAGE_SAMPLES;
    }
}

bool air_emission_reserve(struct air_emission *emission, const struct air_stretch *stretch, int64_t forgotten)
{
    const uint64_t count = emission->burst_count;
    const bool continues = count > 0 && air_emission_end(emission) == stretch->start;
    /* A reader walks back to a forgotten burst, so one must stay behind the slot that is reused. */
    if (!continues && count >= AIR_EMISSION_BURSTS - 1 &&
        emission->bursts[slot(count, AIR_EMISSION_BURSTS - 1)].end > forgotten)
        return false;
    provide_pages(emission, stretch, forgotten);
    return true;
}

void air_emission_publish(struct air_emission *emission, const struct air_stretch *stretch)
{
    const uint64_t count = emission->burst_count;
    struct air_burst *last = &emission->bursts[slot(count, 1)];
    if (count > 0 && last->end == stretch->start) {
        last->end = stretch->end;
        return;
    }
    struct air_burst *next = &emission->bursts[slot(count, 0)];
    next->start = stretch->start;
    next->end = stretch->end;
    emission->burst_count = count + 1;
}

void air_emission_cut(struct air_emission *emission, int64_t time)
{
    const uint64_t count = emission->burst_count;
    for (unsigned back = 1; back <= MIN(count, AIR_EMISSION_BURSTS); back++) {
        struct air_burst *burst = &emission->bursts[slot(count, back)];
        if (burst->end <= time)
            break;
        if (burst->start > time)
            burst->start = time;
        burst->end = time;
    }
}

unsigned air_emission_find(const struct air_emission *emission, int64_t start, int64_t end,
                           struct air_stretch stretches[AIR_EMISSION_BURSTS])
{
    const uint64_t count = emission->burst_count;
    unsigned found = 0;
    for (unsigned back = 1; back <= MIN(count, AIR_EMISSION_BURSTS); back++) {
        const struct air_burst *burst = &emission->bursts[slot(count, back)];
        const struct air_stretch whole = {burst->start, burst->end};
        if (whole.end <= start)
            break;
        stretches[found] = (struct air_stretch){MAX(whole.start, start), MIN(whole.end, end)};
        found += stretches[found].start < stretches[found].end;
    }
    return found;
}
