/* The stepped air: levels, delays, offsets, fading, deafness and repeatability. */
#include <stdlib.h>
#include <string.h>

#include "tests/radio/fixture.h"

enum { N = 16384, START = 1000 };

static cf32 sent[MAX_ANTENNAS][N], heard[MAX_ANTENNAS][N], other[MAX_ANTENNAS][N];

static struct air *pair(unsigned antennas, struct air_link_config link, struct air_port_config b)
{
    const struct air_config config = fixture_air_config(antennas, 1);
    struct error error;
    struct air *air = air_create(&config, &error);
    strcpy(b.name, "b");
    strcpy(link.a, "a");
    strcpy(link.b, "b");
    assert_true(air_add_port(air, &(struct air_port_config){.name = "a"}, &error));
    assert_true(air_add_port(air, &b, &error));
    assert_true(air_add_port(air, &(struct air_port_config){.name = "unlinked"}, &error));
    assert_true(air_add_link(air, &link, &error));
    return air;
}

static struct air *plain(struct air_link_config link)
{
    return pair(1, link, (struct air_port_config){.ppm = 0});
}

static void send_at(struct air *air, unsigned port, int64_t time, size_t count)
{
    assert_int_equal(air_write(air, port, 0, &(struct tx_span){time, count, {sent[0], sent[1]}}),
                     AIR_WRITTEN);
}

static void listen_at(struct air *air, unsigned port, int64_t time, size_t count)
{
    air_read(air, port, time, count, &(struct rx_buffers){{{heard[0], heard[1]}}});
}

/* The gain from one port to the other of a tone sent at an air time, each end on its own clock. */
static double complex probe(struct air *air, unsigned from, int64_t air_time, double cycles_per_sample)
{
    const int64_t time = air_port_time(air, from, air_time);
    fixture_tone(sent[0], time, 1200, cycles_per_sample);
    air_reset_port(air, from, time);
    air_reset_port(air, !from, 0);
    send_at(air, from, time, 1200);
    const int64_t there = air_port_time(air, !from, air_time) + 500;
    listen_at(air, !from, there, 256);
    fixture_tone(other[0], there, 256, cycles_per_sample);
    return fixture_gain(heard[0], other[0], 256);
}

static void noise_is_white_gaussian_and_independent(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 40});
    fixture_tone(sent[0], 0, N, 0.1);
    send_at(air, 0, 0, N);
    double power = 0;
    double beyond = 0;
    enum { ROUNDS = 32 };
    for (int64_t round = 0; round < ROUNDS; round++) {
        memcpy(other[0], heard[0], sizeof heard[0]);
        listen_at(air, 2, round * N, N);
        power += fixture_power(heard[0], N) / ROUNDS;
        for (size_t i = 0; i < N; i++)
            beyond += crealf(heard[0][i]) > 3 * AIR_NOISE_RMS / M_SQRT2;
    }
    assert_near(power / (AIR_NOISE_RMS * AIR_NOISE_RMS), 1, 0.01);
    assert_near(beyond / (ROUNDS * N), 0.00135, 0.0002);
    for (size_t lag = 1; lag <= 4096; lag = lag < 64 ? lag + 1 : 2 * lag)
        assert_near(cabs(fixture_gain(heard[0] + lag, heard[0], N - lag)), 0, 0.035);
    assert_near(cabs(fixture_gain(heard[0], other[0], N)), 0, 0.035);
    air_read(air, 1, (int64_t)(ROUNDS - 1) * N, N, &(struct rx_buffers){{{other[0]}}});
    assert_near(cabs(fixture_gain(heard[0], other[0], N)), 0, 0.035);
    air_destroy(air);
}

static void snr_is_per_occupied_subcarrier_and_can_change(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 45});
    struct error error;
    assert_true(air_set_snr(air, "b", "a", 9000, 20, &error));
    assert_true(air_set_snr(air, "a", "b", 5001, 30, &error));
    fixture_tone(sent[0], 0, N, 0.1);
    send_at(air, 0, 0, N);
    listen_at(air, 1, 0, N);
    const size_t edges[] = {0, 5001, 9000, N};
    const double expected_db[] = {45, 30, 20};
    for (size_t i = 0; i < 3; i++) {
        const double power = fixture_power(heard[0] + edges[i], edges[i + 1] - edges[i]);
        assert_near(10 * log10((power / pow(AIR_NOISE_RMS, 2) - 1) / FIXTURE_OCCUPIED), expected_db[i], 0.1);
    }
    assert_true(cabsf(heard[0][5000]) > 4 * cabsf(heard[0][5001]));
    air_destroy(air);
}

static void distance_delays_by_fractions_of_a_sample(UNUSED_STATE)
{
    for (int metres = 0; metres <= 5000; metres += 625) {
        struct air *air = plain((struct air_link_config){.snr_db = 60, .distance_m = metres});
        const double delay = metres / 299792458.0 * FIXTURE_RATE;
        for (int k = -3; k <= 3; k++) {
            const double complex expected = fixture_link_gain(60) * cexp(-2 * I * M_PI * 0.14 * k * delay);
            assert_near(cabs(probe(air, k & 1, START, 0.14 * k) / expected - 1), 0, 0.008);
        }
        air_destroy(air);
    }
}

static double offset_hz(struct air *air, unsigned from)
{
    probe(air, from, START, 0);
    return carg(fixture_gain(heard[0] + 64, heard[0], 192)) / (2 * M_PI * 64) * FIXTURE_RATE;
}

static void offsets_are_opposite_in_the_two_directions(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 70, .cfo_hz = 900});
    assert_near(offset_hz(air, 0), 900, 3);
    assert_near(offset_hz(air, 1), -900, 3);
    air_destroy(air);
    air = pair(1, (struct air_link_config){.snr_db = 70}, (struct air_port_config){.ppm = 5});
    assert_near(offset_hz(air, 0), -5e-6 * FIXTURE_DL_HZ, 5);
    assert_near(offset_hz(air, 1), 5e-6 * FIXTURE_DL_HZ, 5);
    air_destroy(air);
}

static void a_fast_clock_hears_things_later_and_later(UNUSED_STATE)
{
    struct air *air = pair(1, (struct air_link_config){.snr_db = 45}, (struct air_port_config){.ppm = 5});
    const int64_t hour = INT64_C(3600) * FIXTURE_RATE;
    const int64_t drifted = hour + hour / 200000;
    assert_int_equal(air_port_time(air, 1, hour), drifted);
    assert_int_equal(air_time_at_port(air, 1, drifted), hour);
    sent[0][0] = 1;
    air_reset_port(air, 0, hour);
    send_at(air, 0, hour, 1);
    listen_at(air, 1, drifted - 1, 3);
    assert_near(cabsf(heard[0][1]), fixture_link_gain(45), 0.01);
    assert_near(cabsf(heard[0][0]) + cabsf(heard[0][2]), 0, 0.02);
    air_destroy(air);
}

static void fading_is_rayleigh_reciprocal_and_follows_the_doppler_shift(UNUSED_STATE)
{
    enum { DRAWS = 1500 };
    for (enum air_channel channel = AIR_PED_B; channel <= AIR_VEH_A; channel++) {
        struct air *air = plain((struct air_link_config){.snr_db = 70, .channel = channel, .speed_kmh = 60});
        const double doppler_hz = 60 / 3.6 / 299792458.0 * FIXTURE_DL_HZ;
        const int64_t lag = llrint(1.5 / (2 * M_PI * doppler_hz) * FIXTURE_RATE);
        double power = 0;
        double deep = 0;
        double complex correlation = 0;
        for (int64_t i = 1; i <= DRAWS; i++) {
            const double complex gain = probe(air, 0, i * 300007, 0.2) / fixture_link_gain(70);
            assert_near(cabs(gain - probe(air, 1, i * 300007, 0.2) / fixture_link_gain(70)), 0, 0.002);
            correlation += conj(gain) * probe(air, 0, i * 300007 + lag, 0.2) / fixture_link_gain(70) / DRAWS;
            power += pow(cabs(gain), 2) / DRAWS;
            deep += (pow(cabs(gain), 2) < 0.1) / (double)DRAWS;
        }
        assert_near(power, 1, 0.08);
        assert_near(deep, 1 - exp(-0.1), 0.025);
        assert_near(creal(correlation), j0(1.5), 0.08);
        air_destroy(air);
    }
}

static void echoes_have_the_itu_delays_and_powers(UNUSED_STATE)
{
    enum { DRAWS = 1200 };
    static const double profiles[][6][2] = {
        {{0, 0}, {200, -0.9}, {800, -4.9}, {1200, -8}, {2300, -7.8}, {3700, -23.9}},
        {{0, 0}, {310, -1}, {710, -9}, {1090, -10}, {1730, -15}, {2510, -20}},
    };
    for (enum air_channel channel = AIR_PED_B; channel <= AIR_VEH_A; channel++) {
        struct air *air = plain((struct air_link_config){.snr_db = 70, .channel = channel, .speed_kmh = 120});
        for (int step = 1; step <= 9; step *= 3) {
            const double apart_hz = step * 200e3;
            double complex expected = 0;
            double total = 0;
            for (size_t echo = 0; echo < 6; echo++) {
                const double *tap = profiles[channel - AIR_PED_B][echo];
                expected += pow(10, tap[1] / 10) * cexp(-2 * I * M_PI * apart_hz * tap[0] * 1e-9);
                total += pow(10, tap[1] / 10);
            }
            double complex correlation = 0;
            for (int64_t i = 1; i <= DRAWS; i++)
                correlation +=
                    probe(air, 0, i * 300007, apart_hz / FIXTURE_RATE) * conj(probe(air, 0, i * 300007, 0));
            assert_near(cabs(correlation / DRAWS / pow(fixture_link_gain(70), 2) - expected / total), 0,
                        0.08);
        }
        air_destroy(air);
    }
}

static void the_four_paths_between_two_antennas_fade_apart(UNUSED_STATE)
{
    enum { DRAWS = 1500, COUNT = 256 };
    struct air *air = pair(2, (struct air_link_config){.snr_db = 70, .channel = AIR_VEH_A, .speed_kmh = 120},
                           (struct air_port_config){.ppm = 0});
    fixture_tone(sent[0], 0, 1200, 0);
    fixture_tone(sent[1], 0, 1200, 1.0 / COUNT);
    double complex covariance[4][4] = {{0}};
    for (int64_t time = 300007; time <= (int64_t)DRAWS * 300007; time += 300007) {
        air_reset_port(air, 0, time);
        send_at(air, 0, time, 1200);
        listen_at(air, 1, time + COUNT, COUNT);
        double complex h[4];
        for (size_t i = 0; i < 4; i++)
            h[i] = fixture_gain(heard[i / 2], sent[i % 2], COUNT) / fixture_link_gain(70);
        for (size_t i = 0; i < 16; i++)
            covariance[i / 4][i % 4] += h[i / 4] * conj(h[i % 4]) / DRAWS;
    }
    for (size_t i = 0; i < 16; i++)
        assert_near(cabs(covariance[i / 4][i % 4]), i / 4 == i % 4, 0.12);
    air_destroy(air);
}

static void senders_30_db_apart_add_and_fdd_deafens_one_carrier(UNUSED_STATE)
{
    const struct air_config config = fixture_air_config(1, 2);
    struct error error;
    struct air *air = air_create(&config, &error);
    assert_true(air_add_port(air, &(struct air_port_config){.name = "relay"}, &error));
    assert_true(air_add_port(air, &(struct air_port_config){.name = "near"}, &error));
    assert_true(air_add_port(air, &(struct air_port_config){.name = "far"}, &error));
    assert_true(air_add_link(air, &(struct air_link_config){"relay", "near", .snr_db = 50}, &error));
    assert_true(air_add_link(air, &(struct air_link_config){"relay", "far", .snr_db = 20}, &error));
    fixture_tone(sent[0], 0, N, 0.125);
    fixture_tone(sent[1], 0, N, -0.25);
    air_write(air, 0, 0, &(struct tx_span){0, N, {sent[0]}});
    for (unsigned i = 0; i < 4; i++)
        air_write(air, 1 + i / 2, i % 2, &(struct tx_span){0, N, {sent[i / 2]}});
    air_read(air, 0, 0, N, &(struct rx_buffers){{{other[0]}, {heard[0]}}});
    assert_near(cabs(fixture_gain(heard[0], sent[0], N)) / fixture_link_gain(50), 1, 0.005);
    assert_near(cabs(fixture_gain(heard[0], sent[1], N)) / fixture_link_gain(20), 1, 0.005);
    assert_near(sqrt(fixture_power(other[0], N)) / AIR_NOISE_RMS, 1, 0.02);
    air_destroy(air);
}

static void a_sender_as_far_ahead_as_allowed_overwrites_nothing(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 70, .distance_m = AIR_MAX_DISTANCE_M});
    const double delay = AIR_MAX_DISTANCE_M / 299792458.0 * FIXTURE_RATE;
    const double complex expected = fixture_link_gain(70) * cexp(-2 * I * M_PI * 0.1234 * delay);
    for (int64_t time = 0, written = 0; time < (int64_t)10 * FIXTURE_AHEAD; time += FIXTURE_STEP) {
        listen_at(air, 0, time, FIXTURE_STEP);
        for (; written < time + FIXTURE_STEP + FIXTURE_AHEAD; written += FIXTURE_STEP) {
            fixture_tone(sent[0], written, FIXTURE_STEP, 0.1234);
            air_write(air, 0, 0, &(struct tx_span){written, FIXTURE_STEP, {sent[0]}});
        }
        listen_at(air, 1, time, FIXTURE_STEP);
        fixture_tone(other[0], time, FIXTURE_STEP, 0.1234);
        for (size_t i = 0; time > FIXTURE_STEP && i < FIXTURE_STEP; i++)
            assert_near(cabs(heard[0][i] / other[0][i] / expected - 1), 0, 0.01);
    }
    air_destroy(air);
}

static void two_antennas_mix_through_an_orthogonal_matrix(UNUSED_STATE)
{
    struct air *air = pair(2, (struct air_link_config){.snr_db = 45}, (struct air_port_config){.ppm = 0});
    fixture_tone(sent[0], 0, N, 0.125);
    fixture_tone(sent[1], 0, N, -0.25);
    send_at(air, 0, 0, N);
    listen_at(air, 1, 0, N);
    double complex h[2][2];
    for (size_t i = 0; i < 4; i++) {
        h[i / 2][i % 2] = fixture_gain(heard[i / 2], sent[i % 2], N) / fixture_link_gain(45);
        assert_near(cabs(h[i / 2][i % 2]), 1, 0.002);
    }
    assert_near(cabs(h[0][0] * h[1][1] - h[0][1] * h[1][0]), 2, 0.005);
    air_destroy(air);
}

static void a_sender_is_deaf_for_its_burst_and_the_turnarounds(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 45});
    fixture_tone(sent[0], 0, N, 0.1);
    send_at(air, 0, 0, N);
    send_at(air, 1, 2000, 500);
    send_at(air, 1, 2600, 400);
    listen_at(air, 1, 0, N);
    for (size_t i = 0; i < N; i++)
        assert_int_equal(cabsf(heard[0][i]) < 0.01F, i >= 2000 - 224 && i < 3000 + 224);
    air_destroy(air);
}

static void a_port_has_the_faults_that_it_was_given(UNUSED_STATE)
{
    const struct air_link_config link = {.snr_db = 60};
    struct air *air =
        pair(1, link, (struct air_port_config){.dc_offset = 0.02, .iq_gain_db = 0.5, .iq_phase_deg = 3});
    fixture_tone(sent[0], 0, N, 0.125);
    send_at(air, 0, 0, N);
    listen_at(air, 1, 0, N);
    fixture_tone(other[0], 0, N, -0.125);
    fixture_tone(other[1], 0, N, 0);
    const double complex q = pow(10, 0.5 / 20) * cexp(I * 3 * M_PI / 180);
    assert_near(cabs(fixture_gain(heard[0], other[0], N) / fixture_gain(heard[0], sent[0], N)),
                cabs((1 - q) / (1 + q)), 0.001);
    assert_near(cabs(fixture_gain(heard[0], other[1], N)) * NOMINAL_RMS, 0.02, 0.0002);
    air_destroy(air);

    air = pair(1, link, (struct air_port_config){.phase_noise_deg = 2});
    double square = 0;
    for (int64_t i = 1; i <= 1000; i++) {
        probe(air, 0, i * 5003, 0);
        square += pow(cargf(heard[0][7]) * 180 / M_PI, 2) / 1000;
    }
    assert_near(sqrt(square), 2, 0.2);
    air_destroy(air);

    air = pair(1, link, (struct air_port_config){.clip_level = 0.25});
    probe(air, 0, START, 0);
    assert_near(crealf(heard[0][9]), 0.25, 0);
    air_destroy(air);
}

static void run_in_chunks(uint32_t longest, cf32 out[MAX_ANTENNAS][N])
{
    struct air *air = pair(
        2, (struct air_link_config){.snr_db = 30, .channel = AIR_VEH_A, .speed_kmh = 120, .distance_m = 777},
        (struct air_port_config){.ppm = -4, .dc_offset = 0.01, .iq_gain_db = 1, .phase_noise_deg = 2});
    struct error error;
    assert_true(air_set_snr(air, "a", "b", 7001, 20, &error));
    struct rng rng = rng_seeded(longest, 0);
    for (size_t done = 0, part; done < 9000; done += part) {
        part = 1 + rng_below(&rng, longest);
        part = MIN(part, 9000 - done);
        air_write(air, 0, 0,
                  &(struct tx_span){START + (int64_t)done, part, {sent[0] + done, sent[1] + done}});
    }
    send_at(air, 1, 4000, 300);
    for (size_t done = 0, part; done < N; done += part) {
        part = 1 + rng_below(&rng, longest);
        part = MIN(part, N - done);
        air_read(air, 1, (int64_t)done, part, &(struct rx_buffers){{{out[0] + done, out[1] + done}}});
    }
    air_destroy(air);
}

static void chunk_sizes_do_not_change_a_bit(UNUSED_STATE)
{
    fixture_tone(sent[0], 0, N, 0.11);
    fixture_tone(sent[1], 0, N, -0.3);
    run_in_chunks(N, heard);
    for (uint32_t longest = 3; longest < N; longest *= 11) {
        run_in_chunks(longest, other);
        assert_memory_equal(heard, other, sizeof heard);
    }
}

static void late_and_early_spans_are_dropped_whole(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 45});
    fixture_tone(sent[0], 0, N, 0.1);
    listen_at(air, 0, 0, START);
    assert_int_equal(air_write(air, 0, 0, &(struct tx_span){START - 1, 500, {sent[0]}}), AIR_LATE);
    assert_int_equal(air_write(air, 0, 0, &(struct tx_span){START + FIXTURE_AHEAD, 1, {sent[0]}}),
                     AIR_TOO_EARLY);
    assert_int_equal(air_write(air, 0, 0, &(struct tx_span){INT64_MAX, 9, {sent[0]}}), AIR_TOO_EARLY);
    send_at(air, 0, 3000, 2000);
    assert_int_equal(air_write(air, 0, 0, &(struct tx_span){4999, 500, {sent[0]}}), AIR_LATE);
    send_at(air, 0, 6000, 100);
    air_reset_port(air, 0, 4000);
    listen_at(air, 1, 0, N);
    for (size_t i = 0; i < N; i++)
        assert_int_equal(cabsf(heard[0][i]) > 0.01F, i >= 3000 && i < 4000);
    int64_t bursts = 0;
    while (air_write(air, 0, 0, &(struct tx_span){N + 2 * bursts, 1, {sent[0]}}) == AIR_WRITTEN)
        bursts++;
    assert_in_range(bursts, 50, 64);
    air_destroy(air);
}

static void bad_ports_and_links_are_refused_by_name(UNUSED_STATE)
{
    struct air *air = plain((struct air_link_config){.snr_db = 45});
    struct error error;
    assert_refused(air_add_port(air, &(struct air_port_config){.name = "b"}, &error), &error, "named \"b\"");
    assert_refused(air_add_port(air, &(struct air_port_config){.name = "c", .ppm = NAN}, &error), &error,
                   "c has ppm");
    assert_refused(air_add_link(air, &(struct air_link_config){.a = "a", .b = "x"}, &error), &error, "\"x\"");
    assert_refused(air_add_link(air, &(struct air_link_config){.a = "a", .b = "a"}, &error), &error,
                   "itself");
    assert_refused(air_add_link(air, &(struct air_link_config){.a = "b", .b = "a"}, &error), &error, "twice");
    assert_refused(
        air_add_link(air, &(struct air_link_config){.a = "b", .b = "unlinked", .distance_m = -1}, &error),
        &error, "distance_m");
    assert_refused(air_set_snr(air, "a", "unlinked", 0, 0, &error), &error, "no link");
    for (unsigned i = 3; i <= AIR_MAX_PORTS; i++) {
        struct air_port_config port = {.ppm = 0};
        snprintf(port.name, sizeof port.name, "ms%u", i);
        assert_int_equal(air_add_port(air, &port, &error), i < AIR_MAX_PORTS);
    }
    air_destroy(air);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(noise_is_white_gaussian_and_independent),
        cmocka_unit_test(snr_is_per_occupied_subcarrier_and_can_change),
        cmocka_unit_test(distance_delays_by_fractions_of_a_sample),
        cmocka_unit_test(offsets_are_opposite_in_the_two_directions),
        cmocka_unit_test(a_fast_clock_hears_things_later_and_later),
        cmocka_unit_test(fading_is_rayleigh_reciprocal_and_follows_the_doppler_shift),
        cmocka_unit_test(echoes_have_the_itu_delays_and_powers),
        cmocka_unit_test(the_four_paths_between_two_antennas_fade_apart),
        cmocka_unit_test(senders_30_db_apart_add_and_fdd_deafens_one_carrier),
        cmocka_unit_test(a_sender_as_far_ahead_as_allowed_overwrites_nothing),
        cmocka_unit_test(two_antennas_mix_through_an_orthogonal_matrix),
        cmocka_unit_test(a_sender_is_deaf_for_its_burst_and_the_turnarounds),
        cmocka_unit_test(a_port_has_the_faults_that_it_was_given),
        cmocka_unit_test(chunk_sizes_do_not_change_a_bit),
        cmocka_unit_test(late_and_early_spans_are_dropped_whole),
        cmocka_unit_test(bad_ports_and_links_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
