#include "daemon/service/options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

enum { SET = 256, FRAMES, CHECK, JSON, VERSION };

static const struct option table[] = {
    {"config", required_argument, NULL, 'c'},
    {"set", required_argument, NULL, SET},
    {"frames", required_argument, NULL, FRAMES},
    {"check", no_argument, NULL, CHECK},
    {"json", no_argument, NULL, JSON},
    {"quiet", no_argument, NULL, 'q'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, VERSION},
    {0},
};

void options_print_help(FILE *out)
{
    fputs("Usage: mrbsd [OPTION]...\n"
          "Runs one station of a multihop-relay cell: a base station, a relay or a mobile.\n\n"
          "  -c, --config FILE  the configuration, instead of " CONFIG_DEFAULT_PATH "\n"
          "      --set K=V      override a setting, as in harq.tproc=2; repeatable\n"
          "      --frames N     stop after N frames of 5 ms\n"
          "      --check        check everything but the radio, print the settings in effect, and exit\n"
          "      --json         print those settings, or the closing summary, as JSON and nothing else\n"
          "  -q, --quiet        print no progress, summary or settings\n"
          "  -h, --help         show this help\n"
          "      --version      show the version\n\n"
          "SIGINT and SIGTERM stop it, and SIGHUP reloads the configuration and the keys.\n"
          "Exit status: 0 after a clean stop, 1 if it failed, 2 for a bad option or configuration.\n",
          out);
}

static bool parse_frames(const char *text, uint64_t *frames, struct error *error)
{
    char *end;
    errno = 0;
    *frames = strtoull(text, &end, 10);
    return (isdigit((unsigned char)text[0]) && !*end && errno == 0 && *frames > 0) ||
           error_set(error, "--frames \"%s\": give a whole number from 1 up", text);
}

static bool take(struct options *options, int option, const char *word, const char **overrides,
                 struct error *error)
{
    switch (option) {
    case 'c':
        options->path = optarg;
        return true;
    case SET:
        overrides[options->overrides.count++] = optarg;
        return true;
    case FRAMES:
        return parse_frames(optarg, &options->frames, error);
    case CHECK:
        options->action = options->action == OPTIONS_RUN ? OPTIONS_CHECK : options->action;
        return true;
    case JSON:
        return true;
    case 'q':
        options->quiet = true;
        return true;
    case 'h':
    case VERSION:
        options->action = option == 'h' ? OPTIONS_HELP : OPTIONS_VERSION;
        return true;
    case ':':
        return error_set(error, "%s needs a value; see --help", word);
    default:
        if (optopt > 0 && optopt < SET && isgraph(optopt) && strncmp(word, "--", 2) != 0)
            return error_set(error, "-%c is not an option; see --help", optopt);
        return error_set(error, "%s is not an option; see --help", word);
    }
}

bool options_parse(struct options *options, int argc, char **argv, const char **overrides,
                   struct error *error)
{
    *options = (struct options){.path = CONFIG_DEFAULT_PATH, .overrides.items = overrides};
    for (int i = 1; i < argc; i++)
        options->json |= strcmp(argv[i], "--json") == 0;
    for (int option; (option = getopt_long(argc, argv, ":c:qh", table, NULL)) != -1;) {
        options->json |= option == JSON;
        if (!take(options, option, argv[optind - 1], overrides, error))
            return false;
    }
    return optind == argc ||
           error_set(error, "\"%s\" is not an option; name a configuration file with -c", argv[optind]);
}
