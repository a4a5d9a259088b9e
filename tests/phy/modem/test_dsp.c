/* Each vector level's loops against the plain C ones, and those against their definitions. */
#include <string.h>

#include "phy/dsp/dsp.h"
#include "phy/dsp/statistics.h"
#include "tests/phy/modem/fixture.h"

enum { MOST = 70, ROOM = MOST + 1, INPUTS = 10, ROWS = 5 };

/* Whatever a call writes or returns. Each array has one element more, which must stay as it was. */
struct outputs {
    cf32 values[12][ROOM];
    float reals[4][ROOM];
    cf32 sums[8];
};

struct inputs {
    cf32 values[INPUTS][MOST];
    float reals[ROWS][MOST];
};

static void draw(struct inputs *in, uint64_t seed)
{
    struct rng rng = rng_seeded(seed, 0);
    for (size_t i = 0; i < MOST; i++) {
        for (size_t row = 0; row < INPUTS; row++)
            in->values[row][i] = (float)rng_gaussian(&rng) + I * (float)rng_gaussian(&rng);
        for (size_t row = 0; row < ROWS; row++)
            in->reals[row][i] = 0.1F + (float)rng_uniform(&rng);
    }
}

static struct dsp_tones tones_of(const struct inputs *in, size_t count, unsigned antennas)
{
    const cf32(*v)[MOST] = in->values;
    return (struct dsp_tones){.count = count,
                              .antennas = antennas,
                              .time = 0.3F,
                              .received = {v[0], v[1]},
                              .mean = {{v[2], v[3]}, {v[4], v[5]}},
                              .slope = {{v[6], v[7]}, {v[8], v[9]}},
                              .inverse_noise = in->reals[0]};
}

static void run_all(const struct dsp *dsp, const struct inputs *in, size_t count, struct outputs *out)
{
    const cf32 *a = in->values[0];
    const cf32 *b = in->values[1];
    const struct dsp_ramp ramp = {1234.3, 0.4871, 1.5F};
    memset(out, 0x3F, sizeof *out);
    dsp->rotate(out->values[0], a, count, ramp);
    const struct dsp_moments moments = dsp->take(out->values[1], a, count, 0.25F - I, ramp);
    dsp->scale(out->values[2], a, count, -3);
    dsp->add(out->values[3], a, b, count, 2 + I);
    dsp->multiply(out->values[4], a, b, count);
    dsp->despread(out->values[5], a, b, count);
    dsp->combine(out->values[6], count, a, ROWS, in->reals[0], MOST);
    dsp->keep_above(out->values[7], in->reals[1], count, 0.6F, 2);
    dsp->powers(out->reals[0], a, count, false);
    const struct dsp_peak peak = dsp->powers(out->reals[0], b, count, true);
    const cf32 sums[] = {moments.sum,
                         moments.energy,
                         peak.highest,
                         peak.total,
                         dsp->correlate(a, b, count),
                         dsp->energy(a, count),
                         dsp->mean_below(in->reals[2], count, 0.7F)};
    memcpy(out->sums, sums, sizeof sums);
    for (unsigned streams = 1; streams <= MAX_ANTENNAS; streams++) {
        struct dsp_tones tones = tones_of(in, count, 2);
        for (unsigned stream = 0; stream < streams; stream++) {
            tones.points[stream] = out->values[7 + streams + stream];
            tones.snr[stream] = out->reals[streams + stream];
        }
        dsp->equalise[streams - 1](&tones);
    }
}

static void test_every_level_agrees_with_plain_c_at_every_length(void **state)
{
    (void)state;
    enum { FLOATS = sizeof(struct outputs) / sizeof(float) };
    for (enum cpu_level level = CPU_PORTABLE + 1; level < CPU_LEVELS; level++) {
        for (size_t count = 0; cpu_supports(level) && count <= MOST; count++) {
            struct inputs in;
            struct outputs out;
            float expected[FLOATS];
            float actual[FLOATS];
            draw(&in, count);
            run_all(dsp_for(CPU_PORTABLE), &in, count, &out);
            memcpy(expected, &out, sizeof out);
            run_all(dsp_for(level), &in, count, &out);
            memcpy(actual, &out, sizeof out);
            for (size_t i = 0; i < FLOATS; i++)
                assert_near(actual[i], expected[i], 1e-4 * (1 + fabsf(expected[i])));
        }
    }
}

static void test_the_oscillator_stays_true_over_a_symbol(void **state)
{
    (void)state;
    enum { COUNT = 2304 };
    static cf32 values[COUNT];
    for (enum cpu_level level = CPU_PORTABLE; level < CPU_LEVELS && cpu_supports(level); level++) {
        for (size_t i = 0; i < COUNT; i++)
            values[i] = 1;
        dsp_for(level)->rotate(values, values, COUNT, (struct dsp_ramp){7000.1, 0.50123, 1});
        for (size_t i = 0; i < COUNT; i++)
            assert_near(cabs(values[i] - cexp(2 * M_PI * I * (7000.1 + 0.50123 * (double)i))), 0, 1e-3);
    }
}

/* Unbiased: a stream's own point comes through whole, and the rest is what its SNR says. */
static void test_two_streams_are_separated_without_bias(void **state)
{
    (void)state;
    struct inputs in;
    draw(&in, 1);
    struct dsp_tones tones = tones_of(&in, MOST, 2);
    cf32 responses[4][2][MOST]; /* to each stream's channel, and to each antenna alone */
    float snr[2][MOST];
    tones.time = 0;
    for (unsigned probe = 0; probe < 4; probe++) {
        for (unsigned i = 0; i < 2; i++) {
            for (size_t tone = 0; tone < MOST; tone++)
                in.values[i][tone] = probe < 2 ? tones.mean[i][probe][tone] : (cf32)(probe - 2 == i);
            tones.points[i] = responses[probe][i];
            tones.snr[i] = snr[i];
        }
        dsp_for(CPU_PORTABLE)->equalise[1](&tones);
    }
    for (unsigned s = 0; s < 2; s++) {
        for (size_t i = 0; i < MOST; i++) {
            const float noise =
                (dsp_power(responses[2][s][i]) + dsp_power(responses[3][s][i])) / in.reals[0][i];
            assert_near(cabsf(responses[s][s][i] - 1), 0, 1e-4);
            assert_near((dsp_power(responses[!s][s][i]) + noise) * snr[s][i], 1, 1e-3);
        }
    }
}

static void test_statistics_match_closed_forms(void **state)
{
    (void)state;
    assert_near(chance_of_share(0.5, 1, 6), 1.0 / 32, 1e-12);
    assert_near(chance_of_share(0.75, 2, 4), 10.0 / 64, 1e-12);
    assert_near(chance_of_share(NAN, 2, 4), 1, 0);
    const double level = 2 * noise_level(10, 2);
    assert_near(log((1 + level) * exp(-level)), -10, 0.1);
    struct capacity capacity = {0};
    for (unsigned i = 0; i < 1000; i++)
        capacity_add(&capacity, i % 2 ? 9999 : 0);
    assert_near(capacity_snr_db(&capacity), 10 * log10(99), 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_level_agrees_with_plain_c_at_every_length),
        cmocka_unit_test(test_the_oscillator_stays_true_over_a_symbol),
        cmocka_unit_test(test_two_streams_are_separated_without_bias),
        cmocka_unit_test(test_statistics_match_closed_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
