#include "tools/lab/journey.h"

#include <stdlib.h>

#include "base/util.h"
#include "tools/lab/trace.h"

enum {
    MAX_BURSTS = 256,
    RECENT_GRANTS = 1024,
    /* Longer than HARQ ever waits on a link, and too short for the tags to come round again. */
    BURST_SILENCE_US = 30 * FRAME_US,
};

struct journey {
    struct packet_id packet;
    json_t *lines;
    /* Those that hold a part of the packet. */
    unsigned burst_count;
    struct {
        unsigned tag;
        int64_t seen_us;
    } bursts[MAX_BURSTS];
    /* A UL burst is granted before it is known what will go into it. */
    uint64_t grant_count;
    struct lab_node_record grants[RECENT_GRANTS];
};

struct journey *journey_create(struct packet_id packet)
{
    struct journey *journey = calloc(1, sizeof *journey);
    if (journey) {
        journey->packet = packet;
        journey->lines = json_array();
    }
    return journey;
}

void journey_destroy(struct journey *journey)
{
    if (journey)
        json_decref(journey->lines);
    free(journey);
}

static json_int_t position(const json_t *line)
{
    return json_integer_value(json_object_get(line, "frame")) * MAX_SUBFRAMES +
           json_integer_value(json_object_get(line, "subframe"));
}

/* What a station sends is recorded some subframes ahead, so lines come slightly out of order. */
static void add_line(const struct journey *journey, const struct lab_run *run,
                     const struct lab_node_record *record)
{
    json_t *line = trace_json(run, record);
    size_t place = json_array_size(journey->lines);
    while (place > 0 && position(json_array_get(journey->lines, place - 1)) > position(line))
        place--;
    json_array_insert_new(journey->lines, place, line);
}

/* Whether that burst is followed, which it then goes on being. */
static bool renew_burst(struct journey *journey, unsigned tag, int64_t now_us)
{
    for (unsigned i = 0; i < MIN(journey->burst_count, (unsigned)MAX_BURSTS); i++) {
        if (journey->bursts[i].tag == tag && now_us - journey->bursts[i].seen_us < BURST_SILENCE_US) {
            journey->bursts[i].seen_us = now_us;
            return true;
        }
    }
    return false;
}

static void follow_burst(struct journey *journey, const struct lab_run *run, unsigned tag, int64_t now_us)
{
    if (renew_burst(journey, tag, now_us))
        return;
    const unsigned slot = journey->burst_count++ % MAX_BURSTS;
    journey->bursts[slot].tag = tag;
    journey->bursts[slot].seen_us = now_us;
    for (size_t i = 0; i < MIN(journey->grant_count, (uint64_t)RECENT_GRANTS); i++) {
        const struct lab_node_record *grant = &journey->grants[i];
        if (grant->event.tag == tag && now_us - grant->time_us < BURST_SILENCE_US)
            add_line(journey, run, grant);
    }
}

void journey_observe(struct journey *journey, const struct lab_run *run, const struct lab_node_record *record)
{
    const struct mac_event *event = &record->event;
    if (record->has_packet) {
        if (record->packet.flow != journey->packet.flow || record->packet.number != journey->packet.number)
            return;
        add_line(journey, run, record);
        if (!record->arrival && event->kind == MAC_PACKET_SENT)
            follow_burst(journey, run, event->tag, record->time_us);
    } else if (trace_is_about_burst(event) && renew_burst(journey, event->tag, record->time_us)) {
        add_line(journey, run, record);
        if (event->kind == MAC_MPDU_TUNNELLED)
            follow_burst(journey, run, event->value, record->time_us);
    } else if (event->kind == MAC_GRANT_SENT) {
        journey->grants[journey->grant_count++ % RECENT_GRANTS] = *record;
    }
}

json_t *journey_json(const struct journey *journey)
{
    return json_incref(journey->lines);
}
