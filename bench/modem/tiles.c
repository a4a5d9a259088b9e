/* mrbs-bench tiles: missed and false detections on an ACK channel with one to four senders. */
#include <stdio.h>

#include "base/util.h"
#include "bench/command.h"
#include "bench/modem/figures.h"

static double snr_db;
static unsigned frames, seed;

static const struct setting settings[] = {
    {"snr", "DB", "0", "Es/N0 of each sender", setting_number, &snr_db, -6, 60},
    {"frames", "N", "3000", "frames in each case, of 27 decisions each", setting_whole, &frames, 1, 1e7},
    {"seed", "S", "1", "of values and noise", setting_whole, &seed, 0, UINT32_MAX},
};

/* A dedicated channel chooses among codes; a shared one only tells some from none. */
static const struct {
    unsigned senders, codes;
    bool dither;
} cases[] = {
    {1, 2, false}, {1, 8, false}, {1, 1, true},  {2, 1, false}, {2, 1, true},
    {3, 1, false}, {3, 1, true},  {4, 1, false}, {4, 1, true},
};

static enum exit_status run(json_t *report, bool quiet, struct error *error)
{
    json_t *rows = json_array();
    json_object_set_new(report, "snr_db", json_real(snr_db));
    json_object_set_new(report, "cases", rows);
    if (!quiet)
        printf("%7s %5s %6s %9s %9s %13s\n", "senders", "codes", "dither", "missed %", "false %",
               "NAK as ACK %");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct tile_case c = {cases[i].senders, snr_db, (uint8_t)((1U << cases[i].codes) - 1),
                                    cases[i].dither};
        struct tile_rates rates;
        if (!measure_tiles(&c, frames, seed, &rates, error))
            return EXIT_RUNTIME;
        json_array_append_new(rows, json_pack("{si si sb sf sf sf}", "senders", (int)c.senders, "codes",
                                              (int)cases[i].codes, "dither", c.dither, "missed", rates.missed,
                                              "false", rates.false_alarm, "nak_as_ack", rates.nak_as_ack));
        if (!quiet)
            printf("%7u %5u %6s %9.3f %9.3f %13.3f\n", c.senders, cases[i].codes, c.dither ? "on" : "off",
                   100 * rates.missed, 100 * rates.false_alarm, 100 * rates.nak_as_ack);
    }
    return EXIT_OK;
}

const struct command tiles_command = {"tiles", "Missed and false detections on an ACK channel", settings,
                                      ARRAY_SIZE(settings), run};
