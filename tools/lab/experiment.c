#include "tools/lab/experiment.h"

#include "daemon/capture/capture.h"
#include "tools/lab/journey.h"
#include "tools/lab/output.h"
#include "tools/lab/recording.h"
#include "tools/lab/report.h"
#include "tools/lab/trace.h"

struct observers {
    struct output trace;
    struct capture *capture;
    struct journey *journey;
    struct lab_recording recording;
    struct lab_tap tap;
    bool failed;
    struct error *error;
};

static void write_trace(FILE *file, const struct lab_run *run, const struct lab_node_record *record)
{
    json_t *line = trace_json(run, record);
    json_dumpf(line, file, JSON_COMPACT | JSON_REAL_PRECISION(REPORT_JSON_DIGITS));
    fputc('\n', file);
    json_decref(line);
}

static void observe(void *context, const struct lab_run *run, const struct lab_node_record *record)
{
    struct observers *observers = context;
    if (observers->failed)
        return;
    if (observers->journey)
        journey_observe(observers->journey, run, record);
    if (observers->trace.file) {
        write_trace(observers->trace.file, run, record);
        observers->failed |= !output_check(&observers->trace, observers->error);
    }
    if (observers->capture && !record->arrival) {
        const char *station = lab_run_config(run)->stations[record->station].config.name;
        observers->failed |=
            !capture_write(observers->capture, station, record->time_us, &record->event, observers->error);
    }
}

static bool open_observers(struct observers *observers, const struct lab_config *lab,
                           const struct options *options)
{
    if (options->record &&
        !lab_recording_start(&observers->recording, lab, options->record, &observers->tap, observers->error))
        return false;
    if (!output_open(&observers->trace, options->trace_path, observers->error))
        return false;
    if (options->capture_path) {
        observers->capture = capture_open(options->capture_path, &lab->network, observers->error);
        if (!observers->capture)
            return false;
    }
    if (options->follow)
        observers->journey = journey_create(options->followed);
    return !options->follow || observers->journey ||
           error_set(observers->error, "cannot follow a packet: out of memory");
}

static bool close_observers(struct observers *observers, struct error *error)
{
    journey_destroy(observers->journey);
    const bool traced = output_close(&observers->trace, error);
    const bool recorded = lab_recording_stop(&observers->recording, error);
    return capture_close(observers->capture, error) && traced && recorded;
}

static json_t *run_to_end(struct lab_run *run, const struct observers *observers, struct charts *charts,
                          struct progress *progress, struct error *error)
{
    while (!lab_run_finished(run)) {
        if (!lab_run_frame(run, error) || observers->failed)
            return NULL;
        if (charts)
            charts_sample(charts, run);
        progress_update(progress, run);
    }
    json_t *report = report_build(run);
    if (!report)
        error_set(error, "cannot build the report: out of memory");
    else if (observers->journey)
        json_object_set_new(report, "journey", journey_json(observers->journey));
    return report;
}

json_t *experiment_run(const struct lab_config *lab, const struct options *options, struct charts *charts,
                       struct progress *progress, struct error *error)
{
    struct observers observers = {.error = error};
    const bool observed = options->trace_path || options->capture_path || options->follow;
    const bool opened = open_observers(&observers, lab, options);
    const struct lab_run_options run_options = {options->threads, observed ? observe : NULL, &observers,
                                                observers.tap};
    struct lab_run *run = opened ? lab_run_create(lab, &run_options, error) : NULL;
    json_t *report = NULL;
    if (run) {
        progress_begin(progress);
        report = run_to_end(run, &observers, charts, progress, error);
        progress_end(progress);
    }
    lab_run_destroy(run);

    struct error later;
    if (close_observers(&observers, report ? error : &later))
        return report;
    json_decref(report);
    return NULL;
}
