/*
 * Packs and unpacks fields, first bit highest, over memory that the caller owns. Running past the end
 * touches nothing and sets `overrun`, so a parser checks once, when it is done. One thread an object.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct bit_writer {
    uint8_t *data;
    size_t size_bits, position;
    bool overrun;
};

struct bit_reader {
    const uint8_t *data;
    size_t size_bits, position;
    bool overrun;
};

struct bit_writer bits_writer(uint8_t *data, size_t bytes);
/* Writes the lowest `count` bits of `value`, at most 64. The rest of the last byte becomes zero. */
void bits_put(struct bit_writer *writer, uint64_t value, unsigned count);
/* Pads to a byte, then returns room for `count` bytes, or NULL. */
uint8_t *bits_reserve(struct bit_writer *writer, size_t count);
void bits_put_bytes(struct bit_writer *writer, const void *bytes, size_t count);
size_t bits_written_bytes(const struct bit_writer *writer);
size_t bits_free_bytes(const struct bit_writer *writer);

struct bit_reader bits_reader(const uint8_t *data, size_t bytes);
uint64_t bits_get(struct bit_reader *reader, unsigned count);
int64_t bits_get_signed(struct bit_reader *reader, unsigned count);
/* Skips to a byte boundary, then returns the next `count` bytes in place, or NULL. */
const uint8_t *bits_take(struct bit_reader *reader, size_t count);
void bits_get_bytes(struct bit_reader *reader, void *bytes, size_t count);
size_t bits_left(const struct bit_reader *reader);
