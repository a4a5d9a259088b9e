/*
 * The modem's loops over samples and subcarriers, in one table for each CPU level. They take any count and
 * alignment, touch nothing past the count, and keep no state. Any thread.
 */
#pragma once

#include <math.h>

#include "base/samples.h"
#include "phy/cpu.h"

/* Element n is multiplied by gain * exp(2 pi i (turns + n * step)). */
struct dsp_ramp {
    double turns, step;
    float gain;
};

struct dsp_moments {
    cf32 sum;
    float energy;
};

struct dsp_peak {
    float highest, total;
};

/* One symbol's tones, and the channel as mean + time * slope, by antenna and stream. */
struct dsp_tones {
    size_t count;
    unsigned antennas;
    float time;
    const cf32 *received[MAX_ANTENNAS];
    const cf32 *mean[MAX_ANTENNAS][MAX_ANTENNAS], *slope[MAX_ANTENNAS][MAX_ANTENNAS];
    const float *inverse_noise;
    cf32 *points[MAX_ANTENNAS];
    float *snr[MAX_ANTENNAS];
};

/* Where a function has `out`, it may be one of the inputs, except in `combine`. */
struct dsp {
    void (*rotate)(cf32 *out, const cf32 *in, size_t count, struct dsp_ramp ramp);
    /*
     * The only way in for radio samples: zeroes what is not a number or far beyond full scale, subtracts
     * `dc`, and rotates. Returns the moments before the rotation.
     */
    struct dsp_moments (*take)(cf32 *out, const cf32 *in, size_t count, cf32 dc, struct dsp_ramp ramp);
    void (*scale)(cf32 *out, const cf32 *in, size_t count, float gain);
    /* a + gain * b */
    void (*add)(cf32 *out, const cf32 *a, const cf32 *b, size_t count, cf32 gain);
    void (*multiply)(cf32 *out, const cf32 *a, const cf32 *b, size_t count);
    /* a * conj(b), and its sum */
    void (*despread)(cf32 *out, const cf32 *a, const cf32 *b, size_t count);
    cf32 (*correlate)(const cf32 *a, const cf32 *b, size_t count);
    float (*energy)(const cf32 *in, size_t count);
    /* Each element's power, added to `powers` if `accumulate`. */
    struct dsp_peak (*powers)(float *powers, const cf32 *in, size_t count, bool accumulate);
    /* The mean of the powers that are at most `limit`, or `limit` if there is none. */
    float (*mean_below)(const float *powers, size_t count, float limit);
    /* Scales by `gain` the values whose power exceeds `limit`, and zeroes the others. */
    void (*keep_above)(cf32 *values, const float *powers, size_t count, float limit, float gain);
    /* out[k] = the sum over j of weights[j] * matrix[j * stride + k] */
    void (*combine)(cf32 *out, size_t count, const cf32 *weights, size_t rows, const float *matrix,
                    size_t stride);
    /* Maximum-ratio combining of one stream; unbiased MMSE of two. */
    void (*equalise[MAX_ANTENNAS])(const struct dsp_tones *tones);
};

extern const struct dsp dsp_portable, dsp_avx2, dsp_avx512;

static inline const struct dsp *dsp_for(enum cpu_level level)
{
#if CPU_X86
    if (level != CPU_PORTABLE)
        return level == CPU_AVX2 ? &dsp_avx2 : &dsp_avx512;
#endif
    (void)level;
    return &dsp_portable;
}

static inline float dsp_power(cf32 value)
{
    return crealf(value) * crealf(value) + cimagf(value) * cimagf(value);
}

static inline cf32 dsp_phasor(double turns)
{
    const float angle = (float)(2 * M_PI * (turns - rint(turns)));
    return cosf(angle) + I * sinf(angle);
}
