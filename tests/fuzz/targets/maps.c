/* Headers, A-MAPs and relay maps: what is accepted lies in the frame, and packs to what unpacks the same. */
#include <string.h>

#include "mac/messages/relay_map.h"
#include "tests/fuzz/fuzz.h"

static void check_map(const struct map *map, const struct geometry *geometry, int64_t t)
{
    for (unsigned part = MAP_SFH + !map->header.has_sfh; part < MAP_FIRST_BLOCK + map_blocks(&map->header);
         part++) {
        const struct signal signal = map_signal(&map->header, 0, part, NULL);
        require(allocation_valid(geometry, t, DL, &signal.allocation));
        require(signal.control.bytes <= MAX_CONTROL_BYTES);
    }
    for (const struct ie *ie = map->ies; ie < map->ies + map->count; ie++) {
        require(!ie->ack.delay || ie->ack.channel < ACK_REGION_CHANNELS);
        if (ie->size.blocks == 0)
            continue;
        require(burst_payload_bytes(ie->size) <= MAX_BURST_BYTES);
        require(ie_format(ie).modulation >= QPSK && ie_format(ie).modulation <= QAM64);
        require(ie->allocation.pru + ie->allocation.prus <= geometry->prus);
        require(geometry_carries(geometry, ie_last_subframe(ie, t), ie_direction(ie)));
    }
}

static void try_section(const struct section *section, const struct geometry *geometry)
{
    static struct map map;
    if (!section_unpack_map(&map, section, geometry, section->time))
        return;
    check_map(&map, geometry, section->time);
    uint8_t first[MAX_MAP_SECTION_BYTES];
    uint8_t second[MAX_MAP_SECTION_BYTES];
    const struct section packed = {.bytes = (uint16_t)section_pack_map(&map, first), .data = first};
    require(packed.bytes <= section->bytes);
    require(section_unpack_map(&map, &packed, geometry, section->time));
    require(section_pack_map(&map, second) == packed.bytes && memcmp(first, second, packed.bytes) == 0);
}

static void try_relay_map(const uint8_t *data, size_t bytes, const struct geometry *geometry, unsigned depth)
{
    struct bit_reader reader = bits_reader(data, bytes);
    struct section section;
    while (depth < MAX_LINKS && section_get(&reader, &section)) {
        require(section.data >= data && section.data + section.bytes <= data + bytes);
        if (section.kind == SECTION_NESTED)
            try_relay_map(section.data, section.bytes, geometry, depth + 1);
        else if (section.kind == SECTION_MAP)
            try_section(&section, geometry);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct bit_reader input = bits_reader(data, size);
    const struct geometry geometry = fuzz_geometry(&input);
    const uint16_t t = (uint16_t)bits_get(&input, 8);
    size_t bytes = 0;
    const uint8_t *rest = fuzz_rest(&input, &bytes);
    if (!rest || bytes > MAX_RELAY_MAP_BYTES)
        return 0;
    try_section(&(struct section){.time = t, .bytes = (uint16_t)bytes, .data = rest}, &geometry);
    try_relay_map(rest, bytes, &geometry, 0);
    return 0;
}
