/*
 * One thread's CPU time, lap by lap. Its CPU clock costs a system call and the wall clock does not, so a lap
 * counts as its wall time unless the CPU clock, read after long laps only, shows less. A stall can therefore
 * pass for work, up to what the thread did between laps since the last reading. Start it zeroed.
 */
#pragma once

#include "base/clock.h"
#include "base/util.h"

enum { STOPWATCH_BRIEF_NS = 30000, STOPWATCH_STALE_NS = 2000000 };

struct stopwatch {
    int64_t wall_ns, cpu_ns; /* when the lap began */
    int64_t read_ns;         /* the wall clock at the last reading of the CPU's */
};

static inline void stopwatch_read_cpu(struct stopwatch *watch)
{
    watch->cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    watch->read_ns = watch->wall_ns;
}

static inline void stopwatch_start(struct stopwatch *watch)
{
    watch->wall_ns = clock_ns(CLOCK_MONOTONIC);
    if (watch->wall_ns - watch->read_ns > STOPWATCH_STALE_NS)
        stopwatch_read_cpu(watch);
}

/* Ends a lap, and begins the next. */
static inline int64_t stopwatch_lap_ns(struct stopwatch *watch)
{
    const struct stopwatch before = *watch;
    watch->wall_ns = clock_ns(CLOCK_MONOTONIC);
    const int64_t wall_ns = watch->wall_ns - before.wall_ns;
    if (wall_ns < STOPWATCH_BRIEF_NS)
        watch->cpu_ns += wall_ns;
    else
        stopwatch_read_cpu(watch);
    return CLAMP(watch->cpu_ns - before.cpu_ns, 0, wall_ns);
}
