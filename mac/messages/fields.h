/* Packs and unpacks a struct by a table of its fields, first bit highest. No state; any thread. */
#pragma once

#include <stddef.h>

#include "base/bits.h"

enum field_kind {
    FIELD_PLAIN,
    FIELD_SIGNED,
    FIELD_OPTIONAL, /* a bit says whether the value follows; if not, it is 0 */
    FIELD_GATE,     /* when it is 0, the fields after it are left out */
};

/* A table ends with a zeroed row. */
struct field {
    uint8_t offset, size, bits, kind;
};

#define FIELD_OF(kind, type, member, bits)                              \
    {                                                                   \
        offsetof(type, member), sizeof(((type *)0)->member), bits, kind \
    }

size_t fields_bits(const struct field *fields, const void *object);
void fields_put(struct bit_writer *writer, const struct field *fields, const void *object);
/* Fields that are left out keep their value. */
void fields_get(struct bit_reader *reader, const struct field *fields, void *object);
