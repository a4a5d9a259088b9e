/* What each request on the control socket does. */
#include "daemon/service/daemon.h"

#include "daemon/log/log.h"

static json_t *set_log_level(struct daemon *daemon, const char *name)
{
    (void)daemon;
    const int level = name[0] ? log_level_named(name) : log_level();
    if (level < 0)
        return control_failure(EXIT_USAGE, "no such log level; use error, warning, info or debug");
    log_set_level(level);
    return json_pack("{ss ss}", "message", log_level_name(level), "log_level", log_level_name(level));
}

/* Each has one of the three. */
static const struct {
    json_t *(*report)(const struct monitor *monitor);
    json_t *(*act)(struct daemon *daemon);
    json_t *(*act_on)(struct daemon *daemon, const char *argument);
} commands[REQUESTS] = {
    [REQUEST_status] = {.report = report_status},
    [REQUEST_stations] = {.report = report_stations},
    [REQUEST_links] = {.report = report_links},
    [REQUEST_harq] = {.report = report_harq},
    [REQUEST_counters] = {.report = report_counters},
    [REQUEST_deadlines] = {.report = report_deadlines},
    [REQUEST_reload] = {.act = daemon_reload},
    [REQUEST_log_level] = {.act_on = set_log_level},
    [REQUEST_capture_start] = {.act_on = daemon_start_capture},
    [REQUEST_capture_stop] = {.act = daemon_stop_capture},
    [REQUEST_record_start] = {.act_on = daemon_start_recording},
    [REQUEST_record_stop] = {.act = daemon_stop_recording},
};

json_t *daemon_command(void *context, const struct request *request)
{
    struct daemon *daemon = context;
    const enum request_command command = request->command;
    log_write(EVENT_request, NULL, "asked for %s", request_forms[command].name);
    monitor_update(&daemon->monitor);
    if (commands[command].report)
        return commands[command].report(&daemon->monitor);
    if (commands[command].act)
        return commands[command].act(daemon);
    return commands[command].act_on(daemon, request->argument);
}
