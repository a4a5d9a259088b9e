#include "phy/codec/kernels/level.h"

uint16_t KERNEL(crc)(const struct crc_tables *tables, const uint8_t *data, size_t bytes)
{
    unsigned crc = 0xFFFF;
    for (; bytes >= CRC_SLICES; bytes -= CRC_SLICES, data += CRC_SLICES)
        crc = crc_advance(tables, crc, data, CRC_SLICES);
    return (uint16_t)(bytes > 0 ? crc_advance(tables, crc, data, bytes) : crc);
}
