#include "daemon/control/request.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const struct request_form request_forms[REQUESTS] = {
#define X(id, name, argument) {name, argument},
    REQUEST_COMMANDS(X)
#undef X
};

static bool take_argument(struct request *request, const char *argument, struct error *error)
{
    const struct request_form *form = &request_forms[request->command];
    if (form->argument == ARGUMENT_NONE && argument[0])
        return error_set(error, "%s takes no argument", form->name);
    if (form->argument == ARGUMENT_PATH && argument[0] != '/')
        return error_set(error, "%s needs an absolute path as its argument", form->name);
    if (strlen(argument) >= sizeof request->argument)
        return error_set(error, "the argument of %s is too long; use a shorter one", form->name);
    memcpy(request->argument, argument, strlen(argument) + 1);
    return true;
}

static bool take(struct request *request, json_t *document, struct error *error)
{
    const char *name;
    const char *argument = "";
    if (json_unpack(document, "{ss s?s !}", "command", &name, "argument", &argument) != 0)
        return error_set(error,
                         "a request is a JSON object with the string \"command\", and at most the string "
                         "\"argument\" beside it");
    for (enum request_command command = 0; command < REQUESTS; command++) {
        if (strcmp(name, request_forms[command].name) == 0) {
            request->command = command;
            return take_argument(request, argument, error);
        }
    }
    return error_set(error, "this daemon has no such command; use the mrbsctl of version " MRBS_VERSION);
}

bool request_parse(struct request *request, const char *text, size_t bytes, struct error *error)
{
    if (bytes >= REQUEST_MAX_BYTES)
        return error_set(error, "a request must be shorter than %d bytes", REQUEST_MAX_BYTES);
    json_t *document = json_loadb(text, bytes, JSON_REJECT_DUPLICATES, NULL);
    const bool done = take(request, document, error);
    json_decref(document);
    return done;
}

char *request_format(const struct request *request)
{
    json_t *document =
        json_pack("{ss ss}", "command", request_forms[request->command].name, "argument", request->argument);
    char *text = json_dumps(document, JSON_COMPACT);
    char *line = NULL;
    if (text && asprintf(&line, "%s\n", text) < 0)
        line = NULL;
    free(text);
    json_decref(document);
    return line;
}
