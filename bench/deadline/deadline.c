/* mrbs-bench deadline: how much time the daemon's threads have left in each subframe, under a lab's load. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/util.h"
#include "bench/command.h"
#include "bench/deadline/default_lab.h"
#include "bench/deadline/report.h"

static const char *lab_path, *svg_path;
static unsigned frames;
static struct setting_list overrides;
static struct replay_options options;

static const struct setting settings[] = {
    {NULL, "LAB", "", "a lab file, in place of the 20 MHz cell with 36 stations", setting_text, &lab_path, 0,
     0},
    {"frames", "N", "600", "frames to measure, once the stations have entered", setting_whole, &frames, 1,
     100000},
    {"set", "K=V", "", "change a setting of the lab; repeatable", setting_append, &overrides, 0, 0},
    {"lead-us", "US", "500", "the daemon's radio.lead_us", setting_whole, &options.lead_us, 0, 100000},
    {"workers", "N", "1", "the daemon's threads.workers", setting_whole, &options.workers, 1, 32},
    {"priority", "N", "50", "the daemon's threads.priority", setting_whole, &options.priority, 0, 99},
    {"svg", "FILE", "", "also draw a histogram of the margins", setting_text, &svg_path, 0, 0},
};

static enum exit_status load(struct lab_config *lab, const char *path, struct error *error)
{
    static struct config_errors errors;
    if (!lab_load(lab, path, &(struct config_overrides){overrides.items, overrides.count}, &errors)) {
        config_errors_print(&errors, stderr);
        error_set(error, "cannot use %s; mend what is listed above", lab_path ? lab_path : "the default lab");
        return EXIT_USAGE;
    }
    for (unsigned i = 0; i < lab->event_count; i++) {
        if (lab->events[i].kind == LAB_RESTART && lab->events[i].station == lab->base) {
            error_set(error, "%s restarts its base station, which cannot be replayed; remove that event",
                      path);
            return EXIT_USAGE;
        }
    }
    return EXIT_OK;
}

static enum exit_status load_default(struct lab_config *lab, struct error *error)
{
    const int file = memfd_create("deadline.conf", MFD_CLOEXEC);
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    enum exit_status status = EXIT_RUNTIME;
    if (file < 0 || dprintf(file, "%s", default_lab_deadline_conf) < 0)
        error_set(error, "cannot unpack the default lab: %s; name a lab file", strerror(errno));
    else
        status = load(lab, path, error);
    if (file >= 0)
        close(file);
    return status;
}

/* Misses that look like the base station's own are put to the test by a second replay. */
static bool summarise(const struct lab_config *lab, const struct tape *tape, struct trace *trace,
                      struct trace_summary *summary, struct error *error)
{
    static struct replay_results again;
    trace_summarise(trace, summary);
    if (summary->missed == summary->missed_in_stalls)
        return true;
    const bool replayed = replay_run(lab, tape, options, &again, error);
    if (replayed) {
        trace_find_hidden_stalls(trace, &again.trace);
        memset(summary, 0, sizeof *summary);
        trace_summarise(trace, summary);
    }
    free(again.trace.steps);
    return replayed;
}

static bool measure(const struct lab_config *lab, struct tape *tape, json_t *report, bool quiet,
                    struct error *error)
{
    static struct replay_results results;
    static struct trace_summary summary;
    if (!quiet)
        fprintf(stderr, "Recording %u stations' entry and %u frames more, to replay them in real time.\n",
                lab->station_count - 1, frames);
    const bool measured = replay_prepare(lab, error) && tape_record(tape, lab, error) &&
                          replay_run(lab, tape, options, &results, error) &&
                          summarise(lab, tape, &results.trace, &summary, error);
    if (measured) {
        if (results.warning.message[0])
            fprintf(stderr, "mrbs-bench: %s\n", results.warning.message);
        deadline_report(&(struct deadline_outcome){lab, tape, &results, &summary}, report);
        if (!quiet)
            deadline_print(report);
    }
    free(results.trace.steps);
    return measured && (!svg_path || deadline_plot(&summary, svg_path, error));
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    struct lab_config lab = {0};
    enum exit_status status = lab_path ? load(&lab, lab_path, error) : load_default(&lab, error);
    if (status == EXIT_OK) {
        struct tape tape;
        if (!tape_open(&tape, &lab.network.cell, frames, error) ||
            !measure(&lab, &tape, report, quiet, error))
            status = EXIT_RUNTIME;
        tape_close(&tape);
    }
    lab_free(&lab);
    return status;
}

const struct command deadline_command = {
    "deadline", "Subframe deadline margins under load, and the widest cell that this host holds", settings,
    ARRAY_SIZE(settings), run};
