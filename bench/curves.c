/* mrbs-bench curves: plots the error rate of every combining scheme, finding each waterfall by itself. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "bench/link.h"
#include "tools/common/plot.h"

enum { SCHEMES = 4, CURVES = SCHEMES * MAX_ANTENNAS, MAX_POINTS = 64, PROBE_BLOCKS = 40, FEWEST_ERRORS = 4 };

#define STEP_DB 0.2
#define LOWEST_DB (-40.0)
#define HIGHEST_DB 80.0

struct curve {
    char name[48];
    struct plot_point points[MAX_POINTS];
};

static struct link_setup common = {.iterations = CODEC_MAX_ITERATIONS};
static const char *path;

static const struct setting settings[] = {
    {"svg", "FILE", NULL, "where to write the plot", setting_text, &path, 0, 0},
    {"bits", "N", "1440", "the turbo block, CRC included", link_parse_block, &common.block, 0, 0},
    {"modulation", LINK_MODULATIONS, "64qam", "the constellation", setting_choice, &common.modulation, 0, 0},
    {"rate", "A/B", "1/2", "the code rate of one transmission", link_parse_rate, &common.rate, 0, 0},
    {"blocks", "N", "2000", "blocks to send for each point", setting_whole, &common.blocks, 100, 1e9},
    {"transmissions", "N", "2", "how often each is sent", setting_whole, &common.transmissions, 1, 16},
    {"direction", LINK_DIRECTIONS, "dl", "whose redundancy rules apply", setting_choice, &common.direction, 0,
     0},
    {"imbalance", "DB", "6", "the first of two streams over the second", setting_number, &common.imbalance_db,
     0, 60},
    {"seed", "S", "1", "of payloads and noise", setting_whole, &common.seed, 0, UINT32_MAX},
};

/* The last step at which a few blocks all still fail. */
static double find_waterfall(struct link *link, struct link_setup setup)
{
    setup.blocks = PROBE_BLOCKS;
    double failing = LOWEST_DB;
    double working = HIGHEST_DB;
    while (working - failing > STEP_DB) {
        const double middle = (failing + working) / 2;
        if (link_run(link, &setup, middle).failed == setup.blocks)
            failing = middle;
        else
            working = middle;
    }
    return floor(failing / STEP_DB) * STEP_DB;
}

static struct plot_line trace(struct link *link, unsigned index, struct curve *curve)
{
    struct link_setup setup = common;
    setup.rearrange = index % 2;
    setup.incremental = index / 2 % 2;
    setup.streams = index / SCHEMES + 1;
    snprintf(curve->name, sizeof curve->name, "%s%s, %s", setup.incremental ? "IR" : "Chase",
             setup.rearrange ? ", rearranged" : "", setup.streams == 1 ? "1 stream" : "2 streams");
    struct plot_line line = {curve->name, curve->points, 0, index % SCHEMES, setup.streams > 1};
    const double first_db = find_waterfall(link, setup);
    while (line.count < MAX_POINTS) {
        const double snr_db = first_db + STEP_DB * (double)line.count;
        const unsigned failed = link_run(link, &setup, snr_db).failed;
        if (failed < FEWEST_ERRORS)
            break;
        curve->points[line.count++] = (struct plot_point){snr_db, (double)failed / setup.blocks};
    }
    return line;
}

/* NaN if the line does not cross it. */
static double snr_for(const struct plot_line *line, double bler)
{
    for (size_t i = 1; i < line->count; i++) {
        const struct plot_point *above = &line->points[i - 1];
        const struct plot_point *below = &line->points[i];
        if (above->y > bler && below->y <= bler)
            return above->x + STEP_DB * log(above->y / bler) / log(above->y / below->y);
    }
    return NAN;
}

static json_t *describe(const struct plot_line *line, bool quiet)
{
    const double tenth_db = snr_for(line, 0.1);
    if (!quiet) {
        printf("%-30s %6.2f dB for 10 %% errors\n", line->name, tenth_db);
        fflush(stdout);
    }
    json_t *points = json_array();
    for (size_t i = 0; i < line->count; i++)
        json_array_append_new(points,
                              json_pack("{sf sf}", "snr_db", line->points[i].x, "bler", line->points[i].y));
    return json_pack("{ss so? so}", "name", line->name, "snr_db_at_10_percent", json_real(tenth_db), "points",
                     points);
}

/* So that a bad path fails before the long wait. An earlier plot stays until the new one is ready. */
static bool can_write(struct error *error)
{
    FILE *file = fopen(path, "a");
    return (file && fclose(file) == 0) ||
           error_set(error, "cannot write the plot %s: %s; choose another path", path, strerror(errno));
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    static const char *const modulations[] = {"QPSK", "16QAM", "64QAM"};
    char title[160];
    snprintf(title, sizeof title,
             "%s, rate %.2g, %u bits, after transmission %u; two streams are %g dB apart",
             modulations[common.modulation], common.rate, burst_block_bits[common.block],
             common.transmissions, common.imbalance_db);
    struct curve curves[CURVES];
    struct plot_line lines[CURVES];
    struct plot plot = {title, "Es/N0 (dB)", "Block error rate", true, lines, 0};
    struct link *link = can_write(error) ? link_create(error) : NULL;
    if (!link)
        return EXIT_RUNTIME;
    json_t *described = json_array();
    for (unsigned i = 0; i < CURVES; i++) {
        lines[plot.count++] = trace(link, i, &curves[i]);
        json_array_append_new(described, describe(&lines[i], quiet));
    }
    json_object_set_new(report, "curves", described);
    link_destroy(link);
    return plot_write_svg(&plot, path, error) ? EXIT_OK : EXIT_RUNTIME;
}

const struct command curves_command = {"curves",
                                       "Plot error rates for Chase, IR, rearrangement and two streams",
                                       settings, ARRAY_SIZE(settings), run};
