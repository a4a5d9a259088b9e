/* mrbsctl doctor: runs every check of the host, and prints each finding with its remedy. */
#include <getopt.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/util.h"
#include "daemon/config/schema/setting.h"
#include "tools/mrbsctl/commands.h"
#include "tools/mrbsctl/doctor/checks.h"
#include "tools/mrbsctl/outcome.h"

#define MAX_SECONDS 3600.0

static const struct {
    const char *name, *title;
    enum verdict (*run)(const struct patient *patient, struct finding *finding);
} checks[] = {
    {"governor", "CPU governor", check_governor},
    {"realtime", "Real-time priority", check_priority},
    {"memory_lock", "Locked memory", check_memory_lock},
    {"socket_buffers", "Socket buffers", check_socket_buffers},
    {"usb_buffers", "USB buffers", check_usb_buffers},
    {"uhd_images", "UHD images", check_images},
    {"wakeup_latency", "Wake-up latency", check_wakeup},
};

static const char *const verdicts[] = {
    [VERDICT_OK] = "ok", [VERDICT_WARNING] = "warning", [VERDICT_UNKNOWN] = "unknown"};

static const char help[] =
    "Usage: mrbsctl doctor [OPTION]...\n"
    "Checks whether this host, and this user, can keep up with a USRP, and prints each remedy. It changes\n"
    "nothing, opens no radio and sends nothing. Warnings leave the exit status at 0.\n\n"
    "  --seconds S  time the host's wake-ups for that long, instead of 2 seconds\n"
    "  --root DIR   read /proc, /sys and /usr below that folder, such as a host's from a container\n"
    "  --json       print the findings as JSON\n";

static bool take_seconds(struct patient *patient, const char *text, struct error *error)
{
    char *end;
    patient->seconds = strtod(text, &end);
    return (!*end && patient->seconds > 0 && patient->seconds <= MAX_SECONDS) ||
           error_set(error, "--seconds \"%s\": give a number above 0, up to %g", text, MAX_SECONDS);
}

static bool take_root(struct patient *patient, const char *path, struct error *error)
{
    struct stat status;
    patient->root = path;
    return (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) ||
           error_set(error, "--root \"%s\" is not a folder; name one that holds proc and sys", path);
}

static bool parse(struct patient *patient, bool *wants_help, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {{"seconds", required_argument, NULL, 's'},
                                            {"root", required_argument, NULL, 'r'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        *wants_help |= option == 'h';
        if ((option == 's' && !take_seconds(patient, optarg, error)) ||
            (option == 'r' && !take_root(patient, optarg, error)))
            return false;
        if (option == ':' || option == '?')
            return error_set(error, "%s %s; see --help", argv[optind - 1],
                             option == ':' ? "needs a value" : "is not an option");
    }
    return optind == argc || error_set(error, "doctor takes no \"%s\"; see --help", argv[optind]);
}

static json_t *examine(const struct patient *patient)
{
    json_t *list = json_array();
    int warnings = 0;
    for (size_t i = 0; i < ARRAY_SIZE(checks); i++) {
        struct finding finding = {0};
        const enum verdict verdict = checks[i].run(patient, &finding);
        warnings += verdict == VERDICT_WARNING;
        json_array_append_new(list,
                              json_pack("{ss ss so ss? so*}", "name", checks[i].name, "status",
                                        verdicts[verdict], "found", value_json_text(finding.found.message),
                                        "remedy", finding.remedy.message[0] ? finding.remedy.message : NULL,
                                        "figures", finding.figures));
    }
    return json_pack("{so si}", "checks", list, "warnings", warnings);
}

static void print_findings(const json_t *report, FILE *out)
{
    for (size_t i = 0; i < ARRAY_SIZE(checks); i++) {
        const json_t *check = json_array_get(json_object_get(report, "checks"), i);
        const char *remedy = json_string_value(json_object_get(check, "remedy"));
        fprintf(out, "%-8s %-19s %s\n", json_string_value(json_object_get(check, "status")), checks[i].title,
                json_string_value(json_object_get(check, "found")));
        if (remedy)
            fprintf(out, "%-28s Remedy: %s\n", "", remedy);
    }
}

int doctor_command(int argc, char **argv)
{
    const bool json = outcome_wants_json(argc, argv);
    struct patient patient = {.root = "", .seconds = 2};
    bool wants_help = false;
    struct error error;
    if (!parse(&patient, &wants_help, argc, argv, &error))
        return outcome_failure(EXIT_USAGE, &error, json);
    if (!wants_help)
        return outcome_report(examine(&patient), json, print_findings);
    fputs(help, stdout);
    return EXIT_OK;
}
