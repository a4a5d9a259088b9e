#include "phy/codec/crc.h"

#include <pthread.h>

enum { SLICES = 16 };

static const uint16_t polynomials[CRC_KINDS] = {[CRC_BLOCK] = 0x1021, [CRC_BURST] = 0x8005};

/* What a byte adds to the register when `slice` more bytes follow it. */
static uint16_t tables[CRC_KINDS][SLICES][256];

static void build_tables(void)
{
    for (unsigned kind = 0; kind < CRC_KINDS; kind++) {
        for (unsigned byte = 0; byte < 256; byte++) {
            uint16_t crc = (uint16_t)(byte << 8);
            for (unsigned bit = 0; bit < 8 * SLICES; bit++) {
                crc = (uint16_t)(crc << 1 ^ (crc >> 15 ? polynomials[kind] : 0));
                tables[kind][bit / 8][byte] = crc;
            }
        }
    }
}

void crc_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
}

uint16_t crc_compute(enum crc_kind kind, const uint8_t *data, size_t bytes)
{
    unsigned crc = 0xFFFF;
    for (; bytes >= SLICES; bytes -= SLICES, data += SLICES) {
        unsigned rest = 0;
#pragma GCC unroll 16
        for (unsigned i = 2; i < SLICES; i++)
            rest ^= tables[kind][SLICES - 1 - i][data[i]];
        crc = rest ^ tables[kind][SLICES - 1][data[0] ^ crc >> 8] ^
              tables[kind][SLICES - 2][data[1] ^ (crc & 0xFF)];
    }
    for (size_t i = 0; i < bytes; i++)
        crc = (crc & 0xFF) << 8 ^ tables[kind][0][data[i] ^ crc >> 8];
    return (uint16_t)crc;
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
