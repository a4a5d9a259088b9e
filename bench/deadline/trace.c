#include "bench/deadline/trace.h"

#include "base/util.h"
#include "mac/config.h"

enum { LEAST_HIDDEN_STALL_NS = 200000 };

/* When a step would be done on a host that never got in the way, given when the one before would. */
static int64_t undisturbed(const struct trace_step *step, int64_t previous_ns, double scale)
{
    const double more_ns = (scale - 1) * (double)(step->receive_ns + step->transmit_ns);
    return MAX(step->due_ns, previous_ns) + step->work_ns - step->hidden_ns + (int64_t)more_ns;
}

/* Rounded down, so that every miss is negative. */
static int64_t floor_us(int64_t ns)
{
    return (ns < 0 ? ns - 999 : ns) / 1000;
}

void trace_find_hidden_stalls(struct trace *trace, const struct trace *again)
{
    for (size_t i = 0; i < trace->count; i++) {
        const int64_t excess_ns = trace->steps[i].work_ns - again->steps[i].work_ns;
        if (excess_ns > MAX(LEAST_HIDDEN_STALL_NS, again->steps[i].work_ns / 2))
            trace->steps[i].hidden_ns = excess_ns;
    }
}

void trace_summarise(const struct trace *trace, struct trace_summary *summary)
{
    summary->host_wakeup_us = trace->wakeup_us;
    int64_t done_ns = 0;
    for (size_t i = trace->first; i < trace->count; i++) {
        const struct trace_step *step = &trace->steps[i];
        done_ns = undisturbed(step, done_ns, 1);
        histogram_add(&summary->mac_cpu_us, step->mac_ns / 1000);
        histogram_add(&summary->step_cpu_us, step->work_ns / 1000);
        if (step->hears)
            histogram_add(&summary->ul_cpu_us, step->receive_ns / 1000);
        if (!step->sends)
            continue;
        histogram_add(&summary->dl_cpu_us, step->transmit_ns / 1000);
        histogram_add(&summary->margin_us, floor_us(step->deadline_ns - step->handed_ns));
        histogram_add(&summary->host_stall_us, MAX(step->handed_ns - done_ns, 0) / 1000);
        const bool missed = step->handed_ns > step->deadline_ns;
        summary->sent++;
        summary->missed += missed;
        summary->missed_in_stalls += missed && done_ns <= step->deadline_ns;
    }
}

struct trace_needs trace_needs(const struct trace *trace, double scale)
{
    const int64_t subframe_ns = trace_ns(&trace->geometry, trace->geometry.start[1]);
    unsigned missed[MAX_TPROC + 1] = {0};
    unsigned sent = 0;
    int64_t done_ns = 0;
    int64_t scaled_ns = 0;
    for (size_t i = trace->first; i < trace->count; i++) {
        const struct trace_step *step = &trace->steps[i];
        done_ns = undisturbed(step, done_ns, 1);
        scaled_ns = undisturbed(step, scaled_ns, scale);
        const int64_t late_ns = step->handed_ns + scaled_ns - done_ns - step->deadline_ns;
        sent += step->sends;
        for (int tproc = MIN_TPROC; step->sends && tproc <= MAX_TPROC; tproc++)
            missed[tproc] += late_ns > (tproc - (int)trace->tproc) * subframe_ns;
    }
    struct trace_needs needs = {0, 0};
    for (unsigned tproc = MAX_TPROC; tproc >= MIN_TPROC; tproc--) {
        if (missed[tproc] * 100 <= sent)
            needs.tproc = tproc;
        if (missed[tproc] == 0)
            needs.tproc_for_all = tproc;
    }
    return needs;
}
