/*
 * The per-sample loops of the radios. Each sample's result is the same however a range is cut up, and on
 * every processor: no loop reorders a sum or fuses a multiplication with an addition. No state; any thread.
 */
#pragma once

#include "base/samples.h"

/* Builds a function for AVX2 as well. Under ThreadSanitizer the selector would run before its run time. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define RADIO_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define RADIO_VECTORISED
#endif

enum { SAMPLES_FIR_GROUP = 32, SAMPLES_TONES = 16 };

/* Sinusoids of one amplitude. Phases, and steps per sample, are in turns times 2^64, so they never drift. */
struct tones {
    uint64_t phase[SAMPLES_TONES], step[SAMPLES_TONES];
};

/* The step per sample of a frequency below half the rate, in turns times 2^64. */
uint64_t samples_phase_step(double frequency_hz, double rate_hz);
/* Their sum at a time, scaled to a mean power of 1. */
cf32 samples_tones_at(const struct tones *tones, int64_t time);

/* out = a * b */
void samples_product(cf32 *restrict out, const cf32 *a, const cf32 *b, size_t count);
/* Scales, then limits I and Q to full scale, past which a converter would wrap. NaN becomes 0. */
void samples_limit(cf32 *samples, float gain, size_t count);
/* out += gain * in */
void samples_add_scaled(cf32 *restrict out, const cf32 *in, cf32 gain, size_t count);
/* Turns sample i by phase + i * step, both in turns times 2^32. */
void samples_rotate(cf32 *samples, uint32_t phase, uint32_t step, size_t count);
/* Limits I and Q to +-level. NaN becomes -level. */
void samples_clip(cf32 *samples, float level, size_t count);
/* out[i] = sum of taps[k] * in[i + k]. Reads and writes as if count were a multiple of SAMPLES_FIR_GROUP. */
void samples_fir(cf32 *restrict out, const cf32 *in, const float *taps, size_t tap_count, size_t count);
