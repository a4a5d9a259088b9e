/* The host's monotonic clock, for pacing and time-outs only. Any thread. */
#pragma once

#include <time.h>

static inline double radio_clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static inline struct timespec radio_timespec(double seconds)
{
    const time_t whole = (time_t)seconds;
    return (struct timespec){whole, (long)((seconds - (double)whole) * 1e9)};
}

static inline void radio_sleep_s(double seconds)
{
    const struct timespec time = radio_timespec(seconds);
    nanosleep(&time, NULL);
}
