/* mrbsd: reads its options and configuration, and then checks them or runs the station. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/util.h"
#include "daemon/log/log.h"
#include "daemon/service/daemon.h"

static void print_json(json_t *document)
{
    json_dumpf(document, stdout, JSON_INDENT(2) | REPORT_JSON_FLAGS);
    putchar('\n');
    json_decref(document);
}

static int fail(const struct daemon *daemon, enum exit_status status, const char *message)
{
    log_write(EVENT_failed, NULL, "%s", message);
    sd_notifyf(0, "STATUS=%.*s", (int)strcspn(message, "\n"), message);
    if (daemon->options.json && !daemon->summarised)
        print_json(control_failure(status, message));
    return (int)status;
}

static int refuse(const struct daemon *daemon, const struct config_errors *errors)
{
    for (unsigned i = 0; log_is_journal() && i < MIN(errors->count, (unsigned)CONFIG_MAX_ERRORS); i++)
        log_write(EVENT_failed, NULL, "%s", errors->messages[i]);
    if (!log_is_journal())
        config_errors_print(errors, stderr);
    sd_notifyf(0, "STATUS=%s", errors->messages[0]);
    if (daemon->options.json)
        print_json(json_pack("{so}", "errors", config_errors_json(errors)));
    return EXIT_USAGE;
}

static int check(const struct daemon *daemon)
{
    struct error warning;
    if (!setup_complete(&daemon->setup, &warning))
        log_write(EVENT_setup, NULL, "%s", warning.message);
    if (daemon->options.json)
        print_json(config_json(&daemon->setup.config));
    else if (!daemon->options.quiet)
        config_print(&daemon->setup.config, stdout);
    return EXIT_OK;
}

static int serve(struct daemon *daemon)
{
    log_set_level(daemon->setup.config.log_level);
    /* A closed pipe or a file-size limit must fail a write, not end the cell. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    thread_limit_stacks();
    struct error error;
    const bool done = daemon_assemble(daemon, &error) && daemon_run(daemon, &error);
    /* Closing a lost device can abort, so the reason goes out first. */
    const int status = done ? EXIT_OK : fail(daemon, EXIT_RUNTIME, error.message);
    fflush(stdout);
    daemon_dismantle(daemon);
    return status;
}

static int run(struct daemon *daemon, int argc, char **argv, const char **overrides)
{
    static struct config_errors errors;
    struct options *options = &daemon->options;
    struct error error;
    log_open(daemon->setup.config.station.name);
    if (!options_parse(options, argc, argv, overrides, &error))
        return fail(daemon, EXIT_USAGE, error.message);
    if (options->action == OPTIONS_HELP) {
        options_print_help(stdout);
        return EXIT_OK;
    }
    if (options->action == OPTIONS_VERSION) {
        puts("mrbsd " MRBS_VERSION);
        return EXIT_OK;
    }
    if (!setup_load(&daemon->setup, options->path, &options->overrides, &errors))
        return refuse(daemon, &errors);
    const int status = options->action == OPTIONS_CHECK ? check(daemon) : serve(daemon);
    setup_free(&daemon->setup);
    return status;
}

int main(int argc, char **argv)
{
    static struct daemon daemon;
    const char **overrides = calloc((size_t)argc + 1, sizeof *overrides);
    if (!overrides)
        return fail(&daemon, EXIT_RUNTIME, "out of memory");
    const int status = run(&daemon, argc, argv, overrides);
    free(overrides);
    if (status != EXIT_OK || (fflush(stdout) == 0 && !ferror(stdout)))
        return status;
    log_write(EVENT_failed, NULL, "cannot write the output; check where it leads");
    return EXIT_RUNTIME;
}
