#include "tests/radio/rig.h"

#include <ftw.h>
#include <stdlib.h>

#include "radio/clock.h"

enum { PERIOD = 1000, EDGE = 64, MAX_STEP = 14000, TALK_STEPS = 3 };
#define RIG_TIMEOUT_S 30.0
#define GOOD_ERROR 3e-4 /* -35 dB */

#ifdef __SANITIZE_THREAD__
/* ThreadSanitizer cannot see the atomics by which libzmq hands messages between its threads. */
const char *__tsan_default_suppressions(void);
const char *__tsan_default_suppressions(void)
{
    return "called_from_lib:libzmq.so.5\n";
}
#endif

static const char *const names[] = {"a", "b"};
static cf32 wave[MAX_ANTENNAS][PERIOD + MAX_STEP];

/* Tones out to both edges of the occupied band. */
static void make_waves(void)
{
    static const int cycles[MAX_ANTENNAS][3] = {{-420, 37, 391}, {-333, -8, 419}};
    for (size_t i = 0; i < MAX_ANTENNAS * ARRAY_SIZE(wave[0]); i++) {
        const size_t time = i / MAX_ANTENNAS;
        cf32 sum = 0;
        for (size_t tone = 0; tone < 3; tone++)
            sum += (cf32)cexp(2 * I * M_PI * cycles[i % MAX_ANTENNAS][tone] * (double)time / PERIOD);
        wave[i % MAX_ANTENNAS][time] = sum * NOMINAL_RMS / 2;
    }
}

static void build(struct rig *rig)
{
    struct error error;
    rig->air = air_create(&rig->config, &error);
    assert_true(air_add_port(rig->air, &(struct air_port_config){.name = "a"}, &error));
    assert_true(air_add_port(rig->air, &(struct air_port_config){.name = "b"}, &error));
    assert_true(
        air_add_link(rig->air, &(struct air_link_config){.a = "a", .b = "b", .snr_db = RIG_SNR_DB}, &error));
    rig->hub = air_hub_create(rig->air, false, &error);
    rig->server = air_server_start(rig->hub, rig->endpoint, RIG_TIMEOUT_S, &error);
    assert_non_null(rig->server);
}

static void demolish(const struct rig *rig)
{
    air_server_stop(rig->server);
    air_hub_destroy(rig->hub);
    air_destroy(rig->air);
}

void rig_start(struct rig *rig, struct air_config config)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_waves);
    *rig = (struct rig){.config = config, .folder = "/tmp/mrbs-rig-XXXXXX"};
    assert_non_null(mkdtemp(rig->folder));
    snprintf(rig->endpoint, sizeof rig->endpoint, "ipc://%s/air", rig->folder);
    build(rig);
}

void rig_restart(struct rig *rig)
{
    demolish(rig);
    build(rig);
}

static int remove_entry(const char *path, const struct stat *status __attribute__((unused)),
                        int kind __attribute__((unused)), struct FTW *place __attribute__((unused)))
{
    return remove(path);
}

void rig_stop(struct rig *rig)
{
    demolish(rig);
    assert_int_equal(nftw(rig->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS), 0);
}

struct radio_params rig_params(const struct rig *rig, unsigned side)
{
    struct radio_params params = {.name = names[side],
                                  .rate_hz = rig->config.rate_hz,
                                  .antennas = rig->config.antennas,
                                  .frequency_hz = {rig->config.frequency_hz[0], rig->config.frequency_hz[1]},
                                  .hub = rig->hub};
    params.sends[side % rig->config.carriers] = true;
    params.receives[!side % rig->config.carriers] = true;
    return params;
}

struct radio *rig_open(const struct rig *rig, unsigned side, bool remote)
{
    struct radio_config config = RADIO_CONFIG_DEFAULTS;
    config.timeout_s = RIG_TIMEOUT_S;
    snprintf(config.connect, sizeof config.connect, "%s", remote ? rig->endpoint : "");
    const struct radio_params params = rig_params(rig, side);
    struct error error;
    struct radio *radio = radio_open(&config, &params, &error);
    if (!radio)
        fail_msg("%s", error.message);
    return radio;
}

void rig_await_running(const struct rig *rig, unsigned remotes)
{
    const double until_s = radio_clock_s() + RIG_TIMEOUT_S;
    while (air_server_status(rig->server).running != remotes && radio_clock_s() < until_s)
        radio_sleep_s(0.002);
}

struct listening {
    cf32 samples[MAX_ANTENNAS][MAX_STEP];
    int64_t step_samples, whole_from;
    unsigned good_steps[RIG_MAX_FRAMES];
};

static bool talks_in(unsigned side, int64_t step)
{
    return step % RIG_STEPS / 4 == side && step % 4 < TALK_STEPS;
}

static bool arrived_exactly(struct talker *talker, const struct listening *ear, int64_t step)
{
    const unsigned antennas = talker->rig->config.antennas;
    const size_t count = (size_t)ear->step_samples - 2 * EDGE;
    const size_t phase = (size_t)(step * ear->step_samples + EDGE) % PERIOD;
    for (unsigned rx = 0; rx < antennas; rx++) {
        cf32 expected[MAX_STEP];
        for (size_t i = 0; i < count; i++)
            expected[i] = wave[rx][phase + i] + (antennas > 1 ? I * wave[!rx][phase + i] : 0);
        const double gain = creal(fixture_gain(ear->samples[rx] + EDGE, expected, count));
        const double signal = gain * gain * fixture_power(expected, count);
        for (size_t i = 0; i < count; i++)
            expected[i] = ear->samples[rx][EDGE + i] - (float)gain * expected[i];
        if (gain <= 0 || fixture_power(expected, count) > GOOD_ERROR * signal)
            return false;
        talker->gain = gain / fixture_link_gain(RIG_SNR_DB);
    }
    return true;
}

static void judge(struct talker *talker, struct listening *ear, int64_t step)
{
    const int64_t frame = step / RIG_STEPS;
    const bool loud = fixture_power(ear->samples[0] + EDGE, (size_t)ear->step_samples - 2 * EDGE) > 5e-4;
    if (!talks_in(!talker->side, step)) {
        talker->stray += loud;
        return;
    }
    talker->heard[frame] |= loud;
    ear->good_steps[frame] += arrived_exactly(talker, ear, step);
    talker->good[frame] = ear->good_steps[frame] == TALK_STEPS;
}

static enum radio_status talk(struct talker *talker, int64_t step, int64_t step_samples)
{
    const unsigned carrier = talker->side % talker->rig->config.carriers;
    const int64_t time = step * step_samples;
    const struct tx_span span = {
        time, (size_t)step_samples, {wave[0] + time % PERIOD, wave[1] + time % PERIOD}};
    enum radio_status status = RADIO_OK;
    if (talks_in(talker->side, step))
        status = radio_send(talker->radio, carrier, &span, &talker->error);
    if (status == RADIO_OK || status == RADIO_DROPPED)
        status = radio_idle_until(talker->radio, carrier, time + step_samples, &talker->error);
    return status == RADIO_DROPPED ? RADIO_OK : status;
}

/* Receives up to the end of a step. After a gap that is a later step, and not a whole one. */
static enum radio_status listen_to_step(struct talker *talker, struct listening *ear, int64_t *time)
{
    const unsigned carrier = !talker->side % talker->rig->config.carriers;
    do {
        const int64_t filled = *time % ear->step_samples;
        struct rx_buffers buffers = {0};
        for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++)
            buffers.samples[carrier][antenna] = ear->samples[antenna] + filled;
        struct radio_block block;
        const enum radio_status status = radio_receive(
            talker->radio, &buffers, (size_t)(ear->step_samples - filled), &block, &talker->error);
        if (status != RADIO_OK)
            return status;
        if (talker->first_time < 0)
            talker->first_time = block.time;
        if (block.time != *time)
            ear->whole_from = block.time + (int64_t)block.count;
        *time = block.time + (int64_t)block.count;
    } while (*time % ear->step_samples);
    return RADIO_OK;
}

void talker_run(struct talker *talker)
{
    struct listening *ear = calloc(1, sizeof *ear);
    ear->step_samples = talker->rig->config.rate_hz / (200 * RIG_STEPS);
    if (talker->remotes)
        rig_await_running(talker->rig, talker->remotes);
    talker->first_time = -1;
    for (int64_t time = 0; (talker->status = listen_to_step(talker, ear, &time)) == RADIO_OK;) {
        const int64_t step = time / ear->step_samples - 1;
        if (step >= (int64_t)talker->frames * RIG_STEPS)
            break;
        if (ear->whole_from <= step * ear->step_samples && step < (int64_t)RIG_MAX_FRAMES * RIG_STEPS)
            judge(talker, ear, step);
        if (talker->each_step)
            talker->each_step(talker, step);
        talker->status = talk(talker, step + 2, ear->step_samples);
        if (talker->status != RADIO_OK)
            break;
    }
    free(ear);
}

static void *run_and_close(void *argument)
{
    struct talker *talker = argument;
    talker_run(talker);
    radio_close(talker->radio);
    return NULL;
}

void talker_start(struct talker *talker)
{
    assert_int_equal(pthread_create(&talker->thread, NULL, run_and_close, talker), 0);
}

void talker_join(struct talker *talker)
{
    pthread_join(talker->thread, NULL);
    if (talker->status != RADIO_OK)
        fail_msg("the talker stopped with status %d: %s", talker->status, talker->error.message);
}

unsigned talker_count(const bool *frames, unsigned from, unsigned to)
{
    unsigned count = 0;
    for (unsigned frame = from; frame < to; frame++)
        count += frames[frame];
    return count;
}
