#include "mac/messages/fields.h"

static uint32_t load(const struct field *field, const void *object)
{
    const void *member = (const uint8_t *)object + field->offset;
    if (field->size == sizeof(uint8_t))
        return *(const uint8_t *)member;
    return field->size == sizeof(uint16_t) ? *(const uint16_t *)member : *(const uint32_t *)member;
}

static void store(const struct field *field, void *object, uint32_t value)
{
    void *member = (uint8_t *)object + field->offset;
    if (field->size == sizeof(uint8_t))
        *(uint8_t *)member = (uint8_t)value;
    else if (field->size == sizeof(uint16_t))
        *(uint16_t *)member = (uint16_t)value;
    else
        *(uint32_t *)member = value;
}

size_t fields_bits(const struct field *fields, const void *object)
{
    size_t bits = 0;
    for (const struct field *field = fields; field->bits; field++) {
        const uint32_t value = load(field, object);
        bits += field->kind == FIELD_OPTIONAL ? 1U + (value ? field->bits : 0U) : field->bits;
        if (field->kind == FIELD_GATE && !value)
            break;
    }
    return bits;
}

void fields_put(struct bit_writer *writer, const struct field *fields, const void *object)
{
    for (const struct field *field = fields; field->bits; field++) {
        const uint32_t value = load(field, object);
        if (field->kind == FIELD_OPTIONAL)
            bits_put(writer, value != 0, 1);
        if (field->kind != FIELD_OPTIONAL || value)
            bits_put(writer, value, field->bits);
        if (field->kind == FIELD_GATE && !value)
            break;
    }
}

void fields_get(struct bit_reader *reader, const struct field *fields, void *object)
{
    for (const struct field *field = fields; field->bits; field++) {
        if (field->kind == FIELD_OPTIONAL && !bits_get(reader, 1))
            continue;
        const uint32_t value = field->kind == FIELD_SIGNED ? (uint32_t)bits_get_signed(reader, field->bits)
                                                           : (uint32_t)bits_get(reader, field->bits);
        store(field, object, value);
        if (field->kind == FIELD_GATE && !value)
            break;
    }
}
