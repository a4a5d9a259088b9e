/* Captures and recordings. A failure ends the file, and never the cell. */
#include "daemon/service/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/config/recording.h"
#include "daemon/log/log.h"

struct drain {
    struct daemon *daemon;
    bool failed;
    struct error error;
};

static json_t *succeed(const char *what, const char *path)
{
    log_write(EVENT_capture, NULL, "%s %s", what, path);
    return json_pack("{so ss}", "message", json_sprintf("%s %s", what, path), "path", path);
}

static json_t *fail(const struct error *error)
{
    log_write(EVENT_capture_failed, NULL, "%s", error->message);
    return control_failure(EXIT_RUNTIME, error->message);
}

/* The socket's group must not gain the daemon's power to replace files, so only a new one will do. */
static bool claim(const char *path, struct error *error)
{
    const int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);
    if (fd < 0)
        return error_set(error, "cannot make %s: %s; name a new file in a folder that the daemon can write",
                         path, strerror(errno));
    close(fd);
    return true;
}

static void take_event(void *context, int64_t time_us, const struct mac_event *event)
{
    struct drain *drain = context;
    struct daemon *daemon = drain->daemon;
    if (daemon->capture && !drain->failed)
        drain->failed = !capture_write(daemon->capture, daemon->setup.config.station.name,
                                       daemon->capture_epoch_us + time_us, event, &drain->error);
}

json_t *daemon_start_capture(struct daemon *daemon, const char *path)
{
    struct error error;
    if (daemon->capture)
        return control_failure(EXIT_RUNTIME, "a capture is running; stop it first");
    host_drain_capture(daemon->host, take_event, &(struct drain){.daemon = daemon});
    daemon->capture = claim(path, &error) ? capture_open(path, &daemon->setup.config.network, &error) : NULL;
    if (!daemon->capture)
        return fail(&error);
    snprintf(daemon->capture_path, sizeof daemon->capture_path, "%s", path);
    daemon->capture_epoch_us = clock_ns(CLOCK_REALTIME) / 1000 - daemon->monitor.snapshot->time_us;
    host_set_capturing(daemon->host, true);
    return succeed("capturing to", path);
}

static json_t *end_capture(struct daemon *daemon, struct drain *drain)
{
    struct error ignored;
    host_set_capturing(daemon->host, false);
    host_drain_capture(daemon->host, take_event, drain);
    const bool closed = capture_close(daemon->capture, drain->failed ? &ignored : &drain->error);
    json_t *reply = closed && !drain->failed ? succeed("finished the capture", daemon->capture_path)
                                             : fail(&drain->error);
    daemon->capture = NULL;
    daemon->capture_path[0] = '\0';
    return reply;
}

json_t *daemon_stop_capture(struct daemon *daemon)
{
    if (!daemon->capture)
        return control_failure(EXIT_RUNTIME, "no capture is running; if one ended early, the log says why");
    return end_capture(daemon, &(struct drain){.daemon = daemon});
}

json_t *daemon_start_recording(struct daemon *daemon, const char *path)
{
    if (daemon->recorder)
        return control_failure(EXIT_RUNTIME, "a recording is running; stop it first");
    const struct daemon_config *config = &daemon->setup.config;
    const unsigned carrier = monitor_carrier(&daemon->monitor);
    const struct sigmf_info info = recording_describe(&config->network, &config->station, SIGMF_CI16);
    char description[NAME_SIZE + 32];
    snprintf(description, sizeof description, "Received by mrbs station %s", config->station.name);
    struct error error;
    daemon->recorder = sigmf_recorder_start(path, &info, description, &error);
    if (!daemon->recorder)
        return fail(&error);
    snprintf(daemon->recording_path, sizeof daemon->recording_path, "%s", path);
    engine_record(daemon->engine, carrier, daemon->recorder);
    return succeed(config->station.role == ROLE_MOBILE
                       ? "recording to"
                       : "a station that serves hears no preamble, which mrbsctl decode needs; recording to",
                   path);
}

json_t *daemon_stop_recording(struct daemon *daemon)
{
    if (!daemon->recorder)
        return control_failure(EXIT_RUNTIME, "no recording is running; if one ended early, the log says why");
    engine_record(daemon->engine, monitor_carrier(&daemon->monitor), NULL);
    const uint64_t dropped = sigmf_recorder_status(daemon->recorder).dropped;
    char what[96] = "finished the recording";
    if (dropped > 0)
        snprintf(what, sizeof what, "the disk was too slow for %" PRIu64 " samples; finished the recording",
                 dropped);
    struct error error;
    json_t *reply =
        sigmf_recorder_stop(daemon->recorder, &error) ? succeed(what, daemon->recording_path) : fail(&error);
    daemon->recorder = NULL;
    daemon->recording_path[0] = '\0';
    return reply;
}

void daemon_tend_files(struct daemon *daemon)
{
    struct drain drain = {.daemon = daemon};
    host_drain_capture(daemon->host, take_event, &drain);
    if (drain.failed)
        json_decref(end_capture(daemon, &drain));
    if (daemon->recorder && sigmf_recorder_status(daemon->recorder).failed)
        json_decref(daemon_stop_recording(daemon));
}
