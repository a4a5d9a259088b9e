/* The running daemon: all its parts, and the housekeeping around them. The main thread. */
#pragma once

#include "daemon/capture/capture.h"
#include "daemon/control/server.h"
#include "daemon/lab/simulator.h"
#include "daemon/monitor/http.h"
#include "daemon/service/options.h"
#include "daemon/service/setup.h"
#include "radio/air/server.h"

enum { DAEMON_TROUBLES = 16 };

/* It starts zeroed but for `options` and `setup`. A part that is not in use stays NULL. */
struct daemon {
    struct options options;
    struct setup setup;

    struct air *air;
    struct air_hub *hub;
    struct air_server *air_server;
    struct traffic *traffic;
    struct simulator *simulator;

    struct radio *radio;
    struct tun *tun;
    struct host *host;
    struct engine *engine;
    unsigned max_peers; /* of a base station; else 0 */

    sd_event *loop;
    struct monitor monitor;
    struct control_server *control;
    char control_path[CONTROL_PATH_SIZE];
    struct http *http;
    struct sigmf_recorder *recorder;
    struct capture *capture;
    int64_t capture_epoch_us; /* the calendar's time at air time 0 */
    char capture_path[REQUEST_ARGUMENT_SIZE], recording_path[REQUEST_ARGUMENT_SIZE];

    /* What has been told so far, and when to tell more. */
    bool ready, stall_logged, summarised;
    uint64_t fed_frames;
    const char *state;
    int64_t status_due_ns, progress_due_ns, advice_due_ns;
    struct {
        uint64_t count;
        int64_t due_ns;
    } troubles[DAEMON_TROUBLES];

    struct error failure; /* empty if none */
};

/* assemble.c */

/* Builds every part, and starts none. Call daemon_dismantle after a failure too. */
bool daemon_assemble(struct daemon *daemon, struct error *error);
void daemon_dismantle(struct daemon *daemon);

/* loop.c */

/* Runs until a signal, the last frame or a failure, and leaves the transmitter silent. */
bool daemon_run(struct daemon *daemon, struct error *error);

/* watch.c */

/* Logs what has happened on the MAC's thread. */
void daemon_log_notes(struct daemon *daemon);
/* Logs stalls, and counters that should not be rising, with their remedies. */
void daemon_log_troubles(struct daemon *daemon, int64_t now_ns);
/* Tells systemd of readiness and status, and feeds its watchdog if frames have passed. */
void daemon_notify(struct daemon *daemon, int64_t now_ns);

/* reload.c, files.c and commands.c. Those that return JSON give a control reply. */

json_t *daemon_reload(struct daemon *daemon);
json_t *daemon_start_capture(struct daemon *daemon, const char *path);
json_t *daemon_stop_capture(struct daemon *daemon);
json_t *daemon_start_recording(struct daemon *daemon, const char *path);
json_t *daemon_stop_recording(struct daemon *daemon);
/* Writes what is waiting, and ends a capture or recording that has failed. */
void daemon_tend_files(struct daemon *daemon);
control_handler daemon_command;
