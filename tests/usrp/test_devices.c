/* Every model carries exact samples both ways, through the real libuhd. */
#include "tests/usrp/bench.h"

enum { FRAMES = 9 };

static void carry(const char *args, struct air_config air, const char *description)
{
    bench_start(air);
    const char *described = radio_description(bench_open(args));
    if (!strstr(described, description))
        fail_msg("\"%s\" lacks \"%s\"", described, description);
    bench_run(FRAMES);
    bench_assert_traffic(BENCH_FIRST_FRAME, FRAMES);
    assert_near(bench.usrp.gain, 1, 0.005);
    assert_near(bench.peer.gain, 1, 0.005);
    assert_int_equal(bench_faults(), 0);
    assert_int_equal(bench_logged("late") + bench_logged("underflow"), 0);
    assert_true(bench_logged("close unterminated=0 receiving=0 pins=0 tx_gain=0"));
    bench_stop();
}

static void every_model_runs_at_every_bandwidth(UNUSED_STATE)
{
    static const unsigned rates_hz[] = {5600000, 8000000, 10000000, 11200000, 22400000};
    static const struct {
        const char *args, *clock, *device_msps[5];
    } models[] = {
        {"model=b200",
         NULL,
         {"44.8 MHz, 5.6", "32 MHz, 8", "40 MHz, 10", "44.8 MHz, 11.2", "44.8 MHz, 22.4"}},
        {"model=x310", "200", {"6.25", "10", "10", "12.5", "25"}},
        {"model=n310", "153.6", {"6.4", "9.6", "12.8", "12.8", "25.6"}},
        {"model=n210", "100", {"6.25", "10", "10", "12.5", "25"}},
    };
    for (size_t i = 0; i < ARRAY_SIZE(models) * ARRAY_SIZE(rates_hz); i++) {
        const size_t model = i / ARRAY_SIZE(rates_hz);
        struct air_config air = fixture_air_config(1, 1);
        air.rate_hz = rates_hz[i % ARRAY_SIZE(rates_hz)];
        char description[64];
        snprintf(description, sizeof description, "clock %s%s%s Msps", model ? models[model].clock : "",
                 model ? " MHz, " : "", models[model].device_msps[i % ARRAY_SIZE(rates_hz)]);
        carry(models[model].args, air, description);
    }
}

static void other_master_clocks_are_resampled_from(UNUSED_STATE)
{
    const struct air_config air = fixture_air_config(1, 1);
    carry("model=b210", air, "44.8 MHz, 11.2 Msps");
    carry("model=x310,master_clock_rate=184.32e6", air, "11.52 Msps, resampled to 11.2");
    carry("model=n310,master_clock_rate=122.88e6", air, "12.288 Msps, resampled to 11.2");
    carry("model=b210,master_clock_rate=30.72e6", air, "15.36 Msps, resampled to 11.2");
}

static void two_antennas_and_fdd_work(UNUSED_STATE)
{
    carry("model=b210", fixture_air_config(2, 1), "clock 22.4 MHz");
    carry("model=x310", fixture_air_config(2, 1), "X310");
    carry("model=n310", fixture_air_config(2, 2), "n310");
    carry("model=b200", fixture_air_config(1, 2), "B200");
}

static void an_fdd_relay_needs_two_los_each_way(UNUSED_STATE)
{
    static const struct {
        const char *args, *second_channel;
        unsigned antennas;
    } cases[] = {{"model=x310", "tx channel=1", 1},
                 {"model=n310", "tx channel=2", 1},
                 {"model=n310", "tx channel=3", 2},
                 {"model=b210", NULL, 1},
                 {"model=x310", NULL, 2}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        bench_start(fixture_air_config(cases[i].antennas, 2));
        bench.params.sends[1] = bench.params.receives[0] = true;
        if (cases[i].second_channel) {
            bench_open(cases[i].args);
            bench_run(FRAMES);
            bench_assert_traffic(BENCH_FIRST_FRAME, FRAMES);
            assert_true(bench_logged(cases[i].second_channel));
        } else {
            assert_refused(bench_try_open(cases[i].args), &bench.error, "two LOs");
        }
        bench_stop();
    }
}

static void continuous_transmission_is_one_burst(UNUSED_STATE)
{
    for (int resampled = 0; resampled < 2; resampled++) {
        bench_start(fixture_air_config(1, 1));
        bench.config.tx_mode = RADIO_TX_CONTINUOUS;
        bench_open(resampled ? "model=x310" : "model=b210");
        bench_run(FRAMES);
        bench_assert_traffic(BENCH_FIRST_FRAME, FRAMES);
        assert_int_equal(bench_faults(), 0);
        assert_int_equal(bench_logged("burst"), 0); /* the log has a line for each that ends */
        assert_true(bench_logged("close unterminated=0"));
        bench_stop();
    }
}

static void frames_start_on_the_pps_edge(UNUSED_STATE)
{
    for (int pps = 0; pps < 2; pps++) {
        bench_start(fixture_air_config(1, 1));
        struct radio *early = rig_open(&bench.rig, 1, false);
        radio_receive(early, &(struct rx_buffers){0}, 1234, &(struct radio_block){0}, &bench.error);
        radio_close(early);
        bench.config.clock_source = RADIO_SOURCE_GPSDO;
        bench.config.time_source = pps ? RADIO_SOURCE_GPSDO : RADIO_SOURCE_INTERNAL;
        bench_open("model=x310,lock_ms=100");
        bench_run(FRAMES);
        assert_int_equal(talker_count(bench.peer.good, BENCH_FIRST_FRAME, FRAMES),
                         pps ? FRAMES - BENCH_FIRST_FRAME : 0);
        assert_int_equal(bench_logged("locked=0"), 0);
        bench_stop();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_model_runs_at_every_bandwidth),
        cmocka_unit_test(other_master_clocks_are_resampled_from),
        cmocka_unit_test(two_antennas_and_fdd_work),
        cmocka_unit_test(an_fdd_relay_needs_two_los_each_way),
        cmocka_unit_test(continuous_transmission_is_one_burst),
        cmocka_unit_test(frames_start_on_the_pps_edge),
    };
    return cmocka_run_group_tests(tests, bench_check_isolation, NULL);
}
