/*
 * When each step of a replay was due and done and what it cost, and what follows from that. Times count from
 * device time 0. The caller owns everything. Any thread.
 */
#pragma once

#include <stddef.h>

#include "base/cell.h"
#include "base/histogram.h"

struct trace_step {
    bool hears, sends;
    int64_t due_ns;      /* when its samples were complete */
    int64_t deadline_ns; /* if it sends: the radio's lead before its first sample */
    int64_t handed_ns;   /* when the transmit thread brought its samples to the radio */
    int64_t receive_ns, mac_ns, transmit_ns;
    int64_t work_ns;   /* those, and all else that the MAC's thread did for it */
    int64_t hidden_ns; /* the part of that which a stall took, unseen by the thread's clock */
};

struct trace {
    struct geometry geometry;
    unsigned tproc;
    int64_t lead_ns;
    size_t first, count; /* the steps before `first` are the entries */
    struct trace_step *steps;
    struct histogram wakeup_us;
};

#define TRACE_HISTOGRAMS(X)                        \
    X(ul_cpu_us, "CPU: receiving a UL subframe")   \
    X(dl_cpu_us, "CPU: sending a DL subframe")     \
    X(mac_cpu_us, "CPU: the MAC, with its cipher") \
    X(step_cpu_us, "CPU: all of one step")         \
    X(margin_us, "Margin")                         \
    X(host_wakeup_us, "Host: wake-up latency")     \
    X(host_stall_us, "Host: all time lost before sending")

/* Starts zeroed. */
struct trace_summary {
#define X(name, label) struct histogram name;
    TRACE_HISTOGRAMS(X)
#undef X
    unsigned sent, missed;
    unsigned missed_in_stalls; /* those that the work alone, with its backlog, would have met */
};

/* 0 where even MAX_TPROC is too short. */
struct trace_needs {
    unsigned tproc;         /* for 99 subframes in 100, the daemon's own rule */
    unsigned tproc_for_all; /* for no miss */
};

static inline int64_t trace_ns(const struct geometry *geometry, int64_t samples)
{
    return (int64_t)((double)samples * 1e9 / geometry->rate_hz);
}

/*
 * A hypervisor can stop a core while its thread's clock runs on. `again` did the very same work, so where a
 * step took far longer than it did there, the difference was such a stall.
 */
void trace_find_hidden_stalls(struct trace *trace, const struct trace *again);
void trace_summarise(const struct trace *trace, struct trace_summary *summary);
/* The smallest Tproc that the same stalls would have allowed, had the PHY's work been `scale` times as much.
 */
struct trace_needs trace_needs(const struct trace *trace, double scale);
