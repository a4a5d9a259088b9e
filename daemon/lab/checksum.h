/* The Internet checksum of RFC 1071. No state; any thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Adds bytes to a running sum. Only the last part may be of odd length, and the total at most 64 KiB. */
static inline uint32_t checksum_add(uint32_t sum, const void *data, size_t count)
{
    const uint8_t *bytes = data;
    for (size_t i = 0; i + 1 < count; i += 2)
        sum += (uint32_t)(bytes[i] << 8 | bytes[i + 1]);
    return count % 2 ? sum + (uint32_t)(bytes[count - 1] << 8) : sum;
}

/* In host order. It is 0 over data that holds its own correct checksum. */
static inline uint16_t checksum_finish(uint32_t sum)
{
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)~sum;
}
