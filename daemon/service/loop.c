/* The housekeeping thread's event loop, from the first frame to the summary. */
#include "daemon/service/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/clock.h"
#include "daemon/log/log.h"
#include "daemon/monitor/text.h"

enum { TICK_US = 100000, TICK_ACCURACY_US = 1000, PROGRESS_S = 2, STOP_TIMEOUT_S = 10 };

/* A signalfd would need every thread to block the signals, and UHD starts threads of its own. */
static int signal_pipe[2];

static void on_signal(int number)
{
    static const char stuck[] = "mrbsd: error: the radio did not let go within 10 s; exiting without it\n";
    const int cause = errno;
    const char byte = (char)number;
    if (number == SIGALRM) {
        (void)!write(STDERR_FILENO, stuck, sizeof stuck - 1);
        _exit(EXIT_RUNTIME);
    }
    (void)!write(signal_pipe[1], &byte, 1);
    errno = cause;
}

static int on_signal_pipe(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source;
    (void)events;
    struct daemon *daemon = context;
    char number;
    if (read(fd, &number, 1) != 1)
        return 0;
    if (number != SIGHUP)
        return sd_event_exit(daemon->loop, 0);
    json_decref(daemon_reload(daemon));
    return 0;
}

static bool shows_text(const struct daemon *daemon)
{
    return !daemon->options.quiet && !daemon->options.json && !log_is_journal();
}

static void show_progress(struct daemon *daemon, int64_t now_ns)
{
    if (!shows_text(daemon) || now_ns < daemon->progress_due_ns)
        return;
    daemon->progress_due_ns = now_ns + PROGRESS_S * INT64_C(1000000000);
    json_t *report = report_summary(&daemon->monitor);
    text_progress(report, stdout);
    json_decref(report);
    fflush(stdout);
}

static int on_tick(sd_event_source *source, uint64_t due_us, void *context)
{
    (void)due_us;
    struct daemon *daemon = context;
    const int64_t now_ns = clock_ns(CLOCK_MONOTONIC);
    if (daemon->tun && !tun_alive(daemon->tun, &daemon->failure))
        return sd_event_exit(daemon->loop, 0);
    radio_maintain(daemon->radio);
    monitor_update(&daemon->monitor);
    daemon_log_notes(daemon);
    daemon_log_troubles(daemon, now_ns);
    daemon_notify(daemon, now_ns);
    daemon_tend_files(daemon);
    show_progress(daemon, now_ns);
    log_flush();
    sd_event_source_set_time_relative(source, TICK_US);
    return sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

static bool listen_for_events(struct daemon *daemon, struct error *error)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM};
    /* A source without a handler ends the loop. */
    if (pipe2(signal_pipe, O_NONBLOCK | O_CLOEXEC) != 0 ||
        sd_event_add_io(daemon->loop, NULL, signal_pipe[0], EPOLLIN, on_signal_pipe, daemon) < 0 ||
        sd_event_add_io(daemon->loop, NULL, engine_finished_fd(daemon->engine), EPOLLIN, NULL, NULL) < 0 ||
        sd_event_add_time_relative(daemon->loop, NULL, CLOCK_MONOTONIC, TICK_US, TICK_ACCURACY_US, on_tick,
                                   daemon) < 0)
        return error_set(error, "cannot set up the event loop: out of memory or of file descriptors");
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        sigaction(signals[i], &action, NULL);
    return true;
}

static void announce(const struct daemon *daemon)
{
    const struct daemon_config *config = &daemon->setup.config;
    log_write(EVENT_started, NULL, "%s is starting at %.10g MHz, %g MHz wide, on %s", config->station.name,
              config->network.cell.frequency_hz / 1e6, config->network.cell.bandwidth_khz / 1e3,
              radio_description(daemon->radio));
    if (daemon->air_server)
        log_write(EVENT_started, NULL, "other processes can join the air at %s",
                  air_server_endpoint(daemon->air_server));
    if (daemon->control)
        log_write(EVENT_started, NULL, "control socket: %s", daemon->control_path);
    if (daemon->http && shows_text(daemon)) {
        printf("Live page: %s\n", http_url(daemon->http));
        fflush(stdout);
    } else if (daemon->http) {
        log_write(EVENT_started, NULL, "live page: %s", http_url(daemon->http));
    }
}

static void summarise(struct daemon *daemon)
{
    host_end(daemon->host, engine_station(daemon->engine));
    monitor_update(&daemon->monitor);
    monitor_use_whole_run(&daemon->monitor);
    json_t *report = report_summary(&daemon->monitor);
    if (daemon->failure.message[0])
        json_object_update_new(report, control_failure(EXIT_RUNTIME, daemon->failure.message));
    if (daemon->options.json) {
        json_dumpf(report, stdout, JSON_INDENT(2) | REPORT_JSON_FLAGS);
        putchar('\n');
    } else if (shows_text(daemon)) {
        text_summary(report, stdout);
    } else {
        log_write(EVENT_stopped, NULL, "stopped after %llu frames",
                  (unsigned long long)daemon->monitor.frames);
    }
    fflush(stdout);
    json_decref(report);
}

bool daemon_run(struct daemon *daemon, struct error *error)
{
    if (!listen_for_events(daemon, error) ||
        (daemon->simulator && !simulator_start(daemon->simulator, error)))
        return false;
    monitor_update(&daemon->monitor);
    announce(daemon);
    daemon->progress_due_ns = clock_ns(CLOCK_MONOTONIC) + INT64_C(1000000000);
    engine_start(daemon->engine);
    const int cause = sd_event_loop(daemon->loop);
    if (cause < 0)
        error_set(&daemon->failure, "the event loop failed: %s", strerror(-cause));

    sd_notify(0, "STOPPING=1");
    alarm(STOP_TIMEOUT_S);
    engine_stop(daemon->engine, &daemon->failure);
    alarm(0);
    daemon_log_notes(daemon);
    if (daemon->capture)
        json_decref(daemon_stop_capture(daemon));
    if (daemon->recorder)
        json_decref(daemon_stop_recording(daemon));
    summarise(daemon);
    daemon->summarised = true;
    alarm(STOP_TIMEOUT_S); /* for the radio's closing */
    return daemon->failure.message[0] == '\0' || error_set(error, "%s", daemon->failure.message);
}
