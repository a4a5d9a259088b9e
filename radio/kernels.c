#include "radio/kernels.h"

#include <math.h>
#include <string.h>

/* The sine of turns / 2^32, good to 1e-5. */
static inline float sine(uint32_t turns)
{
    /* Fold the outer two quarters of the circle onto the inner two. */
    const uint32_t outer = 0 - ((turns ^ (turns << 1)) >> 31);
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

/* By halves, so that the order is fixed and yet suits vectors. */
static inline float sum_of_tones(float parts[SAMPLES_TONES])
{
#pragma GCC unroll 4
    for (size_t half = SAMPLES_TONES / 2; half > 0; half /= 2) {
        for (size_t i = 0; i < half; i++)
            parts[i] += parts[i + half];
    }
    return parts[0] * (1.0F / sqrtf(SAMPLES_TONES));
}

static inline uint32_t turns_at(const struct tones *tones, size_t tone, int64_t time)
{
    return (uint32_t)((tones->phase[tone] + tones->step[tone] * (uint64_t)time) >> 32);
}

RADIO_WIDE cf32 samples_tones_at(const struct tones *tones, int64_t time)
{
    float re[SAMPLES_TONES];
    float im[SAMPLES_TONES];
    for (size_t i = 0; i < SAMPLES_TONES; i++) {
        re[i] = cosine(turns_at(tones, i, time));
        im[i] = sine(turns_at(tones, i, time));
    }
    return sum_of_tones(re) + I * sum_of_tones(im);
}

RADIO_WIDE void samples_tones_along(const struct tones *tones, int64_t time, unsigned spacing,
                                    float out[SAMPLES_KNOTS])
{
    float sums[SAMPLES_KNOTS] = {0};
    for (size_t tone = 0; tone < SAMPLES_TONES; tone++) {
        const uint32_t phase = turns_at(tones, tone, time);
        const uint32_t step = (uint32_t)((tones->step[tone] * spacing) >> 32);
        for (uint32_t knot = 0; knot < SAMPLES_KNOTS; knot++)
            sums[knot] += cosine(phase + knot * step);
    }
    for (size_t knot = 0; knot < SAMPLES_KNOTS; knot++)
        out[knot] = sums[knot] * (1.0F / sqrtf(SAMPLES_TONES));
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

RADIO_WIDE static void add_scaled(float *restrict out, const float *in, float gain, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] += gain * in[i];
}

RADIO_VECTORISED static void add_turned(cf32 *restrict out, const cf32 *in, cf32 gain, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] += gain * in[i];
}

void samples_add_scaled(cf32 *restrict out, const cf32 *in, cf32 gain, size_t count)
{
    if (cimagf(gain) == 0)
        add_scaled((float *)out, (const float *)in, crealf(gain), 2 * count);
    else
        add_turned(out, in, gain, count);
}

RADIO_WIDE void samples_ramp(uint32_t *out, uint32_t phase, uint32_t step, size_t count)
{
    for (size_t i = 0; i < count; i++, phase += step)
        out[i] = phase;
}

RADIO_WIDE static void make_phasors(float *restrict parts, const uint32_t *turns, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        parts[2 * i] = cosine(turns[i]);
        parts[2 * i + 1] = sine(turns[i]);
    }
}

RADIO_VECTORISED static void multiply(cf32 *restrict samples, const cf32 *factors, size_t count)
{
    for (size_t i = 0; i < count; i++)
        samples[i] *= factors[i];
}

void samples_rotate(cf32 *samples, const uint32_t *turns, size_t count)
{
    _Alignas(64) cf32 phasors[SAMPLES_BLOCK];
    make_phasors((float *)phasors, turns, count);
    multiply(samples, phasors, count);
}

RADIO_WIDE void samples_clip(cf32 *samples, float level, size_t count)
{
    float *parts = (float *)samples;
    for (size_t i = 0; i < 2 * count; i++) {
        const float raised = parts[i] > -level ? parts[i] : -level;
        parts[i] = raised < level ? raised : level;
    }
}

/* The filters keep as many sums in hand as fill eight AVX2 registers. */
enum { SUMS = 2 * SAMPLES_FIR_GROUP, PAIRED_SUMS = SUMS / 2 };

RADIO_WIDE void samples_fir(cf32 *restrict out, const cf32 *in, const float *taps, size_t tap_count,
                            size_t count)
{
    for (size_t i = 0; i < count; i += SAMPLES_FIR_GROUP) {
        float sums[SUMS] = {0};
        for (size_t k = 0; k < tap_count; k++) {
            const float *parts = (const float *)(in + i + k);
            for (size_t j = 0; j < SUMS; j++)
                sums[j] += taps[k] * parts[j];
        }
        memcpy(out + i, sums, sizeof sums);
    }
}

RADIO_WIDE static void filter_twice(cf32 *restrict out_a, cf32 *restrict out_b, const cf32 *in,
                                    const float *taps_a, const float *taps_b, size_t tap_count, size_t count)
{
    for (size_t i = 0; i < count; i += PAIRED_SUMS / 2) {
        float sums_a[PAIRED_SUMS] = {0};
        float sums_b[PAIRED_SUMS] = {0};
        for (size_t k = 0; k < tap_count; k++) {
            const float *parts = (const float *)(in + i + k);
            for (size_t j = 0; j < PAIRED_SUMS; j++) {
                sums_a[j] += taps_a[k] * parts[j];
                sums_b[j] += taps_b[k] * parts[j];
            }
        }
        memcpy(out_a + i, sums_a, sizeof sums_a);
        memcpy(out_b + i, sums_b, sizeof sums_b);
    }
}

void samples_add_fir(cf32 *restrict out, const cf32 *in, const float *real_taps, const float *imaginary_taps,
                     size_t tap_count, size_t count)
{
    _Alignas(64) cf32 real[SAMPLES_BLOCK];
    _Alignas(64) cf32 imaginary[SAMPLES_BLOCK];
    filter_twice(real, imaginary, in, real_taps, imaginary_taps, tap_count, count);
    samples_add_scaled(out, real, 1, count);
    samples_add_scaled(out, imaginary, I, count);
}
