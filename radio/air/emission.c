#include "radio/air/emission.h"

#include "base/util.h"

bool air_emission_init(struct air_emission *emission, unsigned antennas, size_t capacity, struct error *error)
{
    for (unsigned antenna = 0; antenna < antennas; antenna++) {
        if (!sample_ring_init(&emission->rings[antenna], capacity, error))
            return false;
    }
    return true;
}

void air_emission_free(struct air_emission *emission)
{
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++)
        sample_ring_free(&emission->rings[antenna]);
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

bool air_emission_reserve(const struct air_emission *emission, int64_t start, int64_t end, int64_t forgotten,
                          struct air_stretch *stretch)
{
    const uint64_t count = emission->burst_count;
    const struct air_burst *last = &emission->bursts[slot(count, 1)];
    const bool continues = count > 0 && last->end == start;
    /* Starting over at the front of the rings keeps a port that seldom sends from touching all their pages.
     */
    const bool all_forgotten = count == 0 || last->end < forgotten;
    *stretch = (struct air_stretch){start, end, all_forgotten ? start : last->origin};
    /* A reader walks back until it meets a forgotten burst, so one must stay behind the slot that is reused.
     */
    return continues || count < AIR_EMISSION_BURSTS - 1 ||
           emission->bursts[slot(count, AIR_EMISSION_BURSTS - 1)].end <= forgotten;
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
    next->origin = stretch->origin;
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
        const struct air_stretch whole = {burst->start, burst->end, burst->origin};
        if (whole.end <= start)
            break;
        stretches[found] = (struct air_stretch){MAX(whole.start, start), MIN(whole.end, end), whole.origin};
        found += stretches[found].start < stretches[found].end;
    }
    return found;
}
