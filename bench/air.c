/* mrbs-bench air: what the virtual air alone costs, with every station sending in all its subframes. */
#include <stdio.h>
#include <time.h>

#include "base/rng.h"
#include "base/util.h"
#include "bench/command.h"
#include "radio/air/air.h"

enum { RATE_HZ = 11200000, STEP = 7000, STEPS = 8, FRAME = STEPS * STEP };
/* The subframes that each role sends in, as bits. */
enum { BASE_SENDS = 0x1f, RELAY_SENDS = 0x87, MOBILE_SENDS = 0x60 };

static unsigned frames;
static const struct setting settings[] = {
    {"frames", "N", "100", "frames to carry in each scene", setting_whole, &frames, 1, 100000},
};

static const struct scene {
    const char *key, *description;
    unsigned relays, mobiles, antennas;
    enum air_channel channel;
    double speed_kmh;
    bool offsets, faults;
} scenes[] = {
    {"awgn_share", "4 stations, noise only", 1, 2, 1, AIR_AWGN, 0, false, false},
    {"offsets_share", "4 stations, distance and free oscillators", 1, 2, 1, AIR_AWGN, 0, true, false},
    {"ped_b_share", "4 stations, every impairment, Pedestrian B at 3 km/h", 1, 2, 1, AIR_PED_B, 3, true,
     true},
    {"veh_a_share", "4 stations, every impairment, Vehicular A at 120 km/h", 1, 2, 1, AIR_VEH_A, 120, true,
     true},
    {"mimo_share", "as the last, with two antennas", 1, 2, 2, AIR_VEH_A, 120, true, true},
    {"large_share", "16 relays and 256 mobiles, noise only", 16, 256, 1, AIR_AWGN, 0, false, false},
};

static cf32 sent[MAX_ANTENNAS][STEP], heard[MAX_ANTENNAS][STEP];

static bool add_station(struct air *air, const struct scene *scene, unsigned number, struct error *error)
{
    struct air_port_config port = {.ppm = scene->offsets ? 2.5 - number % 6 : 0};
    if (scene->faults)
        port = (struct air_port_config){"", port.ppm, 0.005, 0.2, 1, 1, 1};
    struct air_link_config link = {.snr_db = 25,
                                   .channel = scene->channel,
                                   .speed_kmh = scene->speed_kmh,
                                   .distance_m = scene->offsets ? 1000 : 0};
    snprintf(port.name, sizeof port.name, "%u", number);
    snprintf(link.a, sizeof link.a, "%u", number);
    snprintf(link.b, sizeof link.b, "%u", number <= scene->relays ? 0 : number % (scene->relays + 1));
    return air_add_port(air, &port, error) && (number == 0 || air_add_link(air, &link, error));
}

/* Returns the CPU time that it took. */
static double carry(struct air *air, const struct scene *scene, unsigned stations)
{
    const clock_t start = clock();
    for (int64_t step = 0; step < (int64_t)frames * STEPS; step++) {
        for (unsigned port = 0; port < stations; port++) {
            const unsigned sends = port == 0               ? BASE_SENDS
                                   : port <= scene->relays ? RELAY_SENDS
                                                           : MOBILE_SENDS;
            air_read(air, port, step * STEP, STEP, &(struct rx_buffers){{{heard[0], heard[1]}}});
            if (sends >> (step + 2) % STEPS & 1)
                air_write(air, port, 0, &(struct tx_span){(step + 2) * STEP, STEP, {sent[0], sent[1]}});
        }
    }
    return (double)(clock() - start) / CLOCKS_PER_SEC;
}

static bool measure(const struct scene *scene, double *share, struct error *error)
{
    const struct air_config config = {RATE_HZ, scene->antennas,  1, {2.595e9}, 0.84, 1,
                                      FRAME,   (size_t)3 * FRAME};
    const unsigned stations = 1 + scene->relays + scene->mobiles;
    struct air *air = air_create(&config, error);
    bool built = air;
    for (unsigned number = 0; built && number < stations; number++)
        built = add_station(air, scene, number, error);
    if (built)
        *share = carry(air, scene, stations) * RATE_HZ / FRAME / frames;
    air_destroy(air);
    return built;
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    struct rng rng = rng_seeded(1, 0);
    for (size_t i = 0; i < (size_t)MAX_ANTENNAS * STEP; i++)
        sent[i / STEP][i % STEP] = NOMINAL_RMS * cexpf(I * (float)(2 * M_PI * rng_uniform(&rng)));
    if (!quiet)
        puts("The share of one core that keeps the air at real time, at 10 MHz");
    for (const struct scene *scene = scenes; scene < scenes + ARRAY_SIZE(scenes); scene++) {
        double share = 0;
        if (!measure(scene, &share, error))
            return EXIT_RUNTIME;
        json_object_set_new(report, scene->key, json_real(share));
        if (!quiet)
            printf("%-14s %6.3f  %s\n", scene->key, share, scene->description);
    }
    return EXIT_OK;
}

const struct command air_command = {"air", "CPU time of the virtual air", settings, ARRAY_SIZE(settings),
                                    run};
