/*
 * Changes the rate of one channel by a ratio of whole numbers, with liquid-dsp's filter design and dot
 * products. It has no delay: output n is the input at time n * from / to, exactly, and waits until the
 * samples around that time have been pushed. Equal rates copy. One thread an object; only create allocates.
 */
#pragma once

#include <stdbool.h>

#include "base/samples.h"

enum { RESAMPLER_MAX_PUSH = 16384 };

struct resampler;

/* Whether the rates, in any one unit, are near enough and their ratio simple enough. */
bool resampler_supports(uint64_t from, uint64_t to);
/* NULL if it does not support them, or memory runs out. */
struct resampler *resampler_create(uint64_t from, uint64_t to);
/* Takes NULL. */
void resampler_destroy(struct resampler *resampler);

/* How many input samples on either side of an output affect it. */
unsigned resampler_reach(const struct resampler *resampler);
/* The most outputs that one push can make ready. */
size_t resampler_max_output(const struct resampler *resampler);

/* Starts afresh after silence. The next input is `time`, and the next output the first at or after it. */
void resampler_start(struct resampler *resampler, int64_t time);
/* How many more inputs make that many outputs ready. */
size_t resampler_needs(const struct resampler *resampler, size_t outputs);
/* NULL pushes zeros. Outputs worth at most one earlier push may still be waiting. */
void resampler_push(struct resampler *resampler, const cf32 *samples, size_t count);
/* The time of the next output. */
int64_t resampler_time(const struct resampler *resampler);
/* Returns how many were ready, up to max_count. NULL discards them. */
size_t resampler_pull(struct resampler *resampler, cf32 *out, size_t max_count);
