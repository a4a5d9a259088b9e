/* The two 16-bit CRCs, first bit highest, from a register of all ones. Any thread, after crc_init. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* They differ, since an error that fools a block's CRC would otherwise fool the burst's as well. */
enum crc_kind { CRC_BLOCK, CRC_BURST, CRC_KINDS };

enum { CRC_SLICES = 16 };

/* What the kernels need to know of a polynomial. */
struct crc_tables {
    /* The remainders that carry the low and the high half of 16 bytes over one such piece, or four. */
    uint64_t one_ahead[2], four_ahead[2];
    uint64_t one_word_ahead;
    uint16_t slices[CRC_SLICES][256]; /* what a byte adds to the register when so many more follow it */
};

/* The register after `count` more bytes, at most CRC_SLICES. */
static inline unsigned crc_advance(const struct crc_tables *tables, unsigned crc, const uint8_t *data,
                                   size_t count)
{
    if (count == 1)
        return (crc & 0xFF) << 8 ^ tables->slices[0][data[0] ^ crc >> 8];
    unsigned rest = 0;
#pragma GCC unroll 16
    for (size_t i = 2; i < count; i++)
        rest ^= tables->slices[count - 1 - i][data[i]];
    return rest ^ tables->slices[count - 1][data[0] ^ crc >> 8] ^
           tables->slices[count - 2][data[1] ^ (crc & 0xFF)];
}

void crc_init(void);
uint16_t crc_compute(enum crc_kind kind, const uint8_t *data, size_t bytes);
/* Writes the masked CRC behind the data. */
void crc_append(enum crc_kind kind, uint8_t *data, size_t bytes, uint16_t mask);
/* Whether the masked CRC stands behind the data. */
bool crc_check(enum crc_kind kind, const uint8_t *data, size_t bytes, uint16_t mask);
