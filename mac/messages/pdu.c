#include "mac/messages/pdu.h"

#include "mac/messages/fields.h"

enum { FLAG_PADDING_BITS = 4, RANGE_BITS = 24, STATUS_FIXED_BYTES = 7 };

#define H(member, bits) FIELD_OF(FIELD_PLAIN, struct pdu_head, member, bits)
static const struct field flag_fields[] = {
    H(has_status, 1), H(has_floor, 1), H(has_addresses, 1), H(has_quiet_cells, 1), {0},
};

#define S(member, bits) FIELD_OF(FIELD_PLAIN, struct arq_status, member, bits)
static const struct field status_fields[] = {
    S(next, 32), S(as_of, STATUS_TIME_BITS), S(incomplete, 1), S(count, 7), {0},
};

#define G(member, bits) FIELD_OF(FIELD_PLAIN, struct segment, member, bits)
static const struct field segment_fields[] = {G(offset, 32), G(bytes, 16), G(boundary, 16), {0}};

static size_t address_bytes(const struct ip_address *address)
{
    return address->version == 4 ? 4 : sizeof address->bytes;
}

size_t pdu_head_bytes(const struct pdu_head *head)
{
    size_t bytes = 2 + (head->has_floor ? 4 : 0) + (head->has_quiet_cells ? 4 : 0) + head->has_addresses;
    if (head->has_status)
        bytes += STATUS_FIXED_BYTES + head->status.count * 2 * RANGE_BITS / 8;
    for (unsigned i = 0; head->has_addresses && i < head->addresses.count; i++)
        bytes += 1 + address_bytes(&head->addresses.addresses[i]);
    return bytes;
}

void pdu_head_put(struct bit_writer *writer, const struct pdu_head *head)
{
    fields_put(writer, flag_fields, head);
    bits_put(writer, 0, FLAG_PADDING_BITS);
    bits_put(writer, head->backlog, 8);
    if (head->has_status) {
        fields_put(writer, status_fields, &head->status);
        for (unsigned i = 0; i < head->status.count; i++) {
            bits_put(writer, head->status.ranges[i].start, RANGE_BITS);
            bits_put(writer, head->status.ranges[i].end, RANGE_BITS);
        }
    }
    if (head->has_floor)
        bits_put(writer, head->floor, 32);
    if (head->has_quiet_cells)
        bits_put(writer, head->quiet_cells, 32);
    if (head->has_addresses) {
        bits_put(writer, head->addresses.count, 8);
        for (unsigned i = 0; i < head->addresses.count; i++) {
            const struct ip_address *address = &head->addresses.addresses[i];
            bits_put(writer, address->version, 8);
            bits_put_bytes(writer, address->bytes, address_bytes(address));
        }
    }
}

static bool get_status(struct bit_reader *reader, struct arq_status *status)
{
    fields_get(reader, status_fields, status);
    if (status->count > MAX_STATUS_RANGES)
        return false;
    for (unsigned i = 0; i < status->count; i++) {
        status->ranges[i].start = (uint32_t)bits_get(reader, RANGE_BITS);
        status->ranges[i].end = (uint32_t)bits_get(reader, RANGE_BITS);
    }
    return true;
}

static bool get_addresses(struct bit_reader *reader, struct address_list *list)
{
    list->count = (unsigned)bits_get(reader, 8);
    if (list->count > MAX_ADDRESSES)
        return false;
    for (unsigned i = 0; i < list->count; i++) {
        struct ip_address *address = &list->addresses[i];
        address->version = (uint8_t)bits_get(reader, 8);
        if (address->version != 4 && address->version != 6)
            return false;
        bits_get_bytes(reader, address->bytes, address_bytes(address));
    }
    return true;
}

bool pdu_head_get(struct bit_reader *reader, struct pdu_head *head)
{
    *head = (struct pdu_head){0};
    fields_get(reader, flag_fields, head);
    bits_get(reader, FLAG_PADDING_BITS);
    head->backlog = (uint8_t)bits_get(reader, 8);
    if (head->has_status && !get_status(reader, &head->status))
        return false;
    if (head->has_floor)
        head->floor = (uint32_t)bits_get(reader, 32);
    if (head->has_quiet_cells)
        head->quiet_cells = (uint32_t)bits_get(reader, 32);
    if (head->has_addresses && !get_addresses(reader, &head->addresses))
        return false;
    return !reader->overrun;
}

uint8_t *segment_put(struct bit_writer *writer, const struct segment *segment)
{
    fields_put(writer, segment_fields, segment);
    return bits_reserve(writer, segment->bytes);
}

bool segment_get(struct bit_reader *reader, struct segment *segment)
{
    if (bits_left(reader) == 0)
        return false;
    fields_get(reader, segment_fields, segment);
    segment->data = bits_take(reader, segment->bytes);
    if (segment->bytes == 0 || (segment->boundary != NO_BOUNDARY && segment->boundary >= segment->bytes))
        reader->overrun = true;
    return !reader->overrun;
}
