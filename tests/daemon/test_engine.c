/* A base station's threads against a scripted radio that checks what it is given. */
#include "tests/support/test.h"

#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/util.h"
#include "daemon/engine/engine.h"

enum { RATE_HZ = 5600000, FRAME = 28000, START = 1234567, PATIENCE_MS = 100000 };

struct script {
    bool lockstep;
    unsigned lead;
    int64_t gap_at, gap, fail_at, hang_at; /* 0: never */
    uint64_t frames;

    int64_t started_ns;
    _Atomic int64_t time, promised, burst_end;
    atomic_bool interrupted;
    atomic_uint spans, preambles, preambles_after_gap, late, broken_promises;
    struct engine *engine;
};

static enum radio_status receive(void *context, const struct rx_buffers *buffers, size_t max_count,
                                 struct radio_block *block, struct error *error)
{
    struct script *script = context;
    if (script->fail_at && script->time >= script->fail_at) {
        error_set(error, "unplugged");
        return RADIO_FAILED;
    }
    const int64_t gap = script->gap_at && script->time == script->gap_at ? script->gap : 0;
    const int64_t before_gap = script->time < script->gap_at ? script->gap_at - script->time : INT64_MAX;
    *block = (struct radio_block){script->time + gap, MIN(max_count, (size_t)before_gap), gap};
    const int64_t end = block->time + (int64_t)block->count;
    if (script->lockstep && script->time > START && !gap && script->promised > script->time)
        script->broken_promises += end + script->lead > script->promised;
    if (script->time == START)
        script->started_ns = clock_ns(CLOCK_MONOTONIC);
    const int64_t due_ns = script->started_ns + (end - START) * 1000 / (RATE_HZ / 100000) * 10;
    const bool hung = script->hang_at && end > script->hang_at;
    while (!script->interrupted && (hung || (!script->lockstep && clock_ns(CLOCK_MONOTONIC) < due_ns)))
        usleep(100);
    memset(buffers->samples[0][0], 0, block->count * sizeof(cf32));
    script->time = end;
    return script->interrupted ? RADIO_INTERRUPTED : RADIO_OK;
}

static enum radio_status send(void *context, unsigned carrier, const struct tx_span *span,
                              struct error *error)
{
    (void)carrier;
    (void)error;
    struct script *script = context;
    /* A preamble's window may open a few samples early. */
    const bool preamble = (span->time + 64) % FRAME <= 64;
    script->spans++;
    script->preambles += preamble;
    script->preambles_after_gap += preamble && span->time > script->gap_at + script->gap;
    script->late += span->time < script->time + script->lead;
    script->broken_promises += span->time < script->promised;
    script->burst_end = span->time + (int64_t)span->count;
    return RADIO_OK;
}

static enum radio_status idle_until(void *context, unsigned carrier, int64_t time, struct error *error)
{
    (void)carrier;
    (void)error;
    struct script *script = context;
    script->promised = time;
    if (script->burst_end < time)
        script->burst_end = 0;
    return RADIO_OK;
}

static enum radio_status end_burst(void *context, unsigned carrier, struct error *error)
{
    (void)carrier;
    (void)error;
    ((struct script *)context)->burst_end = 0;
    return RADIO_OK;
}

static void interrupt(void *context)
{
    ((struct script *)context)->interrupted = true;
}

static void deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes)
{
    (void)peer;
    (void)packet;
    (void)bytes;
    ((struct script *)context)->broken_promises++; /* silence holds no packet */
}

static const struct engine_stats *start(struct script *script)
{
    const struct engine_setup setup = {
        .mac = {.network = {.cell = {.frequency_hz = 2.6e9,
                                     .bandwidth_khz = 5000,
                                     .dl_subframes = 5,
                                     .ul_subframes = 3,
                                     .antennas = 1},
                            .harq = {.tproc = 3, .amap_period = 1, .max_retransmissions = 4},
                            .security = SECURITY_OPEN},
                .station = {.name = "bs", .role = ROLE_BASE, .parent_cell = ANY_CELL},
                .max_peers = 1,
                .host = {.context = script, .deliver = deliver}},
        .radio = {script, receive, send, idle_until, end_burst, interrupt, script->lockstep, script->lead},
        .workers = 2,
        .frames = script->frames,
    };
    struct error error;
    script->time = START;
    script->engine = engine_create(&setup, &error);
    if (!script->engine)
        fail_msg("%s", error.message);
    engine_start(script->engine);
    return engine_stats(script->engine);
}

static bool finish(struct script *script, struct error *error)
{
    assert_int_equal(poll(&(struct pollfd){engine_finished_fd(script->engine), POLLIN, 0}, 1, PATIENCE_MS),
                     1);
    return engine_stop(script->engine, error);
}

static void check_and_destroy(struct script *script)
{
    engine_destroy(script->engine);
    assert_int_equal(script->burst_end, 0);
    assert_int_equal(script->broken_promises, 0);
}

#define AWAIT(condition)                                      \
    for (unsigned waited_ms = 0; !(condition); waited_ms++) { \
        assert_true(waited_ms < PATIENCE_MS);                 \
        usleep(1000);                                         \
    }

static void in_lockstep_every_frame_goes_out_in_time(void **state)
{
    (void)state;
    struct script script = {.lockstep = true, .lead = 2800, .frames = 50};
    const struct engine_stats *stats = start(&script);
    struct error error;
    assert_true(finish(&script, &error));
    assert_int_equal(stats->frames, 50);
    assert_in_range(script.preambles, 48, 50);
    assert_int_equal(script.late, 0);
    assert_int_equal(stats->margin.count, script.spans);
    assert_true(stats->margin.max <= 3 * 617 - 500 + 170); /* Tproc and the two gaps, less the lead */
    check_and_destroy(&script);
}

static void a_gap_loses_its_subframes_and_keeps_the_frame(void **state)
{
    (void)state;
    struct script script = {
        .lockstep = true, .gap_at = START + 10 * FRAME, .gap = 10 * FRAME + 777, .frames = 40};
    const struct engine_stats *stats = start(&script);
    struct error error;
    assert_true(finish(&script, &error));
    assert_in_range(stats->subframes_lost, 80, 84);
    assert_int_equal(stats->clock_restarts, 0);
    assert_in_range(script.preambles_after_gap, 19, 20);
    check_and_destroy(&script);
}

static void a_jump_of_days_is_not_stepped_through(void **state)
{
    (void)state;
    struct script script = {
        .lockstep = true, .gap_at = START + 10 * FRAME, .gap = INT64_C(500000) * RATE_HZ + 5, .frames = 30};
    const struct engine_stats *stats = start(&script);
    struct error error;
    assert_true(finish(&script, &error));
    assert_int_equal(stats->clock_restarts, 1);
    assert_in_range(script.preambles_after_gap, 18, 21);
    check_and_destroy(&script);
}

static void a_failed_radio_ends_the_run_with_its_reason(void **state)
{
    (void)state;
    struct script script = {.lockstep = true, .fail_at = START + 5 * FRAME};
    start(&script);
    struct error error;
    assert_false(finish(&script, &error));
    assert_string_equal(error.message, "unplugged");
    check_and_destroy(&script);
}

static void no_burst_stays_open_when_samples_stop(void **state)
{
    (void)state;
    /* By then the next frame's first subframes have been handed over, and more were to follow. */
    struct script script = {.hang_at = 80 * FRAME - FRAME / 5};
    start(&script);
    AWAIT(script.time > script.hang_at - FRAME / 8);
    usleep(20000);
    AWAIT(script.burst_end == 0);
    check_and_destroy(&script);
}

static void late_subframes_are_dropped_and_load_is_shed(void **state)
{
    (void)state;
    struct script script = {.lead = RATE_HZ / 1000000.0 * 2300};
    const struct engine_stats *stats = start(&script);
    AWAIT(stats->load_percent > 0 && stats->load_percent < 100);
    assert_in_range(stats->max_iterations, 1, 4);
    assert_true(stats->deadlines_missed > 0);
    assert_int_equal(script.spans, 0);
    struct error advice;
    assert_false(engine_tproc_suffices(script.engine, &advice));
    assert_non_null(strstr(advice.message, "Tproc 3 leaves 1851 us"));
    check_and_destroy(&script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(in_lockstep_every_frame_goes_out_in_time),
        cmocka_unit_test(a_gap_loses_its_subframes_and_keeps_the_frame),
        cmocka_unit_test(a_jump_of_days_is_not_stepped_through),
        cmocka_unit_test(a_failed_radio_ends_the_run_with_its_reason),
        cmocka_unit_test(no_burst_stays_open_when_samples_stop),
        cmocka_unit_test(late_subframes_are_dropped_and_load_is_shed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
