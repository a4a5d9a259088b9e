#include "radio/kernels.h"

#include <math.h>
#include <string.h>

enum { LANES = 8 };
typedef float lanes __attribute__((vector_size(LANES * sizeof(float))));

/* The sine of turns / 2^32, good to 1e-5. */
static inline float sine(uint32_t turns)
{
    /* Fold the outer two quarters of the circle onto the inner two. */
    const uint32_t outer = (uint32_t)((int32_t)(turns ^ (turns << 1)) >> 31);
    const float x = (float)(int32_t)(turns ^ (outer & 0x7fffffffU)) * (float)(2 * M_PI / 0x1p32);
    const float x2 = x * x;
    return x * (0.99999660F + x2 * (-0.16664824F + x2 * (0.00830629F - x2 * 0.00018363F)));
}

static inline float cosine(uint32_t turns)
{
    return sine(turns + 0x40000000U);
}

uint64_t samples_phase_step(double frequency_hz, double rate_hz)
{
    return (uint64_t)llrint(remainder(frequency_hz / rate_hz, 1.0) * 0x1p63) << 1;
}

RADIO_VECTORISED cf32 samples_tones_at(const struct tones *tones, int64_t time)
{
    uint32_t turns[SAMPLES_TONES];
    float re[SAMPLES_TONES];
    float im[SAMPLES_TONES];
    for (size_t i = 0; i < SAMPLES_TONES; i++)
        turns[i] = (uint32_t)((tones->phase[i] + tones->step[i] * (uint64_t)time) >> 32);
    for (size_t i = 0; i < SAMPLES_TONES; i++) {
        re[i] = cosine(turns[i]);
        im[i] = sine(turns[i]);
    }
    cf32 sum = 0;
    for (size_t i = 0; i < SAMPLES_TONES; i++)
        sum += re[i] + I * im[i];
    return sum * (1.0F / sqrtf(SAMPLES_TONES));
}

RADIO_VECTORISED void samples_product(cf32 *restrict out, const cf32 *a, const cf32 *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = a[i] * b[i];
}

RADIO_VECTORISED void samples_limit(cf32 *samples, float gain, size_t count)
{
    float *parts = (float *)samples;
    for (size_t i = 0; i < 2 * count; i++) {
        const float scaled = gain * parts[i];
        const float edge = isnan(scaled) ? 0 : copysignf(1, scaled);
        parts[i] = fabsf(scaled) < 1 ? scaled : edge;
    }
}

RADIO_VECTORISED void samples_add_scaled(cf32 *restrict out, const cf32 *in, cf32 gain, size_t count)
{
    if (cimagf(gain) == 0) {
        const float real_gain = crealf(gain);
        for (size_t i = 0; i < count; i++)
            out[i] += real_gain * in[i];
        return;
    }
    for (size_t i = 0; i < count; i++)
        out[i] += gain * in[i];
}

RADIO_VECTORISED void samples_rotate(cf32 *samples, uint32_t phase, uint32_t step, size_t count)
{
    float *parts = (float *)samples;
    for (size_t i = 0; i < count; i++, phase += step) {
        const float re = parts[2 * i];
        const float im = parts[2 * i + 1];
        parts[2 * i] = re * cosine(phase) - im * sine(phase);
        parts[2 * i + 1] = re * sine(phase) + im * cosine(phase);
    }
}

RADIO_VECTORISED void samples_clip(cf32 *samples, float level, size_t count)
{
    float *parts = (float *)samples;
    for (size_t i = 0; i < 2 * count; i++) {
        const float raised = parts[i] > -level ? parts[i] : -level;
        parts[i] = raised < level ? raised : level;
    }
}

RADIO_VECTORISED void samples_fir(cf32 *restrict out, const cf32 *in, const float *taps, size_t tap_count,
                                  size_t count)
{
    enum { PER_VECTOR = LANES / 2, VECTORS = SAMPLES_FIR_GROUP / PER_VECTOR };
    for (size_t i = 0; i < count; i += SAMPLES_FIR_GROUP) {
        lanes sums[VECTORS] = {{0}};
        for (size_t k = 0; k < tap_count; k++) {
#pragma GCC unroll 8
            for (size_t v = 0; v < VECTORS; v++) {
                lanes x;
                memcpy(&x, in + i + k + v * PER_VECTOR, sizeof x);
                sums[v] += taps[k] * x;
            }
        }
        memcpy(out + i, sums, sizeof sums);
    }
}
