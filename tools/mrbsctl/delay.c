/* mrbsctl delay: opens the configured USRP and times probes through a loopback cable. */
#include <getopt.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/config/config.h"
#include "radio/radio.h"
#include "tools/mrbsctl/commands.h"
#include "tools/mrbsctl/outcome.h"

enum { MAX_OVERRIDES = 64 };

struct invocation {
    bool help;
    const char *path;
    const char *overrides[MAX_OVERRIDES];
    size_t override_count;
};

static void print_help(void)
{
    fputs("Usage: mrbsctl delay [OPTION]...\n"
          "Measures radio.delay_samples for the configured USRP, rate and master clock. It TRANSMITS five\n"
          "short probes at cell.frequency: stop the daemon, and cable the transmit port to the receive port\n"
          "through at least 35 dB of attenuation first.\n\n"
          "  -c, --config FILE  the configuration, instead of " CONFIG_DEFAULT_PATH "\n"
          "  --set NAME=VALUE   override one setting\n"
          "  --json             print the result as JSON\n",
          stdout);
}

static bool parse(struct invocation *invocation, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {{"config", required_argument, NULL, 'c'},
                                            {"set", required_argument, NULL, 's'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    *invocation = (struct invocation){.path = CONFIG_DEFAULT_PATH};
    for (int option; (option = getopt_long(argc, argv, ":c:h", options, NULL)) != -1;) {
        if (option == '?' || option == ':')
            return error_set(error, "%s %s; see --help", argv[optind - 1],
                             option == ':' ? "needs a value" : "is not an option");
        if (option == 's' && invocation->override_count == MAX_OVERRIDES)
            return error_set(error, "--set is given more than %d times; put the rest in the file",
                             MAX_OVERRIDES);
        if (option == 's')
            invocation->overrides[invocation->override_count++] = optarg;
        invocation->path = option == 'c' ? optarg : invocation->path;
        invocation->help |= option == 'h';
    }
    return optind == argc || error_set(error, "delay takes no \"%s\"; see --help", argv[optind]);
}

static void print_result(const json_t *report, FILE *out)
{
    fprintf(
        out,
        "%s\nThe delay is %.2f samples, measured at an SNR of %.0f dB.\nSet radio.delay_samples = %lld;\n",
        json_string_value(json_object_get(report, "radio")),
        json_number_value(json_object_get(report, "measured")),
        json_number_value(json_object_get(report, "snr_db")),
        (long long)json_integer_value(json_object_get(report, "delay_samples")));
}

static int measure(const struct daemon_config *config, bool json)
{
    struct error error;
    struct geometry geometry;
    if (config->radio.driver != RADIO_UHD) {
        error_set(&error, "only a USRP has a delay to measure; set radio.driver to \"uhd\"");
        return outcome_failure(EXIT_USAGE, &error, json);
    }
    if (!geometry_init(&geometry, &config->network.cell, &error))
        return outcome_failure(EXIT_USAGE, &error, json);
    const struct radio_params params = {.name = config->station.name,
                                        .rate_hz = geometry.rate_hz,
                                        .antennas = geometry.antennas,
                                        .frequency_hz = {config->network.cell.frequency_hz},
                                        .sends = {true},
                                        .receives = {true}};
    struct radio *radio = radio_open(&config->radio, &params, &error);
    struct radio_delay delay;
    json_t *report = NULL;
    if (radio && radio_measure_delay(radio, &delay, &error)) {
        const double total = config->radio.delay_samples + delay.samples;
        report = json_pack("{ss sf sf sI}", "radio", radio_description(radio), "measured", total, "snr_db",
                           delay.snr_db, "delay_samples", (json_int_t)llrint(total));
    }
    radio_close(radio);
    return report ? outcome_report(report, json, print_result) : outcome_failure(EXIT_RUNTIME, &error, json);
}

int delay_command(int argc, char **argv)
{
    const bool json = outcome_wants_json(argc, argv);
    struct invocation invocation;
    struct error error;
    if (!parse(&invocation, argc, argv, &error))
        return outcome_failure(EXIT_USAGE, &error, json);
    if (invocation.help) {
        print_help();
        return EXIT_OK;
    }
    static struct daemon_config config;
    static struct config_errors errors;
    if (!config_load(&config, invocation.path,
                     &(struct config_overrides){invocation.overrides, invocation.override_count}, &errors)) {
        error_set(&error, "%.450s%s", errors.messages[0],
                  errors.count > 1 ? " (mrbsd --check lists the rest)" : "");
        return outcome_failure(EXIT_USAGE, &error, json);
    }
    const int status = measure(&config, json);
    config_free(&config);
    return status;
}
