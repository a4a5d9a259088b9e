#include "mac/messages/relay_map.h"

#include "mac/messages/fields.h"

#define F(member, bits) FIELD_OF(FIELD_PLAIN, struct section, member, bits)
static const struct field head_fields[] = {
    F(kind, 2), F(time, SECTION_TIME_BITS), F(target, 9), F(bytes, 12), {0},
};

bool section_put(struct bit_writer *writer, const struct section *section)
{
    if (bits_free_bytes(writer) < (size_t)SECTION_HEAD_BYTES + section->bytes)
        return false;
    fields_put(writer, head_fields, section);
    if (section->bytes)
        bits_put_bytes(writer, section->data, section->bytes);
    return true;
}

bool section_get(struct bit_reader *reader, struct section *section)
{
    if (bits_left(reader) / 8 < SECTION_HEAD_BYTES)
        return false;
    fields_get(reader, head_fields, section);
    if (section->kind == SECTION_END)
        return false;
    section->data = bits_take(reader, section->bytes);
    return section->data != NULL;
}

static size_t ies_offset(const struct map_header *header)
{
    return HEADER_BYTES + (header->has_sfh ? SFH_BYTES : 0);
}

size_t section_pack_map(const struct map *map, uint8_t bytes[MAX_MAP_SECTION_BYTES])
{
    map_header_pack(&map->header, bytes);
    if (map->header.has_sfh)
        sfh_pack(&map->sfh, bytes + HEADER_BYTES);
    const size_t offset = ies_offset(&map->header);
    return offset + map_pack_ies(map, bytes + offset, MAX_MAP_BYTES);
}

bool section_unpack_map(struct map *map, const struct section *section, const struct geometry *geometry,
                        int64_t t)
{
    if (section->target >= geometry_cells(geometry) || section->bytes < HEADER_BYTES ||
        !map_header_unpack(&map->header, section->data, geometry, t))
        return false;
    const size_t offset = ies_offset(&map->header);
    if (section->bytes < offset ||
        section->bytes - offset > map_blocks(&map->header) * map_block_bytes(&map->header))
        return false;
    if (map->header.has_sfh)
        sfh_unpack(&map->sfh, section->data + HEADER_BYTES);
    return map_unpack_ies(map, section->data + offset, section->bytes - offset, geometry, t);
}
