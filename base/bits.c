#include "base/bits.h"

#include <string.h>

#include "base/util.h"

struct bit_writer bits_writer(uint8_t *data, size_t bytes)
{
    return (struct bit_writer){.data = data, .size_bits = bytes * 8};
}

void bits_put(struct bit_writer *writer, uint64_t value, unsigned count)
{
    if (count > writer->size_bits - writer->position) {
        writer->overrun = true;
        return;
    }
    uint8_t *byte = &writer->data[writer->position / 8];
    const unsigned used = writer->position % 8;
    writer->position += count;
    if (used > 0 && count > 0) {
        const unsigned step = MIN(count, 8 - used);
        count -= step;
        *byte++ |= (uint8_t)((value >> count & ((1U << step) - 1)) << (8 - used - step));
    }
    for (; count >= 8; count -= 8)
        *byte++ = (uint8_t)(value >> (count - 8));
    if (count > 0)
        *byte = (uint8_t)(value << (8 - count));
}

uint8_t *bits_reserve(struct bit_writer *writer, size_t count)
{
    if (count > bits_free_bytes(writer)) {
        writer->overrun = true;
        return NULL;
    }
    const size_t start = bits_written_bytes(writer);
    writer->position = (start + count) * 8;
    return writer->data + start;
}

void bits_put_bytes(struct bit_writer *writer, const void *bytes, size_t count)
{
    uint8_t *room = bits_reserve(writer, count);
    if (room)
        memcpy(room, bytes, count);
}

size_t bits_written_bytes(const struct bit_writer *writer)
{
    return DIV_CEIL(writer->position, 8);
}

size_t bits_free_bytes(const struct bit_writer *writer)
{
    return (writer->size_bits - writer->position) / 8;
}

struct bit_reader bits_reader(const uint8_t *data, size_t bytes)
{
    return (struct bit_reader){.data = data, .size_bits = bytes * 8};
}

uint64_t bits_get(struct bit_reader *reader, unsigned count)
{
    if (count > bits_left(reader)) {
        reader->overrun = true;
        return 0;
    }
    uint64_t value = 0;
    while (count > 0) {
        const unsigned used = reader->position % 8;
        const unsigned step = MIN(count, 8 - used);
        const unsigned byte = reader->data[reader->position / 8];
        value = value << step | ((byte >> (8 - used - step)) & ((1U << step) - 1));
        count -= step;
        reader->position += step;
    }
    return value;
}

int64_t bits_get_signed(struct bit_reader *reader, unsigned count)
{
    return unwrap(bits_get(reader, count), count, 0);
}

const uint8_t *bits_take(struct bit_reader *reader, size_t count)
{
    if (count > bits_left(reader) / 8) {
        reader->overrun = true;
        return NULL;
    }
    const size_t start = DIV_CEIL(reader->position, 8);
    reader->position = (start + count) * 8;
    return reader->data + start;
}

void bits_get_bytes(struct bit_reader *reader, void *bytes, size_t count)
{
    const uint8_t *source = bits_take(reader, count);
    if (source)
        memcpy(bytes, source, count);
    else
        memset(bytes, 0, count);
}

size_t bits_left(const struct bit_reader *reader)
{
    return reader->size_bits - reader->position;
}
