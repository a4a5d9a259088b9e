/* mrbsctl timing. Its options are the daemon's settings, read and checked by the same code. */
#include <getopt.h>
#include <string.h>

#include "base/util.h"
#include "daemon/config/network.h"
#include "daemon/config/schema/tables.h"
#include "tools/mrbsctl/commands.h"
#include "tools/mrbsctl/timing/view.h"

enum format { FORMAT_TEXT, FORMAT_JSON, FORMAT_SVG, FORMAT_HELP };
enum { FIRST_SETTING = 256, OTHER_OPTIONS = 4 };

static const struct {
    const char *option, *argument, *setting;
} settings[] = {
    {"--duplex", "tdd|fdd", "cell.duplex"},       {"--ratio", "D:U", "cell.ratio"},
    {"--bandwidth", "MHZ", "cell.bandwidth"},     {"--tproc", "N", "harq.tproc"},
    {"--amap-period", "1|2", "harq.amap_period"}, {"--long-tti", NULL, "harq.long_tti"},
    {"--legacy", "N", "cell.legacy_subframes"},   {"--timing", "formula|table", "harq.timing"},
};

static void print_help(void)
{
    puts("Usage: mrbsctl timing [OPTION]...\n"
         "Print the HARQ timing tables that the scheduler uses. It needs no daemon.\n");
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        const struct setting *setting = setting_find(&network_settings, settings[i].setting);
        const int used =
            printf("  %s %s", settings[i].option, settings[i].argument ? settings[i].argument : "");
        printf("%*s%s\n", 26 - used, "", setting->help);
        if (settings[i].argument)
            printf("%26sDefault: %s.\n", "", setting->derived ? setting->derived : setting->fallback);
    }
    puts("  --json                  Print one JSON document.\n"
         "  --svg                   Print a frame diagram.\n"
         "  --help, --version\n\n"
         "Without --bandwidth, --ratio implies the number of subframes.");
}

static enum format parse_options(int argc, char **argv, struct form *form)
{
    struct option options[ARRAY_SIZE(settings) + OTHER_OPTIONS] = {
        {"json", no_argument, NULL, FORMAT_JSON},
        {"svg", no_argument, NULL, FORMAT_SVG},
        {"help", no_argument, NULL, 'h'},
    };
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        options[OTHER_OPTIONS - 1 + i] =
            (struct option){settings[i].option + 2, settings[i].argument ? required_argument : no_argument,
                            NULL, FIRST_SETTING + (int)i};
    enum format format = FORMAT_TEXT;
    for (int found, word = 1; (found = getopt_long(argc, argv, "+:h", options, NULL)) != -1; word = optind) {
        if (found == 'h')
            return FORMAT_HELP;
        if (found >= FIRST_SETTING)
            form_set(form, settings[found - FIRST_SETTING].setting, optarg ? optarg : "true",
                     (struct place){settings[found - FIRST_SETTING].option, 0});
        else if (found == ':' || found == '?')
            config_errors_add(form->errors, "%s %s; see mrbsctl timing --help", argv[word],
                              found == ':' ? "needs a value" : "is not an option");
        else if (format != FORMAT_TEXT && format != (enum format)found)
            config_errors_add(form->errors, "--json and --svg both write to standard output; give one");
        else
            format = (enum format)found;
    }
    if (optind < argc)
        config_errors_add(form->errors, "%s is not an option; see mrbsctl timing --help", argv[optind]);
    return format;
}

static void imply_bandwidth(const struct form *form)
{
    struct cell_config *cell = &((struct network_config *)form->values)->cell;
    const unsigned subframes = cell->dl_subframes + cell->ul_subframes;
    if (!form_given(form, "cell.bandwidth") && (subframes == 6 || subframes == 7))
        cell->bandwidth_khz = subframes == 6 ? 7000 : 8750;
}

static void print_json(json_t *document)
{
    json_dumpf(document, stdout, JSON_INDENT(2));
    putchar('\n');
    json_decref(document);
}

int timing_command(int argc, char **argv)
{
    static struct config_errors errors;
    struct timing_view view = {0};
    struct form form;
    form_init(&form, &network_settings, &view.network, (struct place){"mrbsctl timing", 0}, &errors);
    const enum format format = parse_options(argc, argv, &form);
    if (format == FORMAT_HELP) {
        print_help();
        return EXIT_OK;
    }
    imply_bandwidth(&form);
    if (!network_complete(&form, &view.geometry) || errors.count) {
        config_errors_print(&errors, stderr);
        if (format == FORMAT_JSON)
            print_json(json_pack("{so}", "errors", config_errors_json(&errors)));
        return EXIT_USAGE;
    }
    const struct timing_zone whole = timing_whole_frame(&view.geometry);
    struct error unused; /* network_complete has built the same tables */
    timing_build(&view.timing, &view.geometry, &view.network.harq, &whole, &unused);
    if (format == FORMAT_JSON)
        print_json(timing_view_json(&view));
    else if (format == FORMAT_SVG)
        timing_view_draw(&view, stdout);
    else
        timing_view_print(&view, stdout);
    return EXIT_OK;
}
