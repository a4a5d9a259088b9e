/* Replaces what one station of a running cell receives, for a moment and then for longer than a session
 * lasts. */
#include <float.h>
#include <math.h>

#include "base/rng.h"
#include "base/util.h"
#include "daemon/lab/run.h"
#include "tests/support/test.h"

enum damage { NOT_A_NUMBER, INFINITE, HUGE_NOISE, FULL_SCALE_NOISE, FULL_SCALE_DC, STRAY_NANS, NO_DAMAGE };
enum { BRIEF_FRAMES = 3, LONG_FRAMES = 90, RECOVERY_FRAMES = 500, STRAY_SPACING = 997, PROOF_PACKETS = 2 };

struct fault {
    enum damage damage;
    struct rng rng;
    uint64_t samples;
};

static void spoil(void *context, int64_t time, const struct rx_buffers *buffers, size_t count)
{
    struct fault *fault = context;
    cf32 *samples = buffers->samples[0][0];
    for (size_t n = 0; n < count && fault->damage != NO_DAMAGE; n++, fault->samples++) {
        const uint64_t signs = rng_next(&fault->rng);
        const cf32 noise = (signs & 1 ? 1 : -1) + I * (signs & 2 ? 1 : -1);
        const cf32 values[] = {
            [NOT_A_NUMBER] = NAN,           [INFINITE] = signs & 1 ? INFINITY : -INFINITY,
            [HUGE_NOISE] = noise * FLT_MAX, [FULL_SCALE_NOISE] = noise,
            [FULL_SCALE_DC] = 1 - I,        [STRAY_NANS] = (time + n) % STRAY_SPACING ? samples[n] : NAN,
        };
        samples[n] = values[fault->damage];
    }
}

static void run_frames(struct lab_run *run, unsigned frames)
{
    struct error error;
    while (frames-- > 0)
        if (!lab_run_frame(run, &error))
            fail_msg("%s", error.message);
}

static struct flow_results flow_of(const struct lab_run *run, unsigned flow)
{
    struct flow_results results;
    lab_run_flow(run, flow, &results);
    assert_int_equal(results.corrupted + results.duplicated + results.reordered, 0);
    return results;
}

static void await_traffic(struct lab_run *run)
{
    unsigned frames = 0;
    for (unsigned flow = 0; flow < lab_run_config(run)->flow_count; flow++) {
        const uint64_t wanted = flow_of(run, flow).delivered + PROOF_PACKETS;
        for (; flow_of(run, flow).delivered < wanted; run_frames(run, 1))
            assert_true(frames++ < RECOVERY_FRAMES);
    }
}

static void test_a_station_recovers(void **state)
{
    static struct config_errors errors;
    struct lab_config lab;
    struct error error;
    assert_true(lab_load(&lab, ROUND_PATH, NULL, &errors));
    lab.event_count = 0;
    lab.frames = UINT16_MAX;
    struct fault fault = {NO_DAMAGE, rng_seeded(1, 0), 0};
    const struct lab_tap tap = {.station = lab_find_station(&lab, *state), .take = spoil, .context = &fault};
    struct lab_run *run = lab_run_create(&lab, &(struct lab_run_options){.threads = 1, .tap = tap}, &error);
    assert_non_null(run);
    await_traffic(run);
    for (unsigned turn = 0; turn < 2 * NO_DAMAGE; turn++) {
        fault.damage = turn / 2;
        run_frames(run, turn % 2 ? LONG_FRAMES : BRIEF_FRAMES);
        fault.damage = NO_DAMAGE;
        await_traffic(run);
    }
    assert_true(fault.samples > (uint64_t)NO_DAMAGE * LONG_FRAMES * lab_run_geometry(run)->frame_samples);
    assert_true(flow_of(run, 0).dropped > 0);
    lab_run_destroy(run);
    lab_free(&lab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        {.name = "a base station recovers", .test_func = test_a_station_recovers, .initial_state = "bs"},
        {.name = "a relay recovers", .test_func = test_a_station_recovers, .initial_state = "rs"},
        {.name = "a mobile recovers", .test_func = test_a_station_recovers, .initial_state = "far"},
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
