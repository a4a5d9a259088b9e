/* mrbsctl decode: works out the settings for a recording, and prints what the decoder finds in it. */
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/config/recording.h"
#include "daemon/config/schema/tables.h"
#include "tools/mrbsctl/commands.h"
#include "tools/mrbsctl/decode/decoder.h"
#include "tools/mrbsctl/decode/describe.h"
#include "tools/mrbsctl/outcome.h"

enum { MAX_OVERRIDES = 64, MAX_RECORDED = 32 };
#define RATE_TOLERANCE 50e-6 /* the tracker takes up as much */

struct invocation {
    bool help, json, summary_only;
    const char *recording, *config_path, *cell;
    const char *overrides[MAX_OVERRIDES];
    size_t override_count;
    size_t events; /* printed so far */
};

static void print_help(void)
{
    fputs("Usage: mrbsctl decode RECORDING [OPTION]...\n"
          "Finds a cell in a SigMF recording (cf32 or ci16) of a downlink, and prints its offsets, SNR,\n"
          "superframe headers and maps, and each burst's CRC result. It needs no daemon and no keys.\n"
          "The cell's settings come from the recording if mrbs made it, and are otherwise the defaults.\n\n"
          "  -c, --config FILE  take the settings from this daemon's configuration instead\n"
          "  --set NAME=VALUE   override one setting\n"
          "  --cell N           follow that preamble index, or with \"any\" the strongest\n"
          "  --summary          print only the totals\n"
          "  --json             print JSON\n",
          stdout);
}

static bool take_option(struct invocation *invocation, int option, const char *word, struct error *error)
{
    invocation->help |= option == 'h';
    invocation->summary_only |= option == 'S';
    if (option == 'c')
        invocation->config_path = optarg;
    else if (option == 'C')
        invocation->cell = optarg;
    else if (option == 's' && invocation->override_count < MAX_OVERRIDES)
        invocation->overrides[invocation->override_count++] = optarg;
    else if (option == 's')
        return error_set(error, "there are over %d of --set; use -c FILE", MAX_OVERRIDES);
    else if (option == ':' || option == '?')
        return error_set(
            error, option == ':' ? "%s needs a value; see --help" : "%s is not an option; see --help", word);
    return true;
}

static bool parse(struct invocation *invocation, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {
        {"cell", required_argument, NULL, 'C'},
        {"config", required_argument, NULL, 'c'},
        {"help", no_argument, NULL, 'h'},
        {"json", no_argument, NULL, 'j'},
        {"set", required_argument, NULL, 's'},
        {"summary", no_argument, NULL, 'S'},
        {0},
    };
    for (int option; (option = getopt_long(argc, argv, ":c:h", options, NULL)) != -1;)
        if (!take_option(invocation, option, argv[optind - 1], error))
            return false;
    invocation->recording = argv[optind];
    return invocation->help || optind == argc - 1 ||
           error_set(error, "decode takes one recording: either of its two files, or their stem; see --help");
}

/* 0 if no cell has that rate. */
static unsigned bandwidth_khz_at(double rate_hz)
{
    static const unsigned widths_khz[] = {5000, 7000, 8750, 10000, 20000};
    for (size_t i = 0; i < ARRAY_SIZE(widths_khz); i++) {
        const struct cell_config cell = {
            .frequency_hz = 1, .bandwidth_khz = widths_khz[i], .duplex = DUPLEX_FDD, .antennas = 1};
        struct geometry geometry;
        struct error unused;
        if (geometry_init(&geometry, &cell, &unused) &&
            fabs(rate_hz / geometry.rate_hz - 1) <= RATE_TOLERANCE)
            return widths_khz[i];
    }
    return 0;
}

/* Lists the settings that the recording carries, or else those that its format implies. They point into
 * `text`. */
static size_t recorded_settings(const struct sigmf_info *info, char text[SIGMF_SETTINGS_SIZE],
                                const char *items[MAX_RECORDED])
{
    if (info->settings[0])
        memcpy(text, info->settings, SIGMF_SETTINGS_SIZE);
    else
        snprintf(text, SIGMF_SETTINGS_SIZE, "cell.bandwidth=%ukHz cell.antennas=%u",
                 bandwidth_khz_at(info->rate_hz), info->channels);
    size_t count = 0;
    for (const char *item; count < MAX_RECORDED && (item = strsep(&text, " "));)
        if (recording_may_set(item))
            items[count++] = item;
    return count;
}

static bool load_settings(const struct invocation *invocation, const struct sigmf_info *info,
                          struct daemon_config *config, struct error *error)
{
    static struct config_errors errors;
    char text[SIGMF_SETTINGS_SIZE];
    const char *items[MAX_RECORDED + MAX_OVERRIDES];
    const size_t recorded = invocation->config_path ? 0 : recorded_settings(info, text, items);
    memcpy((void *)(items + recorded), (const void *)invocation->overrides,
           invocation->override_count * sizeof *items);
    const struct config_overrides overrides = {items, recorded + invocation->override_count};
    if (!config_load(config, invocation->config_path ? invocation->config_path : "/dev/null", &overrides,
                     &errors))
        return error_set(error, "%.400s%s", errors.messages[0],
                         recorded ? " (the recording's metadata supplies what you did not set)" : "");
    struct error cause;
    if (invocation->cell && !setting_parse(setting_find(&daemon_settings, "station.parent_cell"),
                                           invocation->cell, config, &cause))
        return error_set(error, "--cell: %.400s", cause.message);
    return true;
}

static bool fits(const char *path, const struct sigmf_info *info, const struct cell_config *cell,
                 struct error *error)
{
    const unsigned bandwidth_khz = bandwidth_khz_at(info->rate_hz);
    if (bandwidth_khz != cell->bandwidth_khz)
        return error_set(
            error,
            "%s has a sample rate of %g Msps, which is a %g MHz cell's, but cell.bandwidth is %g "
            "MHz; correct that or core:sample_rate",
            path, info->rate_hz / 1e6, bandwidth_khz / 1e3, cell->bandwidth_khz / 1e3);
    return info->channels == cell->antennas ||
           error_set(error,
                     "%s has %u channels, but cell.antennas is %u; record one channel for each antenna", path,
                     info->channels, cell->antennas);
}

/* Events are printed as they come, in JSON too, since a long recording has more than memory holds. */
static void print_event(void *context, json_t *event)
{
    struct invocation *invocation = context;
    if (invocation->summary_only)
        return;
    if (invocation->json) {
        fputs(invocation->events ? ",\n    " : "{\n  \"events\": [\n    ", stdout);
        json_dumpf(event, stdout, JSON_REAL_PRECISION(12));
    } else {
        describe_print_event(event, stdout);
    }
    invocation->events++;
}

static int conclude(const struct invocation *invocation, json_t *summary, const struct error *error)
{
    if (!invocation->json && invocation->events > 0)
        putchar('\n');
    if (!invocation->json || invocation->events == 0)
        return summary ? outcome_report(summary, invocation->json, describe_print_summary)
                       : outcome_failure(EXIT_RUNTIME, error, invocation->json);
    json_t *rest =
        summary ? summary
                : json_pack("{so si}", "error", value_json_text(error->message), "status", EXIT_RUNTIME);
    fputs("\n  ],", stdout);
    json_dumpf(rest, stdout, JSON_EMBED | JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    puts("}");
    return outcome_report(rest, false, NULL);
}

static int decode(struct invocation *invocation, struct sigmf_reader *reader)
{
    static struct daemon_config config;
    const struct sigmf_info *info = sigmf_reader_info(reader);
    struct error error;
    if (!bandwidth_khz_at(info->rate_hz)) {
        error_set(
            &error,
            "%s has a sample rate of %.9g Msps, which no cell has; resample it to 5.6, 8, 10, 11.2 or 22.4 "
            "Msps, or correct core:sample_rate",
            invocation->recording, info->rate_hz / 1e6);
        return outcome_failure(EXIT_RUNTIME, &error, invocation->json);
    }
    const bool loaded = load_settings(invocation, info, &config, &error);
    config_free(&config); /* only its lab goes */
    if (!loaded)
        return outcome_failure(EXIT_USAGE, &error, invocation->json);
    const struct decoder_setup setup = {.path = invocation->recording,
                                        .reader = reader,
                                        .config = &config,
                                        .tell = print_event,
                                        .context = invocation};
    const bool fitting = fits(invocation->recording, info, &config.network.cell, &error);
    return conclude(invocation, fitting ? decoder_run(&setup, &error) : NULL, &error);
}

int decode_command(int argc, char **argv)
{
    struct invocation invocation = {.json = outcome_wants_json(argc, argv)};
    struct error error;
    if (!parse(&invocation, argc, argv, &error))
        return outcome_failure(EXIT_USAGE, &error, invocation.json);
    if (invocation.help) {
        print_help();
        return EXIT_OK;
    }
    struct sigmf_reader *reader = sigmf_open(invocation.recording, &error);
    const int status =
        reader ? decode(&invocation, reader) : outcome_failure(EXIT_RUNTIME, &error, invocation.json);
    sigmf_close(reader);
    return status;
}
