/* The two 16-bit CRCs, first bit highest, from a register of all ones. Any thread, after crc_init. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* They differ, since an error that fools a block's CRC would otherwise fool the burst's as well. */
enum crc_kind { CRC_BLOCK, CRC_BURST, CRC_KINDS };

void crc_init(void);
uint16_t crc_compute(enum crc_kind kind, const uint8_t *data, size_t bytes);
/* Writes the masked CRC behind the data. */
void crc_append(enum crc_kind kind, uint8_t *data, size_t bytes, uint16_t mask);
/* Whether the masked CRC stands behind the data. */
bool crc_check(enum crc_kind kind, const uint8_t *data, size_t bytes, uint16_t mask);
