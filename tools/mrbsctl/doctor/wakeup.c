/* Times how late the host wakes a thread like the daemon's, once a subframe: its `host_wakeup`, with no
 * radio. */
#include <stdlib.h>
#include <sys/prctl.h>

#include "base/cell.h"
#include "base/clock.h"
#include "base/histogram.h"
#include "base/util.h"
#include "daemon/config/schema/tables.h"
#include "daemon/engine/thread.h"
#include "tools/mrbsctl/doctor/checks.h"

enum {
    SUBFRAME_US = FRAME_US / MAX_SUBFRAMES,
    /* Of the 1351 us that the default settings allow for a subframe, the rest is for the work. */
    TOLERABLE_US = 300,
};

struct probe {
    long wakeups;
    bool real_time;
    struct histogram late_us;
};

static void *run(void *argument)
{
    struct probe *probe = argument;
    const struct thread_policy policy = {
        .priority =
            (unsigned)strtoul(setting_find(&daemon_settings, "threads.priority")->fallback, NULL, 10)};
    struct error refusal;
    probe->real_time = thread_apply(pthread_self(), &policy, &refusal);
    prctl(PR_SET_TIMERSLACK, 1UL); /* the daemon is woken by samples, which have none */
    for (long i = 0; i < probe->wakeups; i++) {
        const int64_t due_ns = clock_ns(CLOCK_MONOTONIC) + SUBFRAME_US * INT64_C(1000);
        const struct timespec due = {due_ns / 1000000000, due_ns % 1000000000};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        histogram_add(&probe->late_us, MAX(clock_ns(CLOCK_MONOTONIC) - due_ns, 0) / 1000);
    }
    return NULL;
}

enum verdict check_wakeup(const struct patient *patient, struct finding *finding)
{
    struct probe probe = {.wakeups = lrint(ceil(patient->seconds * 1e6 / SUBFRAME_US))};
    struct thread thread = {0};
    if (!thread_start(&thread, "mrbs-doctor", run, &probe, &finding->found))
        return VERDICT_UNKNOWN;
    thread_join(&thread);

    const long long median_us = histogram_quantile(&probe.late_us, 0.5);
    const long long rare_us = histogram_quantile(&probe.late_us, 0.999);
    const long long most_us = histogram_quantile(&probe.late_us, 1);
    finding->figures = json_pack("{sI sb sI sI sI}", "wakeups", (json_int_t)probe.late_us.count, "real_time",
                                 probe.real_time, "p50_us", median_us, "p999_us", rare_us, "max_us", most_us);
    error_set(&finding->found, "%lld us at the median, %lld us once in 1000, %lld us at most, at %s priority",
              median_us, rare_us, most_us, probe.real_time ? "real-time" : "ordinary");
    if (rare_us <= TOLERABLE_US)
        return VERDICT_OK;
    error_set(&finding->remedy, "%s; or raise harq.tproc, which gives about %d us a step",
              probe.real_time ? "keep cores out of deep sleep (sudo cpupower idle-set -D 10), avoid virtual "
                                "machines, or boot a real-time kernel"
                              : "allow real-time priority",
              SUBFRAME_US);
    return VERDICT_WARNING;
}
