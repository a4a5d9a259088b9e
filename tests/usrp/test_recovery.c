/* After each fault the samples are exact again, nothing goes out at a wrong time, and a counter shows it. */
#include "radio/clock.h"
#include "tests/usrp/bench.h"

/* Every fault strikes 10.3 ms into the stream, which is within the device's burst of frame 6. */
enum { FAULT_FRAME = 6, SAMPLES_PER_MS = FIXTURE_RATE / 1000 };

static const struct fault {
    const char *args;
    enum radio_counter counter;
    float lost_ms;
    unsigned whole_again; /* the first frame that must be exact */
} faults[] = {
    {"overflow=10.3:50", RADIO_RX_OVERFLOWS, 50, 17},
    {"overflow=10.3:150", RADIO_RX_OVERFLOWS, 150, 37},
    {"lost_packet=10.3", RADIO_RX_ERRORS, 0.17F, 7},
    {"bad_packet=10.3", RADIO_RX_ERRORS, 0.17F, 7},
    {"jump=10.3:7", RADIO_RX_TIME_JUMPS, 7, 8},
    {"set_time=10.3:-2", RADIO_RX_TIME_JUMPS, 0, 7},
    {"set_time=10.3:86400000", RADIO_RX_TIME_JUMPS, 0, 7},
    {"stall=10.3", RADIO_RX_RESTARTS, 100, 27},
    {"late=10.3", RADIO_TX_DEVICE_LATE, 0, 8},
    {"underflow=10.3", RADIO_TX_UNDERFLOWS, 0, 7},
    {"sequence=10.3", RADIO_TX_SEQUENCE_ERRORS, 0, 7},
    {"block=10.3:3", RADIO_TX_TIMEOUTS, 0, 7},
};

static void suffer(const char *model, enum radio_tx_mode mode, const struct fault *fault)
{
    char args[64];
    snprintf(args, sizeof args, "model=%s,%s", model, fault->args);
    bench_start(fixture_air_config(1, 1));
    bench.config.tx_mode = mode;
    bench_open(args);
    bench_run(fault->whole_again + 2);
    bench_assert_traffic(BENCH_FIRST_FRAME, FAULT_FRAME);
    bench_assert_traffic(fault->whole_again, fault->whole_again + 2);
    if (bench_counter(fault->counter) == 0)
        fail_msg("%s: %s is 0", args, radio_counter_info[fault->counter].name);
    assert_near((double)bench_counter(RADIO_RX_LOST_SAMPLES) / SAMPLES_PER_MS, fault->lost_ms, 0.02);
    assert_int_equal(bench_counter(RADIO_RX_GAPS), fault->lost_ms > 0);
    assert_int_equal(bench_counter(RADIO_RX_RESTARTS), fault->counter == RADIO_RX_RESTARTS);
    assert_int_equal(bench_counter(RADIO_RX_TIME_JUMPS), fault->counter == RADIO_RX_TIME_JUMPS);
    assert_true(bench_logged("close unterminated=0"));
    bench_stop();
}

static void a_b210_recovers_from_every_fault(UNUSED_STATE)
{
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
        suffer("b210", RADIO_TX_BURST, &faults[i]);
}

/* It resamples, ignores underflow_policy, and takes 50 ms to resume. */
static void an_x310_recovers_from_every_fault(UNUSED_STATE)
{
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
        suffer("x310", RADIO_TX_BURST, &faults[i]);
}

static void continuous_transmission_recovers_too(UNUSED_STATE)
{
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        if (faults[i].counter != RADIO_TX_DEVICE_LATE) /* only the start of a burst can be late */
            suffer("b210", RADIO_TX_CONTINUOUS, &faults[i]);
    }
}

static void a_stream_is_restarted_until_it_runs(UNUSED_STATE)
{
    bench_start(fixture_air_config(2, 1));
    bench_open("model=b210,stall=10:3");
    bench_run(61);
    bench_assert_traffic(59, 61);
    assert_int_equal(bench_counter(RADIO_RX_RESTARTS), 3);
    bench_stop();
}

static void maintain(struct talker *talker, int64_t step)
{
    if (step % RIG_STEPS == 4)
        radio_maintain(talker->radio);
}

static void nothing_is_sent_while_the_reference_is_unlocked(UNUSED_STATE)
{
    bench_start(fixture_air_config(1, 1));
    bench.config.clock_source = RADIO_SOURCE_EXTERNAL;
    bench.usrp.each_step = maintain;
    bench_open("model=b210,unlock=12.5:20");
    bench_run(13);
    bench_assert_traffic(BENCH_FIRST_FRAME, 7);
    assert_int_equal(talker_count(bench.peer.heard, 7, 11), 0);
    bench_assert_traffic(11, 13);
    assert_int_equal(bench_counter(RADIO_TX_UNLOCKED), 4 * 3);
    assert_int_equal(bench_logged("locked=0"), 0);
    bench_stop();
}

static void send_badly(struct talker *talker, int64_t step)
{
    static const cf32 samples[100] = {1, 1, 1};
    const int64_t now = (step + 1) * FIXTURE_STEP;
    const int64_t times[] = {now - 1, now + FIXTURE_RATE, INT64_MAX};
    for (size_t i = 0; step == FAULT_FRAME * RIG_STEPS + 4 && i < ARRAY_SIZE(times); i++)
        assert_int_equal(
            radio_send(talker->radio, 0, &(struct tx_span){times[i], 100, {samples}}, &bench.error),
            RADIO_DROPPED);
}

static void spans_that_are_late_or_far_ahead_never_reach_the_device(UNUSED_STATE)
{
    bench_start(fixture_air_config(1, 1));
    bench.usrp.each_step = send_badly;
    bench_open("model=x310");
    bench_run(9);
    bench_assert_traffic(BENCH_FIRST_FRAME, 9);
    assert_int_equal(bench_counter(RADIO_TX_LATE), 1);
    assert_int_equal(bench_counter(RADIO_TX_TOO_EARLY), 2);
    assert_int_equal(bench_faults(), 3);
    bench_stop();
}

static void without_lockstep_the_hosts_clock_also_makes_a_span_late(UNUSED_STATE)
{
    static const cf32 samples[100];
    for (int lockstep = 0; lockstep < 2; lockstep++) {
        bench_start(fixture_air_config(1, 1));
        bench.config.lockstep = lockstep ? RADIO_LOCKSTEP_ON : RADIO_LOCKSTEP_OFF;
        bench.cabled = true;
        struct radio *radio = bench_open("model=b210");
        struct radio_block block;
        assert_int_equal(radio_receive(radio, &(struct rx_buffers){0}, 100, &block, &bench.error), RADIO_OK);
        radio_sleep_s(0.003);
        radio_send(radio, 0, &(struct tx_span){block.time + (int64_t)2 * SAMPLES_PER_MS, 100, {samples}},
                   &bench.error);
        assert_int_equal(radio_counter(radio, RADIO_TX_LATE), !lockstep);
        bench_stop();
    }
}

static void end_every_span(struct talker *talker, int64_t step __attribute__((unused)))
{
    assert_int_equal(radio_end_burst(talker->radio, 0, &bench.error), RADIO_OK);
}

static void bursts_that_touch_lose_only_their_first_samples(UNUSED_STATE)
{
    bench_start(fixture_air_config(1, 1));
    bench.usrp.each_step = end_every_span;
    bench_open("model=x310");
    bench_run(9);
    bench_assert_traffic(BENCH_FIRST_FRAME, 9);
    assert_int_equal(bench_faults(), 0);
    assert_true(bench_logged("burst") >= 3 * (9 - BENCH_FIRST_FRAME));
    bench_stop();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_b210_recovers_from_every_fault),
        cmocka_unit_test(an_x310_recovers_from_every_fault),
        cmocka_unit_test(continuous_transmission_recovers_too),
        cmocka_unit_test(a_stream_is_restarted_until_it_runs),
        cmocka_unit_test(nothing_is_sent_while_the_reference_is_unlocked),
        cmocka_unit_test(spans_that_are_late_or_far_ahead_never_reach_the_device),
        cmocka_unit_test(without_lockstep_the_hosts_clock_also_makes_a_span_late),
        cmocka_unit_test(bursts_that_touch_lose_only_their_first_samples),
    };
    return cmocka_run_group_tests(tests, bench_check_isolation, NULL);
}
