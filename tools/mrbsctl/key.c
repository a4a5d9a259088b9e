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
    const char *path, *copy;
    struct key_entry entry;
};

static void print_help(void)
{
    fputs("Usage: mrbsctl key add NAME [ADDRESS]... [--copy FILE] [OPTION]...\n"
          "       mrbsctl key remove NAME [OPTION]...\n"
          "       mrbsctl key list [OPTION]...\n"
          "Edits a base station's key file. The daemon takes a change on at `mrbsctl reload`.\n"
          "A station that is given addresses can use no others, and no other station can use them.\n\n"
          "  --keys FILE  the key file, instead of " DEFAULT_KEYS "\n"
          "  --copy FILE  put the new key there too, to be the key file of the station NAME\n"
          "  --json       print the result as JSON\n",
          stdout);
}

static bool take_station(struct key_entry *entry, int count, char **words, struct error *error)
{
    if (!keys_name_valid(words[0]))
        return error_set(
            error, "key: a station's name is up to 31 letters, digits, '.', '_' or '-', and starts with "
                   "a letter or digit");
    snprintf(entry->name, sizeof entry->name, "%s", words[0]);
    for (int i = 1; i < count; i++) {
        const char *fault = keys_take_address(entry, words[i], strlen(words[i]));
        if (fault)
            return error_set(error, "key: %s: %s", words[i], fault);
    }
    return true;
}

static bool take_words(struct invocation *invocation, int count, char **words, struct error *error)
{
    if (count >= 2 && strcmp(words[0], "add") == 0)
        invocation->action = ADD;
    else if (count == 2 && strcmp(words[0], "remove") == 0)
        invocation->action = REMOVE;
    else if (count == 1 && strcmp(words[0], "list") == 0)
        invocation->action = LIST;
    else
        return error_set(error, "key: say add NAME, remove NAME or list; see --help");
    if (invocation->copy && invocation->action != ADD)
        return error_set(error, "--copy goes only with add");
    return count == 1 || take_station(&invocation->entry, count - 1, words + 1, error);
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
    struct key_entry entry = invocation->entry;
    bool done = keys_random(entry.key, KEY_BYTES, error) && keys_edit(invocation->path, &entry, true, error);
    entry.addresses.count = 0;
    if (done && invocation->copy && !keys_edit(invocation->copy, &entry, true, error)) {
        /* A key that the station never gets would only block the next try. */
        struct error ignored;
        keys_edit(invocation->path, &entry, false, &ignored);
        done = false;
    }
    explicit_bzero(&entry, sizeof entry);
    return done;
}

static void print_names(const json_t *report, FILE *out)
{
    const json_t *names = json_object_get(report, "stations");
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        const json_t *addresses = json_object_get(json_object_get(report, "addresses"), name);
        fputs(name, out);
        for (size_t k = 0; k < json_array_size(addresses); k++)
            fprintf(out, " %s", json_string_value(json_array_get(addresses, k)));
        fputc('\n', out);
    }
}

static int list(const char *path, bool json)
{
    struct keys keys;
    struct error error;
    if (!keys_load(&keys, path, &error))
        return outcome_failure(EXIT_RUNTIME, &error, json);
    json_t *names = json_array();
    json_t *reserved = json_object();
    for (const struct key_entry *entry = keys.entries; entry < keys.entries + keys.count; entry++) {
        json_t *addresses = json_array();
        for (unsigned i = 0; i < entry->addresses.count; i++)
            json_array_append_new(addresses, json_string(ip_format(&entry->addresses.addresses[i]).text));
        json_array_append_new(names, json_string(entry->name));
        json_object_set_new(reserved, entry->name, addresses);
    }
    keys_free(&keys);
    return outcome_report(json_pack("{so so}", "stations", names, "addresses", reserved), json, print_names);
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
    if (!(adding ? add(&invocation, &error) : keys_edit(invocation.path, &invocation.entry, false, &error)))
        return outcome_failure(EXIT_RUNTIME, &error, json);
    json_t *message = json_sprintf("%s the key of %s; a running daemon needs `mrbsctl reload`",
                                   adding ? "made" : "removed", invocation.entry.name);
    return outcome_report(json_pack("{so}", "message", message), json, text_message);
}
