/*
 * Runs the whole daemon on the demo cell, in each role, through entry, retransmissions, pings, a reload, a
 * capture, a recording and stalled clients, and watches its real-time threads from their first step on.
 */
#include "tests/support/test.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/util.h"
#include "daemon/lab/checksum.h"
#include "daemon/log/log.h"
#include "daemon/service/daemon.h"
#include "tests/daemon/tripwire.h"

enum { FRAMES = 300, HELD_FRAMES = 40, PATIENCE_MS = 100000 };

static struct daemon *running;
static struct tripwire_counts counts;
static int host_socket, clients[2];
static char folder[] = "/tmp/mrbs-realtime-XXXXXX";

/* A socket pair carries packets as a TUN does, and needs no privilege. */
int __wrap_interface_open(void);
int __wrap_interface_open(void)
{
    int pair[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK, 0, pair), 0);
    host_socket = pair[0];
    return pair[1];
}

static const char *in_folder(const char *name)
{
    static char path[64];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static void succeed(json_t *reply)
{
    assert_null(json_object_get(reply, "error"));
    json_decref(reply);
}

/* To the base station, or from it to a mobile. The lab numbers its stations' addresses from 1. */
static void send_ping(void)
{
    const uint8_t own = (uint8_t)(running->setup.config.lab_station + 1);
    uint8_t ping[28] = {0x45, [3] = sizeof ping, [8] = 64, IPPROTO_ICMP};
    memcpy(ping + 12, (uint8_t[]){198, 18, 0, own, 198, 18, 0, own == 1 ? 3 : 1}, 8);
    memcpy(ping + 20, (uint8_t[]){8, 0, 0xf7, 0xff}, 4);
    const uint16_t sum = checksum_finish(checksum_add(0, ping, 20));
    memcpy(ping + 10, (uint8_t[]){sum >> 8, sum & 0xff}, 2);
    assert_int_equal(write(host_socket, ping, sizeof ping), sizeof ping);
}

/* One never finishes its request, and the other never reads its many replies. */
static void stall_clients(void)
{
    static const char request[] = "GET /live.json HTTP/1.1\r\nHost: localhost\r\n\r\n";
    const struct sockaddr_in page = {
        .sin_family = AF_INET,
        .sin_port = htons((uint16_t)strtoul(strrchr(running->monitor.page_url, ':') + 1, NULL, 10)),
        .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    clients[0] = control_connect(running->control_path);
    assert_int_equal(write(clients[0], "{", 1), 1);
    clients[1] = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(clients[1], (const struct sockaddr *)&page, sizeof page), 0);
    for (unsigned i = 0; i < 200; i++)
        assert_int_equal(write(clients[1], request, strlen(request)), strlen(request));
}

/* The worst that a client could do is to hold up the thread that serves it. Subframes must not wait for that.
 */
static void hold_housekeeping(void)
{
    const struct engine_stats *stats = engine_stats(running->engine);
    const uint64_t until = stats->frames + HELD_FRAMES;
    for (unsigned waited_ms = 0; stats->frames < until; waited_ms++) {
        assert_true(waited_ms < PATIENCE_MS);
        usleep(1000);
    }
}

/* Housekeeping calls this ten times a second. */
void __wrap_radio_maintain(void);
void __wrap_radio_maintain(void)
{
    send_ping();
    if (clients[0] < 0)
        stall_clients();
    if (!running->capture && running->monitor.frames > FRAMES * 2 / 3) {
        succeed(daemon_start_capture(running, in_folder("capture")));
        succeed(daemon_start_recording(running, in_folder("air")));
        hold_housekeeping();
    }
    succeed(daemon_reload(running));
    if (running->monitor.frames < FRAMES)
        return;
    counts = tripwire_disarm();
    sd_event_exit(running->loop, 0);
}

static void stays_off_the_slow_paths(void **state)
{
    const char *overrides[] = {*state,         "links.snr_db=9",          "threads.workers=2",
                               "net.tun=pair", "http.listen=127.0.0.1:0", "log.level=error"};
    static struct config_errors errors;
    static struct daemon daemon;
    daemon = (struct daemon){.options = {.path = "etc/mrbsd.conf",
                                         .overrides = {overrides, ARRAY_SIZE(overrides)},
                                         .quiet = true}};
    running = &daemon;
    clients[0] = -1;
    log_set_level(LOG_ERR);
    struct error error;
    assert_true(setup_load(&daemon.setup, daemon.options.path, &daemon.options.overrides, &errors));
    assert_true(daemon_assemble(&daemon, &error));
    if (!tripwire_arm())
        skip();
    assert_true(daemon_run(&daemon, &error));
    const uint64_t echoes = host_counters(daemon.host)->packets_out;
    daemon_dismantle(&daemon);
    alarm(0);
    setup_free(&daemon.setup);
    close(host_socket);
    close(clients[0]);
    close(clients[1]);
    unlink(in_folder("capture"));
    unlink(in_folder("air.sigmf-data"));
    unlink(in_folder("air.sigmf-meta"));

    assert_true(echoes > 0);
    assert_int_equal(counts.threads, 4);
    assert_int_equal(counts.allocations, 0);
    assert_int_equal(counts.locks, 0);
    assert_int_equal(counts.system_call, -1);
    assert_int_equal(counts.page_faults, 0);
}

static void *misbehave(void *argument)
{
    enum { FRESH_BYTES = 64 << 20 };
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    prctl(PR_SET_NAME, "mrbs-mac");
    tripwire_arm();
    pthread_mutex_lock(&lock);
    volatile char *fresh = malloc(FRESH_BYTES);
    if (fresh)
        fresh[FRESH_BYTES / 2] = 1;
    counts = tripwire_disarm();
    free((void *)fresh);
    return argument;
}

static void the_tripwire_trips(void **state)
{
    (void)state;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, misbehave, NULL), 0);
    pthread_join(thread, NULL);
    assert_true(counts.allocations > 0 && counts.locks > 0 && counts.page_faults > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(stays_off_the_slow_paths, "station.name=bs"),
        cmocka_unit_test_prestate(stays_off_the_slow_paths, "station.name=rs1"),
        cmocka_unit_test_prestate(stays_off_the_slow_paths, "station.name=ms1"),
        cmocka_unit_test(the_tripwire_trips),
    };
    if (!mkdtemp(folder) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        return 1;
    setenv("RUNTIME_DIRECTORY", folder, 1);
    setenv("CACHE_DIRECTORY", folder, 1);
    thread_limit_stacks();
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(in_folder("fftw-wisdom"));
    rmdir(folder);
    return failures;
}
