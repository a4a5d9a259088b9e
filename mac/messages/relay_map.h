/*
 * A relay map tells a relay, ahead of time, what it must transmit: a list of sections, each for one subframe.
 * Those of relays further out are nested in it. The caller owns all memory. Any thread.
 */
#pragma once

#include "mac/messages/map.h"

enum { SECTION_HEAD_BYTES = 4, SECTION_TIME_BITS = 9, MAX_RELAY_MAP_BYTES = 2390 };

enum section_kind {
    SECTION_END,
    SECTION_MAP,    /* a broadcast; the target is its cell */
    SECTION_NESTED, /* a relay map to pass on; the target is the relay or group */
    SECTION_AMBLE,  /* the target is its signal kind */
};

struct section {
    uint8_t kind;
    uint16_t time; /* the subframe's lowest bits */
    uint16_t target;
    uint16_t bytes;
    const uint8_t *data;
};

/* Writes all of it or nothing. */
bool section_put(struct bit_writer *writer, const struct section *section);
/* False at the end of the list; the reader has then overrun if a section was cut short. */
bool section_get(struct bit_reader *reader, struct section *section);

/* A map section's data: the header, the superframe header if there is one, and the IEs without padding. */
enum { MAX_MAP_SECTION_BYTES = HEADER_BYTES + SFH_BYTES + MAX_MAP_BYTES };
size_t section_pack_map(const struct map *map, uint8_t bytes[MAX_MAP_SECTION_BYTES]);
bool section_unpack_map(struct map *map, const struct section *section, const struct geometry *geometry,
                        int64_t t);
