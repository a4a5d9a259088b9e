/* The levels of one receive channel. One thread adds samples; any thread reads. The caller owns it, zeroed.
 */
#pragma once

#include <stdatomic.h>

#include "radio/radio.h"

struct meter {
    size_t count, clipped;
    float peak;
    double energy;
    double complex sum;
    struct {
        _Atomic float peak, rms, dc, clipped;
    } shown;
    _Atomic float held_peak;
};

/* Returns how many of the samples are at full scale. */
size_t meter_add(struct meter *meter, const cf32 *samples, size_t count);
/* Shows the levels of what was added since the last call. */
void meter_publish(struct meter *meter);
struct radio_levels meter_levels(const struct meter *meter);
/* The highest peak since the last call, or 0 if nothing was added. */
float meter_take_peak(struct meter *meter);
