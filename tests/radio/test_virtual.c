/* The `virtual` radio, in process and through the air's server. */
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zmq.h>

#include "radio/remote/wire.h"
#include "tests/radio/rig.h"

enum { FRAMES = 12 };

static struct rig rig;
static struct error error;
static cf32 samples[FIXTURE_AHEAD + 1];

static int start_rig(UNUSED_STATE)
{
    rig_start(&rig, fixture_air_config(1, 1));
    return 0;
}

static int stop_rig(UNUSED_STATE)
{
    rig_stop(&rig);
    return 0;
}

static struct radio_block receive(struct radio *radio, size_t count)
{
    struct radio_block block;
    if (radio_receive(radio, &(struct rx_buffers){{{samples}}}, count, &block, &error) != RADIO_OK)
        fail_msg("%s", error.message);
    return block;
}

static enum radio_status send_at(struct radio *radio, int64_t time, size_t count)
{
    return radio_send(radio, 0, &(struct tx_span){time, count, {samples}}, &error);
}

static struct radio *try_open(const char *endpoint, struct radio_params params, double timeout_s)
{
    struct radio_config config = RADIO_CONFIG_DEFAULTS;
    config.timeout_s = timeout_s;
    snprintf(config.connect, sizeof config.connect, "%s", endpoint);
    return radio_open(&config, &params, &error);
}

static void stations_hear_each_other_exactly(UNUSED_STATE)
{
    for (unsigned variant = 0; variant < 8; variant++) {
        const bool remote = variant & 1;
        rig_start(&rig, fixture_air_config(1 + (variant >> 1 & 1), 1 + (variant >> 2)));
        struct talker a = {&rig, rig_open(&rig, 0, false), .side = 0, .frames = FRAMES, .remotes = remote};
        struct talker b = {&rig, rig_open(&rig, 1, remote), .side = 1, .frames = FRAMES};
        talker_start(&a);
        talker_run(&b);
        assert_int_equal(radio_counter(b.radio, RADIO_TX_BURSTS), FRAMES);
        assert_int_equal(radio_counter(b.radio, RADIO_TX_SAMPLES), FRAMES * 3 * FIXTURE_STEP);
        assert_int_equal(radio_counter(b.radio, RADIO_RX_GAPS), 0);
        radio_close(b.radio);
        talker_join(&a);
        assert_int_equal(talker_count(a.good, 0, FRAMES), FRAMES);
        assert_int_equal(talker_count(b.good, 1, FRAMES), FRAMES - 1);
        assert_int_equal(a.stray + b.stray, 0);
        assert_near(b.gain, 1, 0.001);
        rig_stop(&rig);
    }
}

static void late_and_early_spans_are_counted(UNUSED_STATE)
{
    for (int remote = 0; remote < 2; remote++) {
        struct radio *radio = rig_open(&rig, 0, remote);
        const int64_t now = receive(radio, 1000).time + 1000;
        assert_int_equal(send_at(radio, now - 1, 10), RADIO_DROPPED);
        assert_int_equal(send_at(radio, now, FIXTURE_AHEAD + 1), RADIO_DROPPED);
        assert_int_equal(send_at(radio, INT64_MAX, 10), RADIO_DROPPED);
        assert_int_equal(send_at(radio, now, FIXTURE_AHEAD), RADIO_OK);
        assert_int_equal(send_at(radio, now + 5, 10), RADIO_DROPPED);
        assert_int_equal(radio_counter(radio, RADIO_TX_LATE), 2);
        assert_int_equal(radio_counter(radio, RADIO_TX_TOO_EARLY), 2);
        assert_int_equal(radio_send(radio, 1, &(struct tx_span){now, 1, {samples}}, &error), RADIO_FAILED);
        assert_int_equal(receive(radio, FIXTURE_AHEAD).count, FIXTURE_STEP);
        assert_near(radio_rx_gain(radio), 0, 0);
        assert_refused(radio_set_rx_gain(radio, 3, &error), &error, "uhd");
        radio_close(radio);
    }
}

static void *talker_thread(void *talker)
{
    talker_run(talker);
    return NULL;
}

static void an_interrupt_frees_a_waiting_receiver(UNUSED_STATE)
{
    struct radio *idle = rig_open(&rig, 0, false);
    for (int remote = 0; remote < 2; remote++) {
        struct talker b = {&rig, rig_open(&rig, 1, remote), .side = 1, .frames = 1};
        assert_int_equal(pthread_create(&b.thread, NULL, talker_thread, &b), 0);
        rig_await_running(&rig, (unsigned)remote);
        radio_interrupt(b.radio);
        pthread_join(b.thread, NULL);
        assert_int_equal(b.status, RADIO_INTERRUPTED);
        assert_int_equal(send_at(b.radio, 9000, 10), RADIO_INTERRUPTED);
        radio_close(b.radio);
    }
    radio_close(idle);
}

static void a_station_that_does_not_fit_is_told_why(UNUSED_STATE)
{
    struct radio *holder = rig_open(&rig, 1, true);
    for (int remote = 0; remote < 2; remote++) {
        const char *endpoint = remote ? rig.endpoint : "";
        struct radio_params params[] = {rig_params(&rig, 0), rig_params(&rig, 0), rig_params(&rig, 0),
                                        rig_params(&rig, 0), rig_params(&rig, 0), rig_params(&rig, 1)};
        const char *const words[] = {"no station \"c\"", "cell.bandwidth", "cell.antennas",
                                     "cell.duplex",      "cell.frequency", "already"};
        params[0].name = "c";
        params[1].rate_hz /= 2;
        params[2].antennas = 2;
        params[3].sends[1] = true;
        params[4].frequency_hz[0] += 1e6;
        for (size_t i = 0; i < ARRAY_SIZE(params); i++)
            assert_refused(try_open(endpoint, params[i], 30), &error, words[i]);
    }
    radio_close(holder);
    assert_refused(try_open("ipc:///nonexistent/air", rig_params(&rig, 0), 0.05), &error, "no answer");
    assert_refused(try_open("nonsense", rig_params(&rig, 0), 1), &error, "such as tcp://");
    assert_refused(air_server_start(rig.hub, "ipc:///nonexistent/air", 1, &error), &error, "cannot listen");
}

/* What the test runs as a second process: it joins as b, reads once, and stops itself. */
static int be_a_station(const char *endpoint)
{
    rig.config = fixture_air_config(1, 1);
    struct radio *radio = try_open(endpoint, rig_params(&rig, 1), 30);
    receive(radio, 1);
    return raise(SIGSTOP);
}

static void the_air_outlives_a_killed_station_and_takes_it_back(UNUSED_STATE)
{
    pid_t child;
    char *const arguments[] = {"test_virtual", rig.endpoint, NULL};
    assert_int_equal(posix_spawn(&child, "/proc/self/exe", NULL, NULL, arguments, environ), 0);
    waitpid(child, NULL, WUNTRACED);
    assert_int_equal(air_server_status(rig.server).running, 1);
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);

    struct radio *a = rig_open(&rig, 0, false);
    const int64_t now = receive(a, 5000).time + 5000;
    radio_close(a);
    struct radio *b = rig_open(&rig, 1, true);
    assert_int_equal(receive(b, 10).time, now);
    radio_close(b);
    assert_int_equal(air_server_status(rig.server).timeouts, 0);
    assert_int_equal(air_server_status(rig.server).joins, 2);
}

static void a_station_that_hangs_is_left_behind_and_sees_a_gap(UNUSED_STATE)
{
    struct air_server *server = air_server_start(rig.hub, "tcp://127.0.0.1:*", 0.1, &error);
    struct radio *b = try_open(air_server_endpoint(server), rig_params(&rig, 1), 30);
    assert_int_equal(receive(b, 100).time, 0);
    struct radio *a = rig_open(&rig, 0, false);
    receive(a, 5000);
    radio_close(a);
    assert_int_equal(air_server_status(server).timeouts, 1);
    assert_int_equal(receive(b, 100).gap, 5000);
    assert_int_equal(radio_counter(b, RADIO_RX_LOST_SAMPLES), 5000);
    radio_close(b);
    air_server_stop(server);
}

static void a_station_follows_an_air_that_restarts_but_not_one_that_stops(UNUSED_STATE)
{
    struct radio *b = try_open(rig.endpoint, rig_params(&rig, 1), 2);
    receive(b, 5000);
    rig_restart(&rig);
    const struct radio_block block = receive(b, 100);
    assert_true(block.gap > 0);

    fixture_tone(samples, 0, 500, 0.1);
    assert_int_equal(send_at(b, block.time + 1000, 500), RADIO_OK);
    receive(b, 4000);
    air_read(rig.air, 0, 0, 4000, &(struct rx_buffers){{{samples}}});
    for (size_t i = 0; i < 4000; i++)
        assert_int_equal(cabsf(samples[i]) > 0.01F, i >= 1000 && i < 1500);

    air_server_stop(rig.server);
    rig.server = NULL;
    struct radio_block none;
    assert_refused(radio_receive(b, &(struct rx_buffers){{{samples}}}, 9, &none, &error) != RADIO_FAILED,
                   &error, "has stopped");
    radio_close(b);
}

static struct wire_message exchange(void *socket, const void *bytes, size_t size)
{
    static cf32 reply[1024];
    struct wire_message message;
    zmq_send(socket, bytes, size, 0);
    do {
        assert_true(wire_parse(reply, (size_t)zmq_recv(socket, reply, sizeof reply, 0), &message, &error));
    } while (message.type == WIRE_PING);
    return message;
}

static void the_server_refuses_bad_messages_and_carries_on(UNUSED_STATE)
{
    static const struct {
        struct wire_message message;
        const char *words;
    } cases[] = {
        {{.type = WIRE_READ, .count = FIXTURE_STEP + 1}, "more samples"},
        {{.type = WIRE_READ, .count = 1, .channels = 2}, "antenna"},
        {{.type = WIRE_READ}, "count"},
        {{.type = WIRE_STRANGER}, "only the server"},
    };
    const struct wire_message join = {.type = WIRE_JOIN, .text = "b"};
    void *context = zmq_ctx_new();
    void *socket = zmq_socket(context, ZMQ_DEALER);
    zmq_connect(socket, rig.endpoint);
    assert_non_null(strstr(exchange(socket, "hello", 5).text, "protocol"));
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_int_equal(exchange(socket, samples, wire_pack(&join, samples)).type, WIRE_WELCOME);
        assert_non_null(
            strstr(exchange(socket, samples, wire_pack(&cases[i].message, samples)).text, cases[i].words));
    }
    zmq_send(socket, "", 0, ZMQ_SNDMORE);
    assert_int_equal(exchange(socket, samples, wire_pack(&join, samples)).type, WIRE_REFUSED);
    zmq_close(socket);
    zmq_ctx_term(context);
    assert_int_equal(air_server_status(rig.server).refusals, ARRAY_SIZE(cases) + 2);
    struct radio *b = rig_open(&rig, 1, true);
    assert_int_equal(receive(b, 10).count, 10);
    radio_close(b);
}

int main(int argc, char **argv)
{
    if (argc == 2)
        return be_a_station(argv[1]);
#define WITH_RIG(test) cmocka_unit_test_setup_teardown(test, start_rig, stop_rig)
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stations_hear_each_other_exactly),
        WITH_RIG(late_and_early_spans_are_counted),
        WITH_RIG(an_interrupt_frees_a_waiting_receiver),
        WITH_RIG(a_station_that_does_not_fit_is_told_why),
        WITH_RIG(the_air_outlives_a_killed_station_and_takes_it_back),
        WITH_RIG(a_station_that_hangs_is_left_behind_and_sees_a_gap),
        WITH_RIG(a_station_follows_an_air_that_restarts_but_not_one_that_stops),
        WITH_RIG(the_server_refuses_bad_messages_and_carries_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
