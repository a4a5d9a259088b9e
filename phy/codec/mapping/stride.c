#include "phy/codec/mapping/stride.h"

/* In 65536ths: (sqrt(5) - 1) / 2, sqrt(2) - 1, sqrt(3) - 1 and (sqrt(13) - 3) / 2. */
static const uint16_t fractions[STRIDE_PATTERNS] = {40503, 27146, 47976, 19843};

static uint32_t common_divisor(uint32_t a, uint32_t b)
{
    while (b != 0) {
        const uint32_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

struct stride stride_over(uint32_t size, unsigned pattern)
{
    uint32_t step = (uint32_t)((uint64_t)size * fractions[pattern] >> 16);
    while (common_divisor(size, step) != 1)
        step++;
    return (struct stride){.size = size, .step = step, .at = pattern == 0 ? 0 : step};
}

void stride_skip(struct stride *walk, uint32_t count)
{
    walk->at = (uint32_t)((walk->at + (uint64_t)count * walk->step) % walk->size);
}
