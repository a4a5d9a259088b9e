/* mrbs-lab: checks everything first, then runs a lab once or over a sweep, and prints the results. */
#include <stdlib.h>

#include "tools/lab/experiment.h"
#include "tools/lab/output.h"
#include "tools/lab/recording.h"
#include "tools/lab/render/csv.h"
#include "tools/lab/render/html.h"
#include "tools/lab/render/text.h"
#include "tools/lab/report.h"
#include "tools/lab/sweep.h"

struct session {
    struct options options;
    json_t *points; /* one with no settings, unless it is a sweep; each gains its "report" */
    json_t *csv;
    size_t csv_rows_printed;
    struct output html;
    struct charts *charts;
    /* A failure fills in one of these. */
    struct config_errors lab_errors;
    struct error error;
};

static void print_json(json_t *document)
{
    json_dumpf(document, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(REPORT_JSON_DIGITS));
    putchar('\n');
    json_decref(document);
}

/* So that a bad last value does not end a sweep after hours. */
static bool check_points(struct session *session)
{
    const struct options *options = &session->options;
    for (size_t i = 0; i < json_array_size(session->points); i++) {
        struct lab_config lab;
        if (!sweep_load_lab(options, json_array_get(session->points, i), &lab, &session->lab_errors))
            return false;
        const unsigned flows = lab.flow_count;
        const bool recordable =
            !options->record || lab_recording_station(&lab, options->record, &session->error) != LAB_NONE;
        lab_free(&lab);
        if (!recordable)
            return false;
        if (options->follow && options->followed.flow >= flows)
            return error_set(&session->error, "--follow: %s has no flow %u; it has %u, counted from 0",
                             options->path, options->followed.flow, flows);
    }
    return true;
}

/* Rows appear as their runs end, so that a sweep that is cut short keeps what it has. */
static void add_rows(struct session *session, const json_t *point)
{
    if (!session->csv)
        session->csv = csv_table(point);
    csv_add_point(session->csv, point);
    if (!session->options.json) {
        session->csv_rows_printed = csv_print(session->csv, session->csv_rows_printed, stdout);
        fflush(stdout);
    }
}

static bool run_points(struct session *session)
{
    const bool sweeping = session->options.sweep_count > 0;
    struct progress progress = {.runs = json_array_size(session->points)};
    for (progress.run = 1; progress.run <= progress.runs && !ferror(stdout); progress.run++) {
        json_t *point = json_array_get(session->points, progress.run - 1);
        struct lab_config lab;
        if (!sweep_load_lab(&session->options, point, &lab, &session->lab_errors))
            return false;
        json_t *report = experiment_run(&lab, &session->options, sweeping ? NULL : session->charts, &progress,
                                        &session->error);
        lab_free(&lab);
        if (!report)
            return false;
        json_object_set_new(point, "report", report);
        if (sweeping)
            add_rows(session, point);
    }
    return true;
}

static bool present(struct session *session)
{
    const struct options *options = &session->options;
    json_t *report = json_object_get(json_array_get(session->points, 0), "report");
    if (session->html.file && session->csv) {
        charts_take_sweep(session->charts, session->points);
        html_print_sweep(session->csv, session->charts, options->path, session->html.file);
    } else if (session->html.file) {
        html_print_report(report, session->charts, options->path, session->html.file);
    }
    if (!output_close(&session->html, &session->error))
        return false;
    if (options->json)
        print_json(session->csv ? json_pack("{sO}", "sweep", session->points) : json_incref(report));
    else if (!session->csv)
        text_print(report, options->path, stdout);
    return true;
}

static enum exit_status run(struct session *session, int argc, char **argv)
{
    const struct options *options = &session->options;
    if (!options_parse(&session->options, argc, argv, &session->error))
        return EXIT_USAGE;
    if (options->help) {
        options_print_help(stdout);
        return EXIT_OK;
    }
    if (options->version) {
        puts("mrbs-lab " MRBS_VERSION);
        return EXIT_OK;
    }
    session->points = sweep_points(options, &session->error);
    if (!session->points || !check_points(session))
        return EXIT_USAGE;
    session->charts = options->html_path ? charts_create() : NULL;
    if (options->html_path && !session->charts) {
        error_set(&session->error, "cannot gather the plots: out of memory");
        return EXIT_RUNTIME;
    }
    const bool done = output_open(&session->html, options->html_path, &session->error) &&
                      run_points(session) && present(session);
    return done ? EXIT_OK : EXIT_RUNTIME;
}

static void explain(struct session *session)
{
    if (session->lab_errors.count == 0)
        config_errors_add(&session->lab_errors, "mrbs-lab: %s", session->error.message);
    config_errors_print(&session->lab_errors, stderr);
    if (session->options.json)
        print_json(json_pack("{so}", "errors", config_errors_json(&session->lab_errors)));
}

int main(int argc, char **argv)
{
    static struct session session;
    enum exit_status status = run(&session, argc, argv);
    if (status == EXIT_OK && (fflush(stdout) != 0 || ferror(stdout))) {
        error_set(&session.error, "cannot write to standard output; check where it leads");
        status = EXIT_RUNTIME;
    }
    if (status != EXIT_OK)
        explain(&session);
    output_close(&session.html, &session.error);
    free(session.charts);
    json_decref(session.csv);
    json_decref(session.points);
    return (int)status;
}
