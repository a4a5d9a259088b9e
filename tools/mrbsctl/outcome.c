#include "tools/mrbsctl/outcome.h"

#include <string.h>

#include "daemon/config/schema/setting.h"

bool outcome_wants_json(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--json") == 0)
            return true;
    }
    return false;
}

int outcome_report(json_t *report, bool json, void (*print)(const json_t *report, FILE *out))
{
    const char *failure = json_string_value(json_object_get(report, "error"));
    const json_t *details = json_object_get(report, "errors");
    for (size_t i = 0; i < json_array_size(details); i++) {
        const char *detail = json_string_value(json_array_get(details, i));
        fprintf(stderr, "%s\n", detail ? detail : "");
    }
    if (failure)
        fprintf(stderr, "mrbsctl: %s\n", failure);
    if (json) {
        json_dumpf(report, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
        putchar('\n');
    } else if (!failure && print) {
        print(report, stdout);
    }
    const bool usage = json_integer_value(json_object_get(report, "status")) == EXIT_USAGE;
    const int status = !failure ? EXIT_OK : usage ? EXIT_USAGE : EXIT_RUNTIME;
    json_decref(report);
    return status;
}

int outcome_failure(enum exit_status status, const struct error *error, bool json)
{
    return outcome_report(json_pack("{so si}", "error", value_json_text(error->message), "status", status),
                          json, NULL);
}
