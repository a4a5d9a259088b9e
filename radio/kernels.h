/*
 * The per-sample loops of the radios. Each sample's result is the same however a range is cut up, and on
 * every processor: no loop reorders a sum or fuses a multiplication with an addition. No state; any thread.
 */
#pragma once

#include "base/samples.h"

/*
 * Both build a function for AVX2 as well, and RADIO_WIDE for AVX-512 too. That brings fused arithmetic, which
 * GCC uses for complex products whatever it is told. Under ThreadSanitizer the selector would run too early.
 */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define RADIO_VECTORISED __attribute__((target_clones("avx2", "default")))
#define RADIO_WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define RADIO_VECTORISED
#define RADIO_WIDE
#endif

enum { SAMPLES_FIR_GROUP = 32, SAMPLES_TONES = 16, SAMPLES_KNOTS = 48, SAMPLES_BLOCK = 1024 };

/* Sinusoids of one amplitude. Phases, and steps per sample, are in turns times 2^64, so they never drift. */
struct tones {
    uint64_t phase[SAMPLES_TONES], step[SAMPLES_TONES];
};

/* The step per sample of a frequency below half the rate, in turns times 2^64. */
uint64_t samples_phase_step(double frequency_hz, double rate_hz);
/* Their sum at a time, scaled to a mean power of 1. */
cf32 samples_tones_at(const struct tones *tones, int64_t time);

/* The real part of that sum at SAMPLES_KNOTS times, `spacing` apart. */
void samples_tones_along(const struct tones *tones, int64_t time, unsigned spacing, float out[SAMPLES_KNOTS]);

/* out = a * b */
void samples_product(cf32 *restrict out, const cf32 *a, const cf32 *b, size_t count);
/* Scales, then limits I and Q to full scale, past which a converter would wrap. NaN becomes 0. */
void samples_limit(cf32 *samples, float gain, size_t count);
/* out += gain * in */
void samples_add_scaled(cf32 *restrict out, const cf32 *in, cf32 gain, size_t count);
/* out[i] = phase + i * step */
void samples_ramp(uint32_t *out, uint32_t phase, uint32_t step, size_t count);
/* Turns each of up to SAMPLES_BLOCK samples by its own phase, in turns times 2^32. */
void samples_rotate(cf32 *samples, const uint32_t *turns, size_t count);
/* Limits I and Q to +-level. NaN becomes -level. */
void samples_clip(cf32 *samples, float level, size_t count);
/* out[i] = sum of taps[k] * in[i + k]. Reads and writes as if count were a multiple of SAMPLES_FIR_GROUP. */
void samples_fir(cf32 *restrict out, const cf32 *in, const float *taps, size_t tap_count, size_t count);
/* The same with complex taps, for up to SAMPLES_BLOCK samples, but it adds exactly `count` to `out`. */
void samples_add_fir(cf32 *restrict out, const cf32 *in, const float *real_taps, const float *imaginary_taps,
                     size_t tap_count, size_t count);
