/* Each setting of the `uhd` driver takes effect, or is refused with its remedy. */
#include <stdlib.h>

#include "tests/usrp/bench.h"

enum { FRAMES = 9 };

static int start(UNUSED_STATE)
{
    bench_start(fixture_air_config(1, 1));
    return 0;
}

static int stop(UNUSED_STATE)
{
    bench_stop();
    return 0;
}

static void gains_antennas_subdevice_offset_and_backoff_apply(UNUSED_STATE)
{
    bench.config.rx_gain_db = 36;
    bench.config.tx_gain_db = 55;
    bench.config.tx_backoff_db = 3;
    bench.config.lo_offset_hz = -7e6;
    bench.config.master_clock_hz = 56e6;
    strcpy(bench.config.subdev, "A:B");
    strcpy(bench.config.rx_antenna, "TX/RX");
    assert_non_null(strstr(radio_description(bench_open("model=b210")), "clock 56 MHz"));
    bench_run(FRAMES);
    bench_assert_traffic(BENCH_FIRST_FRAME, FRAMES);
    assert_near(20 * log10(bench.usrp.gain), 6, 0.02);
    assert_near(20 * log10(bench.peer.gain), -3, 0.02);
    assert_true(bench_logged("rx channel=1 lo_offset=-7000000 gain=36"));
    assert_true(bench_logged("tx channel=1 lo_offset=-7000000 gain=55"));
    assert_true(bench_logged("antenna TX/RX"));
}

static void the_amplifier_is_keyed_ahead_of_each_burst_and_only_then(UNUSED_STATE)
{
    bench.config.gpio_tx_mask = 0x5;
    bench.config.gpio_lead_us = 50;
    bench.config.tx_gain_db = 40;
    bench_open("model=b210");
    bench_run(FRAMES);
    bench_assert_traffic(BENCH_FIRST_FRAME, FRAMES);
    assert_true(bench_logged("burst") >= FRAMES - BENCH_FIRST_FRAME);
    assert_int_equal(bench_logged("lead_in=560 pins=5"), bench_logged("burst"));
    assert_int_equal(bench_logged("idle pins"), 0);
    assert_true(bench_logged("close unterminated=0 receiving=0 pins=0 tx_gain=0"));
}

static void interrupt_within_a_burst(struct talker *talker, int64_t step)
{
    if (step == (int64_t)6 * RIG_STEPS)
        radio_interrupt(talker->radio);
}

static void an_interrupt_within_a_burst_leaves_silence(UNUSED_STATE)
{
    bench.usrp.each_step = interrupt_within_a_burst;
    bench_open("model=n210");
    bench_run(FRAMES);
    assert_int_equal(bench.usrp.status, RADIO_INTERRUPTED);
    assert_int_equal(talker_count(bench.peer.heard, 7, FRAMES) + bench.peer.stray, 0);
    assert_true(bench_logged("close unterminated=0 receiving=0"));
}

#define assert_open_refused(change, args, words)                   \
    do {                                                           \
        const struct bench before = bench;                         \
        change;                                                    \
        assert_refused(bench_try_open(args), &bench.error, words); \
        bench = before;                                            \
    } while (0)

static void what_the_device_cannot_do_is_refused(UNUSED_STATE)
{
    struct radio_config *config = &bench.config;
    assert_open_refused(config->rx_gain_db = 50, "model=x310",
                        "radio.rx_gain_db is 50 dB; give it a value from 0 to 37.5");
    assert_open_refused(config->tx_gain_db = -1, "model=b210", "radio.tx_gain_db");
    assert_open_refused(strcpy(config->rx_antenna, "RX1"), "model=b210", "choose from: RX2, TX/RX");
    assert_open_refused(strcpy(config->subdev, "B:0"), "model=b210", "radio.subdev");
    assert_open_refused(strcpy(config->subdev, "A:B:C"), "model=b210", "radio.subdev");
    assert_open_refused(config->lo_offset_hz = 20e6, "model=b210", "radio.lo_offset");
    assert_open_refused(config->master_clock_hz = 200e6, "model=n210", "took a master clock of 100 MHz");
    assert_open_refused(config->master_clock_hz = 8e6, "model=b210", "cannot make 11.2 Msps");
    assert_open_refused(config->master_clock_hz = 150e6, "model=x310", "invalid master clock rate");
    assert_open_refused(config->gpio_tx_mask = 1, "model=n210", "its banks are: RXA, TXA");
    assert_open_refused(bench.params.frequency_hz[0] = 5.8e9, "model=n210", "instead of 5800");
    assert_open_refused(bench.params.rate_hz = 50000000, "model=n210", "25 Msps instead of 50");
    assert_open_refused(bench.params.antennas = 2, "model=b200", "1 receive channels for 2 antennas");
    assert_open_refused(bench.params.frequency_hz[0] = 1e9, "model=b210", "no carrier at 1000 MHz");
    assert_open_refused((void)0, "model=e310", "no model \"e310\"");
    assert_open_refused((void)0, "overflw=3", "no argument \"overflw\"");
    assert_open_refused((void)0, "overflow=soon", "give a number");
    assert_open_refused((void)0, "type=virtual_not", "No devices found");
}

static void without_lock_it_does_not_open(UNUSED_STATE)
{
    struct radio_config *config = &bench.config;
    config->lock_timeout_s = 0.05;
    assert_open_refused((void)0, "no_lo_lock=1", "lo_locked is still false");
    assert_open_refused(config->clock_source = RADIO_SOURCE_EXTERNAL, "no_reference=1", "check the 10 MHz");
    assert_open_refused(config->clock_source = RADIO_SOURCE_EXTERNAL, "model=x310,no_reference=1",
                        "PLL did not lock");
    assert_open_refused(config->clock_source = RADIO_SOURCE_GPSDO, "no_gpsdo=1", "only: internal, external");
    assert_open_refused(config->time_source = RADIO_SOURCE_GPSDO, "no_gps_fix=1", "GPS antenna");
    assert_open_refused(config->time_source = RADIO_SOURCE_EXTERNAL, "no_pps=1", "No PPS detected");
    assert_int_equal(bench_logged("burst"), 0);
}

static double lowest_gain_db;

static void maintain(struct talker *talker, int64_t step)
{
    if (step % RIG_STEPS == RIG_STEPS - 1)
        radio_maintain(talker->radio);
    lowest_gain_db = fmin(lowest_gain_db, radio_rx_gain(talker->radio));
}

static void gain_control_backs_off_from_clipping(UNUSED_STATE)
{
    lowest_gain_db = bench.config.rx_gain_db = 54;
    bench.config.rx_agc = true;
    bench.usrp.each_step = maintain;
    bench_open("model=b210");
    bench_run(14);
    assert_false(bench.usrp.good[4]);
    bench_assert_traffic(8, 14);
    assert_near(lowest_gain_db, 36, 0);
    assert_int_equal(bench_counter(RADIO_RX_GAIN_CHANGES), 3);
    assert_true(bench_counter(RADIO_RX_CLIPPED) > 1000);
}

static void gain_control_ignores_the_stations_own_bursts(UNUSED_STATE)
{
    lowest_gain_db = bench.config.rx_gain_db = 60;
    bench.config.rx_agc = bench.cabled = true;
    bench.usrp.each_step = maintain;
    bench_open("model=b210");
    bench_run(14);
    assert_near(lowest_gain_db, 60, 0);
    assert_int_equal(bench_faults(), 0);
}

static void gain_control_returns_to_the_setting_when_quiet(UNUSED_STATE)
{
    lowest_gain_db = bench.config.rx_gain_db = 42;
    bench.config.rx_agc = true;
    bench.usrp.each_step = maintain;
    bench.usrp.frames = 50;
    bench.peer.frames = 7;
    struct radio *radio = bench_open("model=b210");
    bench.peer.radio = rig_open(&bench.rig, 1, false);
    talker_start(&bench.peer);
    talker_run(&bench.usrp);
    talker_join(&bench.peer);
    assert_near(lowest_gain_db, 36, 0);
    assert_near(radio_rx_gain(radio), 42, 0);
    assert_near(radio_levels(radio, 0, 0).rms, AIR_NOISE_RMS * pow(10, 12 / 20.0), 5e-5);
    assert_refused(radio_set_rx_gain(radio, 77, &bench.error), &bench.error, "from 0 to 76");
    assert_true(radio_set_rx_gain(radio, 20.1, &bench.error));
    assert_near(radio_rx_gain(radio), 20, 0);
}

static struct radio_delay measure(const char *args)
{
    struct radio_delay delay;
    if (!radio_measure_delay(bench_open(args), &delay, &bench.error))
        fail_msg("%s", bench.error.message);
    radio_close(bench.usrp.radio);
    bench.usrp.radio = NULL;
    return delay;
}

static void the_delay_is_measured_over_a_cable(UNUSED_STATE)
{
    bench.cabled = true;
    const struct radio_delay delay = measure("model=b210,delay=57");
    assert_near(delay.samples, 57, 0.02);
    assert_near(delay.snr_db, 20 * log10(NOMINAL_RMS / 3.0 / AIR_NOISE_RMS), 1);
    bench.config.delay_samples = 100;
    assert_near(measure("model=x310,delay=57").samples, 57 * 11.2 / 12.5 - 100, 0.03);

    bench.config.rx_gain_db = 70;
    assert_refused(radio_measure_delay(bench_open("model=b210"), &(struct radio_delay){0}, &bench.error),
                   &bench.error, "add attenuation");
}

static void the_delay_cannot_be_measured_without_one(UNUSED_STATE)
{
    assert_refused(radio_measure_delay(bench_open("model=b210"), &(struct radio_delay){0}, &bench.error),
                   &bench.error, "0 of 5 probes came back");
}

static void the_delay_setting_cancels_the_devices(UNUSED_STATE)
{
    bench.config.delay_samples = 112;
    bench_open("model=x310,delay=125");
    bench_run(FRAMES);
    bench_assert_traffic(BENCH_FIRST_FRAME, FRAMES);
}

int main(void)
{
    unsetenv("HOME"); /* as under a service manager */
#define ON_BENCH(test) cmocka_unit_test_setup_teardown(test, start, stop)
    const struct CMUnitTest tests[] = {
        ON_BENCH(gains_antennas_subdevice_offset_and_backoff_apply),
        ON_BENCH(the_amplifier_is_keyed_ahead_of_each_burst_and_only_then),
        ON_BENCH(an_interrupt_within_a_burst_leaves_silence),
        ON_BENCH(what_the_device_cannot_do_is_refused),
        ON_BENCH(without_lock_it_does_not_open),
        ON_BENCH(gain_control_backs_off_from_clipping),
        ON_BENCH(gain_control_ignores_the_stations_own_bursts),
        ON_BENCH(gain_control_returns_to_the_setting_when_quiet),
        ON_BENCH(the_delay_is_measured_over_a_cable),
        ON_BENCH(the_delay_cannot_be_measured_without_one),
        ON_BENCH(the_delay_setting_cancels_the_devices),
    };
    return cmocka_run_group_tests(tests, bench_check_isolation, NULL);
}
