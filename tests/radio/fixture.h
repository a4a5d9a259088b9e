/* Signals, measurements and assertions that the radio tests share. */
#pragma once

#include <stdio.h>
#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "radio/air/air.h"
#include "tests/support/test.h"

enum { FIXTURE_RATE = 11200000, FIXTURE_STEP = 7000, FIXTURE_AHEAD = 56000 };
#define FIXTURE_OCCUPIED (864.0 / 1024)
#define FIXTURE_DL_HZ 2.595e9
#define FIXTURE_UL_HZ 2.475e9

#define UNUSED_STATE void **state __attribute__((unused))

#define assert_near(value, expected, tolerance)                               \
    do {                                                                      \
        const double actual = (value);                                        \
        if (!(fabs(actual - (expected)) <= (tolerance)))                      \
            fail_msg("%s is %g, not %g", #value, actual, (double)(expected)); \
    } while (0)

#define assert_refused(succeeded, error, words)                       \
    do {                                                              \
        assert_false(succeeded);                                      \
        if (!strstr((error)->message, words))                         \
            fail_msg("\"%s\" lacks \"%s\"", (error)->message, words); \
    } while (0)

static inline struct air_config fixture_air_config(unsigned antennas, unsigned carriers)
{
    return (struct air_config){
        .rate_hz = FIXTURE_RATE,
        .antennas = antennas,
        .carriers = carriers,
        .frequency_hz = {FIXTURE_DL_HZ, FIXTURE_UL_HZ},
        .occupied = FIXTURE_OCCUPIED,
        .seed = 1,
        .max_step = FIXTURE_STEP,
        .max_ahead = FIXTURE_AHEAD,
    };
}

static inline double fixture_link_gain(double snr_db)
{
    return AIR_NOISE_RMS * sqrt(pow(10, snr_db / 10) * FIXTURE_OCCUPIED) / NOMINAL_RMS;
}

/* At NOMINAL_RMS, with phase 0 at time 0. */
static inline void fixture_tone(cf32 *out, int64_t time, size_t count, double cycles_per_sample)
{
    const double complex step = cexp(2 * I * M_PI * cycles_per_sample);
    double complex value = NOMINAL_RMS * cexp(2 * I * M_PI * fmod(cycles_per_sample * (double)time, 1));
    for (size_t i = 0; i < count; i++, value *= step)
        out[i] = (cf32)value;
}

static inline double fixture_power(const cf32 *samples, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += crealf(samples[i] * conjf(samples[i]));
    return sum / (double)count;
}

/* The least-squares factor from `reference` to `samples`. */
static inline double complex fixture_gain(const cf32 *samples, const cf32 *reference, size_t count)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += samples[i] * conjf(reference[i]);
    return sum / (double)count / fixture_power(reference, count);
}
