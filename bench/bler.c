/* mrbs-bench bler: the block error rate at one SNR, or over a sweep. */
#include <math.h>
#include <stdio.h>

#include "base/util.h"
#include "bench/link.h"

enum { MAX_SWEEP_POINTS = 1000 };

struct sweep {
    double first_db, step_db;
    unsigned points;
};

static struct link_setup setup;
static struct sweep sweep;

static bool parse_sweep(const struct setting *setting, const char *text, struct error *error)
{
    double numbers[3] = {0, 0, 1};
    const size_t count = command_numbers(text, ':', numbers, 3);
    const double first = numbers[0];
    const double last = count == 1 ? first : numbers[1];
    const double step = numbers[2];
    if (count == 0 || first < setting->low || last < first || last > setting->high || step <= 0 ||
        (last - first) / step >= MAX_SWEEP_POINTS)
        return error_set(error, "give dB from %g to %g, or FIRST:LAST:STEP rising through at most %d points",
                         setting->low, setting->high, MAX_SWEEP_POINTS);
    *(struct sweep *)setting->value =
        (struct sweep){first, step, (unsigned)floor((last - first) / step + 1e-6) + 1};
    return true;
}

static const struct setting settings[] = {
    {"bits", "N", "1440", "the turbo block, CRC included", link_parse_block, &setup.block, 0, 0},
    {"modulation", LINK_MODULATIONS, "qpsk", "the constellation", setting_choice, &setup.modulation, 0, 0},
    {"rate", "A/B", "1/2", "the code rate of one transmission", link_parse_rate, &setup.rate, 0, 0},
    {"snr", "DB|FIRST:LAST:STEP", NULL, "Es/N0 of each stream, or a sweep of it", parse_sweep, &sweep, -100,
     100},
    {"blocks", "N", "1000", "blocks to send at each SNR", setting_whole, &setup.blocks, 1, 1e9},
    {"transmissions", "N", "1", "how often each is sent", setting_whole, &setup.transmissions, 1, 16},
    {"combining", LINK_COMBINING, "ir", "what a retransmission holds", setting_choice, &setup.incremental, 0,
     0},
    {"core", LINK_SWITCH, "on", "constellation rearrangement", setting_choice, &setup.rearrange, 0, 0},
    {"direction", LINK_DIRECTIONS, "dl", "whose redundancy rules apply", setting_choice, &setup.direction, 0,
     0},
    {"streams", "N", "1", "spatial streams", setting_whole, &setup.streams, 1, MAX_ANTENNAS},
    {"imbalance", "DB", "0", "the first of two streams over the second", setting_number, &setup.imbalance_db,
     0, 60},
    {"iterations", "N", "8", "the most turbo iterations", setting_whole, &setup.iterations, 1,
     CODEC_MAX_ITERATIONS},
    {"seed", "S", "1", "of payloads and noise", setting_whole, &setup.seed, 0, UINT32_MAX},
};

static json_t *measure(struct link *link, double snr_db, bool quiet)
{
    const struct link_errors errors = link_run(link, &setup, snr_db);
    const double bler = (double)errors.failed / setup.blocks;
    if (!quiet) {
        printf("%9.2f %10.3g %10u %11u\n", snr_db, bler, errors.failed, errors.undetected);
        fflush(stdout);
    }
    return json_pack("{sf sf sI sI sI}", "snr_db", snr_db, "bler", bler, "blocks", (json_int_t)setup.blocks,
                     "errors", (json_int_t)errors.failed, "undetected", (json_int_t)errors.undetected);
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    struct link *link = link_create(error);
    if (!link)
        return EXIT_RUNTIME;
    if (!quiet)
        printf("%u blocks of %u bits on %zu tones\n%9s %10s %10s %11s\n", setup.blocks,
               burst_block_bits[setup.block], link_tones(&setup), "Es/N0 dB", "BLER", "errors", "undetected");
    json_t *points = json_array();
    for (unsigned i = 0; i < sweep.points; i++)
        json_array_append_new(points, measure(link, sweep.first_db + i * sweep.step_db, quiet));
    if (sweep.points == 1)
        json_object_update(report, json_array_get(points, 0));
    else
        json_object_set(report, "points", points);
    json_decref(points);
    link_destroy(link);
    return EXIT_OK;
}

const struct command bler_command = {"bler", "Block error rate on white noise, after the last transmission",
                                     settings, ARRAY_SIZE(settings), run};
