/* mrbs-bench receiver: the loss against ideal knowledge, cell search, and the transmitter's purity. */
#include <stdio.h>
#include <string.h>

#include "base/util.h"
#include "bench/command.h"
#include "bench/modem/figures.h"

enum part { ALL, LOSS, SEARCH, TRANSMITTER };
enum { PLOTTED_KHZ = 10000 };

static unsigned part, frames, trials, seed;
static const char *svg_path;

static const struct setting settings[] = {
    {"only", "all|loss|search|transmitter", "all", "which figures", setting_choice, &part, 0, 0},
    {"frames", "N", "300", "frames at each SNR of a loss figure", setting_whole, &frames, 20, 1e6},
    {"trials", "N", "1000", "searches in each case", setting_whole, &trials, 1, 1e6},
    {"svg", "FILE", "none", "where to plot the spectrum at 10 MHz", setting_text, &svg_path, 0, 0},
    {"seed", "S", "1", "of payloads, fading and noise", setting_whole, &seed, 0, UINT32_MAX},
};

static const struct loss_case loss_cases[] = {
    {"AWGN, QPSK 1/2, 1 PRU", QPSK, 104, 1, AIR_AWGN, 0, 1},
    {"AWGN, QPSK 1/2, 4 PRUs", QPSK, 400, 4, AIR_AWGN, 0, 0.5},
    {"AWGN, QPSK 1/2, 14 PRUs", QPSK, 1440, 14, AIR_AWGN, 0, 0.5},
    {"AWGN, 16QAM 1/2, 7 PRUs", QAM16, 1440, 7, AIR_AWGN, 0, 5.5},
    {"AWGN, 64QAM 5/6, 9 PRUs", QAM64, 4800, 9, AIR_AWGN, 0, 17.5},
    {"Ped B, QPSK 1/2, 1 PRU", QPSK, 104, 1, AIR_PED_B, 3, 7},
    {"Ped B, QPSK 1/2, 4 PRUs", QPSK, 400, 4, AIR_PED_B, 3, 4},
    {"Ped B, QPSK 1/2, 14 PRUs", QPSK, 1440, 14, AIR_PED_B, 3, 2},
    {"Ped B, 16QAM 1/2, 7 PRUs", QAM16, 1440, 7, AIR_PED_B, 3, 9},
    {"Ped B, 64QAM 5/6, 9 PRUs", QAM64, 4800, 9, AIR_PED_B, 3, 21},
    {"Veh A 120 km/h, QPSK 1/2, 14 PRUs", QPSK, 1440, 14, AIR_VEH_A, 120, 4},
    {"Veh A 120 km/h, 16QAM 1/2, 7 PRUs", QAM16, 1440, 7, AIR_VEH_A, 120, 11},
};

static const struct search_case search_cases[] = {
    {"5 MHz, AWGN, -3 dB", 5000, 1, AIR_AWGN, -3, 0},
    {"10 MHz, AWGN, -3 dB", 10000, 1, AIR_AWGN, -3, 0},
    {"10 MHz, AWGN, -3 dB, 2 antennas", 10000, 2, AIR_AWGN, -3, 0},
    {"10 MHz, AWGN, -8 dB", 10000, 1, AIR_AWGN, -8, 0},
    {"10 MHz, Ped B, -3 dB", 10000, 1, AIR_PED_B, -3, 0},
    {"5 MHz, AWGN, 5 dB, SIR -10 dB", 5000, 1, AIR_AWGN, 5, 10},
    {"10 MHz, Ped B, 5 dB, SIR -10 dB", 10000, 1, AIR_PED_B, 5, 10},
    {"10 MHz, Ped B, 5 dB, SIR -10 dB, 2 antennas", 10000, 2, AIR_PED_B, 5, 10},
    {"10 MHz, noise alone", 10000, 1, AIR_AWGN, -100, 0},
};

static const unsigned bandwidths_khz[] = {5000, 7000, 8750, 10000, 20000};

static bool report_losses(json_t *rows, bool quiet, struct error *error)
{
    if (!quiet)
        printf("%-44s %8s %8s %8s\n", "Es/N0 in dB for 10 % block errors, 10 MHz", "ideal", "full", "loss");
    for (const struct loss_case *c = loss_cases; c < loss_cases + ARRAY_SIZE(loss_cases); c++) {
        struct loss loss;
        if (!measure_loss(c, frames, seed, &loss, error))
            return false;
        json_array_append_new(rows,
                              json_pack("{ss sf sf sf}", "case", c->name, "ideal_db", loss.ideal_db,
                                        "full_db", loss.full_db, "loss_db", loss.full_db - loss.ideal_db));
        if (!quiet)
            printf("%-44s %8.2f %8.2f %8.2f\n", c->name, loss.ideal_db, loss.full_db,
                   loss.full_db - loss.ideal_db);
    }
    return true;
}

static bool report_searches(json_t *rows, bool quiet, struct error *error)
{
    if (!quiet)
        printf("%-44s %8s %8s %8s\n", "Search in one frame, offset up to 60 kHz", "trials", "found", "wrong");
    for (const struct search_case *c = search_cases; c < search_cases + ARRAY_SIZE(search_cases); c++) {
        struct search_counts counts;
        if (!measure_search(c, trials, seed, &counts, error))
            return false;
        json_array_append_new(rows, json_pack("{ss si si si}", "case", c->name, "trials", (int)trials,
                                              "found", (int)counts.found, "wrong", (int)counts.wrong));
        if (!quiet)
            printf("%-44s %8u %8u %8u\n", c->name, trials, counts.found, counts.wrong);
    }
    return true;
}

static bool wants_plot(void)
{
    return strcmp(svg_path, "none") != 0;
}

static bool plot_spectrum(const struct purity *purity, struct error *error)
{
    const struct plot_point edges[] = {{-5, -80}, {-5, 0}, {NAN, NAN}, {5, -80}, {5, 0}};
    const struct plot_line lines[] = {
        {"64QAM on every PRU", purity->spectrum, SPECTRUM_POINTS, 0, false},
        {"channel edges", edges, ARRAY_SIZE(edges), 1, true},
    };
    const struct plot plot = {"Transmitted spectrum at 10 MHz",
                              "MHz from the carrier",
                              "dB from the in-band density",
                              false,
                              lines,
                              ARRAY_SIZE(lines)};
    return plot_write_svg(&plot, svg_path, error);
}

static bool report_purities(json_t *rows, bool quiet, struct error *error)
{
    if (!quiet)
        printf("%-44s %8s %8s %8s\n", "Transmitter, in dB", "EVM", "leakage", "density");
    for (size_t i = 0; i < ARRAY_SIZE(bandwidths_khz); i++) {
        struct purity purity;
        if (!measure_purity(bandwidths_khz[i], seed, &purity, error) ||
            (wants_plot() && bandwidths_khz[i] == PLOTTED_KHZ && !plot_spectrum(&purity, error)))
            return false;
        json_array_append_new(rows, json_pack("{sf sf sf sf}", "bandwidth_mhz", bandwidths_khz[i] / 1e3,
                                              "evm_db", purity.evm_db, "leakage_db", purity.leakage_db,
                                              "peak_density_db", purity.peak_density_db));
        if (!quiet)
            printf("%5g %-38s %8.1f %8.1f %8.1f\n", bandwidths_khz[i] / 1e3, "MHz", purity.evm_db,
                   purity.leakage_db, purity.peak_density_db);
    }
    return true;
}

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    static const struct {
        enum part part;
        const char *key;
        bool (*report)(json_t *rows, bool quiet, struct error *error);
    } sections[] = {
        {TRANSMITTER, "transmitter", report_purities},
        {SEARCH, "search", report_searches},
        {LOSS, "loss", report_losses},
    };
    if (wants_plot() && part != ALL && part != TRANSMITTER) {
        error_set(error, "--svg plots the transmitter, which --only leaves out: drop one of them");
        return EXIT_USAGE;
    }
    for (size_t i = 0; i < ARRAY_SIZE(sections); i++) {
        if (part != ALL && part != sections[i].part)
            continue;
        json_t *rows = json_array();
        json_object_set_new(report, sections[i].key, rows);
        if (!sections[i].report(rows, quiet, error))
            return EXIT_RUNTIME;
    }
    return EXIT_OK;
}

const struct command receiver_command = {"receiver",
                                         "Loss against an ideal receiver, cell search, EVM and leakage",
                                         settings, ARRAY_SIZE(settings), run};
