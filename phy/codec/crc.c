#include "phy/codec/crc.h"

#include <pthread.h>

#include "phy/codec/kernels/kernels.h"

static const uint16_t polynomials[CRC_KINDS] = {[CRC_BLOCK] = 0x1021, [CRC_BURST] = 0x8005};

static struct crc_tables tables[CRC_KINDS];

static uint16_t times_x(uint16_t remainder, uint16_t polynomial)
{
    return (uint16_t)(remainder << 1 ^ (remainder >> 15 ? polynomial : 0));
}

static uint64_t power_of_x(unsigned exponent, uint16_t polynomial)
{
    uint16_t remainder = 1;
    for (unsigned i = 0; i < exponent; i++)
        remainder = times_x(remainder, polynomial);
    return remainder;
}

static void build_table(struct crc_tables *table, uint16_t polynomial)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        uint16_t crc = (uint16_t)(byte << 8);
        for (unsigned bit = 0; bit < 8 * CRC_SLICES; bit++)
            table->slices[bit / 8][byte] = crc = times_x(crc, polynomial);
    }
    for (unsigned half = 0; half < 2; half++) {
        table->one_ahead[half] = power_of_x(128 + 64 * half, polynomial);
        table->four_ahead[half] = power_of_x(512 + 64 * half, polynomial);
    }
    table->one_word_ahead = power_of_x(64, polynomial);
}

static void build_tables(void)
{
    for (unsigned kind = 0; kind < CRC_KINDS; kind++)
        build_table(&tables[kind], polynomials[kind]);
}

void crc_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
}

uint16_t crc_compute(enum crc_kind kind, const uint8_t *data, size_t bytes)
{
    return kernels_for(cpu_level())->crc(&tables[kind], data, bytes);
}

void crc_append(enum crc_kind kind, uint8_t *data, size_t bytes, uint16_t mask)
{
    const uint16_t crc = crc_compute(kind, data, bytes) ^ mask;
    data[bytes] = (uint8_t)(crc >> 8);
    data[bytes + 1] = (uint8_t)crc;
}

bool crc_check(enum crc_kind kind, const uint8_t *data, size_t bytes, uint16_t mask)
{
    return (crc_compute(kind, data, bytes) ^ mask) == (data[bytes] << 8 | data[bytes + 1]);
}
