/* Small helpers with no state. Any thread. */
#pragma once

#include <math.h>
#include <stdint.h>

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(x, low, high) MIN(MAX(x, low), high)
#define DIV_CEIL(a, b) (((a) + (b)-1) / (b))

static inline float db_to_power(float db)
{
    return powf(10.0F, db / 10.0F);
}

static inline float power_to_db(float power)
{
    return 10.0F * log10f(fmaxf(power, 1e-20F));
}

/* The number nearest to `near` whose lowest `bits` bits are `low`: undoes the wrap of a short counter. */
static inline int64_t unwrap(uint64_t low, unsigned bits, int64_t near)
{
    const uint64_t range = UINT64_C(1) << bits;
    const uint64_t ahead = (low - (uint64_t)near) & (range - 1);
    return near + (int64_t)ahead - (ahead >= range / 2 ? (int64_t)range : 0);
}
