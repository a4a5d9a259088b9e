/* mrbsctl key: edits key files. A key goes from file to file, and never to the terminal. */
#include <getopt.h>
#include <string.h>

#include "daemon/keys/keys.h"
#include "daemon/monitor/text.h"
#include "tools/mrbsctl/commands.h"
#include "tools/mrbsctl/outcome.h"

#define DEFAULT_KEYS MRBS_CONFIG_DIR "/keys"

struct invocation {
    enum { ADD, REMOVE, LIST, HELP } action;
    const char *name, *path, *copy;
};

static void print_help(void)
{
    fputs("Usage: mrbsctl key add NAME [--copy FILE] [OPTION]...\n"
          "       mrbsctl key remove NAME [OPTION]...\n"
          "       mrbsctl key list [OPTION]...\n"
          "Edits a base station's key file. The daemon takes a change on at `mrbsctl reload`.\n\n"
          "  --keys FILE  the key file, instead of " DEFAULT_KEYS "\n"
          "  --copy FILE  put the new key there too, to be the key file of the station NAME\n"
          "  --json       print the result as JSON\n",
          stdout);
}

static bool take_words(struct invocation *invocation, int count, char **words, struct error *error)
{
    if (count == 2 && strcmp(words[0], "add") == 0)
        invocation->action = ADD;
    else if (count == 2 && strcmp(words[0], "remove") == 0)
        invocation->action = REMOVE;
    else if (count == 1 && strcmp(words[0], "list") == 0)
        invocation->action = LIST;
    else
        return error_set(error, "key: say add NAME, remove NAME or list; see --help");
    invocation->name = words[1];
    if (invocation->copy && invocation->action != ADD)
        return error_set(error, "--copy goes only with add");
    return !invocation->name || keys_name_valid(invocation->name) ||
           error_set(error,
                     "key: a station's name is up to 31 letters, digits, '.', '_' or '-', and starts with "
                     "a letter or digit");
}

static bool parse(struct invocation *invocation, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {{"keys", required_argument, NULL, 'k'},
                                            {"copy", required_argument, NULL, 'c'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    *invocation = (struct invocation){.action = HELP, .path = DEFAULT_KEYS};
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (option == 'h')
            return true;
        if (option == '?' || option == ':')
            return error_set(error, "%s %s; see --help", argv[optind - 1],
                             option == ':' ? "needs a value" : "is not an option");
        invocation->path = option == 'k' ? optarg : invocation->path;
        invocation->copy = option == 'c' ? optarg : invocation->copy;
    }
    return take_words(invocation, argc - optind, argv + optind, error);
}

static bool add(const struct invocation *invocation, struct error *error)
{
    uint8_t key[KEY_BYTES];
    bool done =
        keys_random(key, sizeof key, error) && keys_edit(invocation->path, invocation->name, key, error);
    if (done && invocation->copy && !keys_edit(invocation->copy, invocation->name, key, error)) {
        /* A key that the station never gets would only block the next try. */
        struct error ignored;
        keys_edit(invocation->path, invocation->name, NULL, &ignored);
        done = false;
    }
    explicit_bzero(key, sizeof key);
    return done;
}

static void print_names(const json_t *report, FILE *out)
{
    const json_t *names = json_object_get(report, "stations");
    for (size_t i = 0; i < json_array_size(names); i++)
        fprintf(out, "%s\n", json_string_value(json_array_get(names, i)));
}

static int list(const char *path, bool json)
{
    struct keys keys;
    struct error error;
    if (!keys_load(&keys, path, &error))
        return outcome_failure(EXIT_RUNTIME, &error, json);
    json_t *names = json_array();
    for (unsigned i = 0; i < keys.count; i++)
        json_array_append_new(names, json_string(keys.entries[i].name));
    keys_free(&keys);
    return outcome_report(json_pack("{so}", "stations", names), json, print_names);
}

int key_command(int argc, char **argv)
{
    const bool json = outcome_wants_json(argc, argv);
    struct invocation invocation;
    struct error error;
    if (!parse(&invocation, argc, argv, &error))
        return outcome_failure(EXIT_USAGE, &error, json);
    if (invocation.action == HELP) {
        print_help();
        return EXIT_OK;
    }
    if (invocation.action == LIST)
        return list(invocation.path, json);
    const bool adding = invocation.action == ADD;
    if (!(adding ? add(&invocation, &error) : keys_edit(invocation.path, invocation.name, NULL, &error)))
        return outcome_failure(EXIT_RUNTIME, &error, json);
    json_t *message = json_sprintf("%s the key of %s; a running daemon needs `mrbsctl reload`",
                                   adding ? "made" : "removed", invocation.name);
    return outcome_report(json_pack("{so}", "message", message), json, text_message);
}
