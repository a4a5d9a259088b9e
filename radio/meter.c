#include "radio/meter.h"

#include <string.h>

#include "base/util.h"
#include "radio/kernels.h"

#define FULL_SCALE 0.999F /* the top step of a 12-bit converter */

enum { LANES = 8 };
typedef float lanes __attribute__((vector_size(LANES * sizeof(float))));
typedef int32_t bit_lanes __attribute__((vector_size(LANES * sizeof(float))));

struct totals {
    float sum[2], energy, peak;
};

RADIO_VECTORISED static struct totals total(const float *parts, size_t count)
{
    lanes sum = {0};
    lanes energy = {0};
    lanes peak = {0};
    for (size_t i = 0; i < count; i += LANES) {
        lanes x = {0};
        if (i + LANES <= count)
            memcpy(&x, parts + i, sizeof x);
        else
            memcpy(&x, parts + i, (count - i) * sizeof(float));
        sum += x;
        energy += x * x;
        const bit_lanes size = (bit_lanes)x & INT32_MAX;
        const bit_lanes higher = size > (bit_lanes)peak;
        peak = (lanes)((size & higher) | ((bit_lanes)peak & ~higher));
    }
    struct totals totals = {.peak = 0};
    for (size_t lane = 0; lane < LANES; lane++) {
        totals.sum[lane % 2] += sum[lane];
        totals.energy += energy[lane];
        totals.peak = MAX(totals.peak, peak[lane]);
    }
    return totals;
}

static size_t count_clipped(const cf32 *samples, size_t count)
{
    size_t clipped = 0;
    for (size_t i = 0; i < count; i++)
        clipped += !(fabsf(crealf(samples[i])) < FULL_SCALE && fabsf(cimagf(samples[i])) < FULL_SCALE);
    return clipped;
}

size_t meter_add(struct meter *meter, const cf32 *samples, size_t count)
{
    struct totals totals = total((const float *)samples, 2 * count);
    /* Samples that are not numbers show as clipping, and leave the levels printable. */
    if (!isfinite(totals.energy))
        totals = (struct totals){.energy = (float)count, .peak = 1};
    const size_t clipped = totals.peak < FULL_SCALE ? 0 : count_clipped(samples, count);
    meter->count += count;
    meter->clipped += clipped;
    meter->peak = MAX(meter->peak, totals.peak);
    meter->energy += totals.energy;
    meter->sum += totals.sum[0] + I * totals.sum[1];
    if (totals.peak > meter->held_peak)
        meter->held_peak = totals.peak;
    return clipped;
}

void meter_publish(struct meter *meter)
{
    if (meter->count == 0)
        return;
    const double count = (double)meter->count;
    meter->shown.peak = meter->peak;
    meter->shown.rms = (float)sqrt(meter->energy / count);
    meter->shown.dc = (float)(cabs(meter->sum) / count);
    meter->shown.clipped = (float)((double)meter->clipped / count);
    meter->count = meter->clipped = 0;
    meter->peak = 0;
    meter->energy = 0;
    meter->sum = 0;
}

struct radio_levels meter_levels(const struct meter *meter)
{
    return (struct radio_levels){meter->shown.peak, meter->shown.rms, meter->shown.dc, meter->shown.clipped};
}

float meter_take_peak(struct meter *meter)
{
    return atomic_exchange(&meter->held_peak, 0);
}
