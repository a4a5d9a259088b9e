/* The virtual USRP punishes what a real one does. These tests call UHD themselves, on a cabled device. */
#include <uhd.h>

#include "tests/usrp/bench.h"

enum { RATE = 10000000, WINDOW = 16000, BURST = 5000 };

static uhd_usrp_handle usrp;
static uhd_rx_streamer_handle rx;
static uhd_tx_streamer_handle tx;
static cf32 heard[WINDOW];

static void open_device(const char *args, char *policy)
{
    size_t channel = 0;
    assert_int_equal(uhd_usrp_make(&usrp, args), UHD_ERROR_NONE);
    uhd_usrp_set_rx_rate(usrp, RATE, 0);
    uhd_usrp_set_tx_rate(usrp, RATE, 0);
    uhd_usrp_set_rx_gain(usrp, 30, 0, "");
    uhd_rx_streamer_make(&rx);
    uhd_tx_streamer_make(&tx);
    uhd_usrp_get_rx_stream(usrp, &(uhd_stream_args_t){"fc32", "sc16", "", &channel, 1}, rx);
    uhd_stream_args_t stream = {"fc32", "sc16", NULL, &channel, 1};
    stream.args = policy;
    uhd_usrp_get_tx_stream(usrp, &stream, tx);
    const uhd_stream_cmd_t start = {.stream_mode = UHD_STREAM_MODE_START_CONTINUOUS, .stream_now = true};
    assert_int_equal(uhd_rx_streamer_issue_stream_cmd(rx, &start), UHD_ERROR_NONE);
}

static void close_device(void)
{
    uhd_tx_streamer_free(&tx);
    uhd_rx_streamer_free(&rx);
    uhd_usrp_free(&usrp);
}

/* A negative time sends none. */
static size_t send_at(int64_t time, bool last)
{
    static cf32 ones[BURST];
    for (size_t i = 0; i < BURST; i++)
        ones[i] = 0.3F;
    uhd_tx_metadata_handle metadata;
    size_t sent = 0;
    uhd_tx_metadata_make(&metadata, time >= 0, 0, (double)time / RATE, time >= 0, last);
    assert_int_equal(uhd_tx_streamer_send(tx, (const void *[]){ones}, BURST, &metadata, 0.01, &sent),
                     UHD_ERROR_NONE);
    uhd_tx_metadata_free(&metadata);
    return sent;
}

/* Returns how many samples of the next window carry a signal. */
static size_t hear(void)
{
    uhd_rx_metadata_handle metadata;
    size_t count = 0;
    uhd_rx_metadata_make(&metadata);
    uhd_rx_streamer_recv(rx, (void *[]){heard}, WINDOW, &metadata, 1, false, &count);
    uhd_rx_metadata_free(&metadata);
    assert_int_equal(count, WINDOW);
    size_t loud = 0;
    for (size_t i = 0; i < WINDOW; i++)
        loud += cabsf(heard[i]) > 0.05F;
    return loud;
}

/* The codes of all waiting messages, as bits. */
static unsigned events(void)
{
    uhd_async_metadata_handle metadata;
    unsigned codes = 0;
    uhd_async_metadata_make(&metadata);
    for (bool any; uhd_tx_streamer_recv_async_msg(tx, &metadata, 0, &any) == UHD_ERROR_NONE && any;) {
        uhd_async_metadata_event_code_t code;
        uhd_async_metadata_event_code(metadata, &code);
        codes |= code;
    }
    uhd_async_metadata_free(&metadata);
    return codes;
}

static void a_good_burst_goes_out_on_time_in_16_bits(UNUSED_STATE)
{
    open_device("type=virtual,model=n210", "");
    send_at(3000, false);
    send_at(1, true); /* a timestamp within a burst does not count */
    assert_int_equal(hear(), 2 * BURST);
    assert_true(cabsf(heard[2999]) < 0.05F && cabsf(heard[3000]) > 0.05F);
    assert_int_equal(events(), UHD_ASYNC_METADATA_EVENT_CODE_BURST_ACK);
    for (size_t i = 0; i < WINDOW; i++)
        assert_near(remainder(crealf(heard[i]) * 32767.0, 1), 0, 0.001);
    close_device();
}

static void a_late_burst_fails_though_the_send_succeeds(UNUSED_STATE)
{
    static const struct {
        const char *args;
        size_t escapes;
    } cases[] = {{"type=virtual,model=n210", 0}, {"type=virtual,model=x310", BURST}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        open_device(cases[i].args, "underflow_policy=next_burst");
        hear();
        assert_int_equal(send_at(WINDOW - BURST, false), BURST);
        assert_int_equal(send_at(-1, true), BURST);
        assert_int_equal(hear(), cases[i].escapes);
        assert_true(events() & UHD_ASYNC_METADATA_EVENT_CODE_TIME_ERROR);
        close_device();
    }
}

static void an_unterminated_burst_underflows_and_takes_the_next_with_it(UNUSED_STATE)
{
    open_device("type=virtual,model=n210", "underflow_policy=next_burst");
    send_at(3000, false);
    assert_int_equal(hear(), BURST);
    assert_int_equal(events(), UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW);
    send_at(WINDOW + 3000, true);
    assert_int_equal(hear(), 0);
    close_device();
}

static void a_time_far_ahead_blocks_the_sender(UNUSED_STATE)
{
    open_device("type=virtual,model=n210", "");
    unsigned sends = 0;
    while (sends < 1000 && send_at(RATE / 2, false) == BURST)
        sends++;
    assert_in_range(sends, 1, 100);
    close_device();
}

static void a_rate_out_of_reach_is_replaced_without_an_error(UNUSED_STATE)
{
    static const struct {
        const char *args;
        double rate_hz;
    } cases[] = {{"type=virtual,model=x310", 200e6 / 18},
                 {"type=virtual,model=n310", 125e6 / 11},
                 {"type=virtual,model=n210", 100e6 / 9},
                 {"type=virtual,model=b200,master_clock_rate=32e6", 32e6 / 3}};
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        double rate_hz = 0;
        assert_int_equal(uhd_usrp_make(&usrp, cases[i].args), UHD_ERROR_NONE);
        assert_int_equal(uhd_usrp_set_rx_rate(usrp, 11.2e6, 0), UHD_ERROR_NONE);
        uhd_usrp_get_rx_rate(usrp, 0, &rate_hz);
        assert_near(rate_hz, cases[i].rate_hz, 1e-3);
        uhd_usrp_free(&usrp);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_good_burst_goes_out_on_time_in_16_bits),
        cmocka_unit_test(a_late_burst_fails_though_the_send_succeeds),
        cmocka_unit_test(an_unterminated_burst_underflows_and_takes_the_next_with_it),
        cmocka_unit_test(a_time_far_ahead_blocks_the_sender),
        cmocka_unit_test(a_rate_out_of_reach_is_replaced_without_an_error),
    };
    return cmocka_run_group_tests(tests, bench_check_isolation, NULL);
}
