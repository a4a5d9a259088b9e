#include "mac/messages/map.h"

#include <string.h>

#include "mac/messages/fields.h"

/* Station ids, which mask the CRC of a report, lie below these. */
enum { MAP_CRC_MASK = 0x8000, MAP_CRC_PART_SHIFT = 8 };

#define H(member, bits) FIELD_OF(FIELD_PLAIN, struct map_header, member, bits)
static const struct field header_fields[] = {
    H(pru, 7),        H(has_sfh, 1),     H(extra_blocks, 2),
    H(block_prus, 5), H(block_words, 6), H(qam16, 1),
    H(skip_first, 1), H(skip_last, 1),   {0},
};

#define S(member, bits) FIELD_OF(FIELD_PLAIN, struct sfh, member, bits)
static const struct field sfh_fields[] = {
    S(version, 4),
    S(frame, 16),
    S(epoch, 7),
    S(settings, 7),
    S(depth, 3),
    S(ranging_delay, 5),
    S(dl_access_subframes, 3),
    S(ul_access_subframes, 3),
    {0},
};

unsigned map_blocks(const struct map_header *header)
{
    return header->block_words ? header->extra_blocks + 1U : 0;
}

size_t map_block_bytes(const struct map_header *header)
{
    return (size_t)header->block_words * 2;
}

static struct allocation part_allocation(const struct map_header *header, unsigned part)
{
    struct allocation allocation = {header->pru, SFH_PRUS, 1, header->skip_first, header->skip_last};
    if (part >= MAP_FIRST_BLOCK) {
        allocation.pru += (header->has_sfh ? SFH_PRUS : 0) + (part - MAP_FIRST_BLOCK) * header->block_prus;
        allocation.prus = header->block_prus;
    }
    return allocation;
}

void map_header_pack(const struct map_header *header, uint8_t bytes[HEADER_BYTES])
{
    struct bit_writer writer = bits_writer(bytes, HEADER_BYTES);
    fields_put(&writer, header_fields, header);
}

bool map_header_unpack(struct map_header *header, const uint8_t bytes[HEADER_BYTES],
                       const struct geometry *geometry, int64_t t)
{
    struct bit_reader reader = bits_reader(bytes, HEADER_BYTES);
    fields_get(&reader, header_fields, header);
    const unsigned blocks = map_blocks(header);
    if (!blocks && !header->has_sfh)
        return false;
    const struct allocation last = part_allocation(header, blocks ? MAP_FIRST_BLOCK + blocks - 1 : MAP_SFH);
    return allocation_valid(geometry, t, DL, &last) &&
           (map_block_bytes(header) + CRC_BYTES) * 8 <=
               (size_t)allocation_tones(geometry, t, &last, 1) * (header->qam16 ? QAM16 : QPSK);
}

struct signal map_signal(const struct map_header *header, unsigned cell, unsigned part, uint8_t *payload)
{
    struct signal signal = {
        .kind = SIGNAL_HEADER,
        .direction = DL,
        .cell = (uint8_t)cell,
        .allocation = {(uint8_t)cell, 1, 1, true, true},
        .control = {.bytes = HEADER_BYTES,
                    .modulation = QPSK,
                    .crc_mask = (uint16_t)(MAP_CRC_MASK | part << MAP_CRC_PART_SHIFT | cell)},
    };
    signal.control.payload = payload;
    if (part == MAP_HEADER)
        return signal;
    signal.kind = SIGNAL_CONTROL;
    signal.allocation = part_allocation(header, part);
    signal.control.bytes = part == MAP_SFH ? SFH_BYTES : (uint8_t)map_block_bytes(header);
    if (part != MAP_SFH && header->qam16)
        signal.control.modulation = QAM16;
    return signal;
}

void sfh_pack(const struct sfh *sfh, uint8_t bytes[SFH_BYTES])
{
    struct bit_writer writer = bits_writer(bytes, SFH_BYTES);
    fields_put(&writer, sfh_fields, sfh);
}

void sfh_unpack(struct sfh *sfh, const uint8_t bytes[SFH_BYTES])
{
    struct bit_reader reader = bits_reader(bytes, SFH_BYTES);
    fields_get(&reader, sfh_fields, sfh);
}

uint8_t sfh_settings(const struct network_config *network)
{
    enum { MODULUS = 127, MULTIPLIER = 11 };
    const unsigned values[] = {
        network->cell.antennas,  network->cell.dl_subframes, network->cell.legacy_subframes,
        network->harq.timing,    network->harq.tproc,        network->harq.amap_period,
        network->harq.combining, network->harq.core,         network->harq.reorder,
        network->security,
    };
    unsigned digest = 0;
    for (size_t i = 0; i < sizeof values / sizeof values[0]; i++)
        digest = (digest * MULTIPLIER + values[i]) % MODULUS;
    return (uint8_t)digest;
}

/* A code comes late by its round trip, which the free last symbol takes up. */
struct allocation ranging_region(void)
{
    return (struct allocation){.prus = RANGING_PRUS, .subframes = 1, .skip_last = true};
}

uint8_t ranging_superframe(const struct geometry *geometry, int64_t t)
{
    return (uint8_t)(geometry_frame(geometry, t) / SUPERFRAME_FRAMES % 32);
}

size_t map_pack_ies(const struct map *map, uint8_t *bytes, size_t size)
{
    memset(bytes, 0, size);
    struct bit_writer writer = bits_writer(bytes, size);
    for (unsigned i = 0; i < map->count; i++)
        ie_put(&writer, &map->ies[i]);
    return bits_written_bytes(&writer);
}

bool map_unpack_ies(struct map *map, const uint8_t *bytes, size_t size, const struct geometry *geometry,
                    int64_t t)
{
    struct bit_reader reader = bits_reader(bytes, size);
    for (map->count = 0;; map->count++) {
        struct ie ie;
        if (!ie_get(&reader, &ie))
            return false;
        if (ie.type == IE_END)
            return true;
        if (map->count == MAX_MAP_IES || !ie_valid(&ie, geometry, t))
            return false;
        map->ies[map->count] = ie;
    }
}
