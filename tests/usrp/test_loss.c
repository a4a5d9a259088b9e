/*
 * A device that is gone for good ends the radio with a reason. The virtual USRP aborts if it is destroyed
 * after being unplugged, so this program's clean exit is part of the test.
 */
#include "tests/usrp/bench.h"

static void assert_lost(const char *args, const char *words)
{
    bench_open(args);
    bench_run(400);
    assert_refused(bench.usrp.status != RADIO_FAILED, &bench.usrp.error, words);
}

static void an_unplugged_device_fails_and_falls_silent(UNUSED_STATE)
{
    bench_start(fixture_air_config(1, 1));
    assert_lost("model=b210,unplug=10.3", "lost the USRP B210: the device was unplugged; check its cable");
    assert_true(bench.peer.good[5]);
    assert_int_equal(talker_count(bench.peer.heard, 7, 400) + bench.peer.stray, 0);
    bench_stop();
}

static void a_device_that_stops_working_is_given_up(UNUSED_STATE)
{
    static const char *const cases[][2] = {
        {"stall=10:1000", "no samples for 0.3 s"},
        {"block=10", "takes no more samples"},
        {"wrong_rate=1", "timestamps do not advance at the 11.2 Msps"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        bench_start(fixture_air_config(1, 1));
        bench.cabled = true;
        bench.config.timeout_s = 0.3;
        assert_lost(cases[i][0], cases[i][1]);
        bench_stop();
    }
}

static void a_frozen_device_is_given_up_by_the_hosts_clock(UNUSED_STATE)
{
    bench_start(fixture_air_config(1, 1));
    bench.cabled = true;
    bench.config.timeout_s = 0.1;
    bench.config.lockstep = RADIO_LOCKSTEP_OFF;
    assert_lost("hang=1", "no samples for 0.1 s");
    bench_stop();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_unplugged_device_fails_and_falls_silent),
        cmocka_unit_test(a_device_that_stops_working_is_given_up),
        cmocka_unit_test(a_frozen_device_is_given_up_by_the_hosts_clock),
    };
    return cmocka_run_group_tests(tests, bench_check_isolation, NULL);
}
