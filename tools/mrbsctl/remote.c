/* The subcommands that ask a running daemon. */
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/control/socket.h"
#include "daemon/keys/keys.h"
#include "daemon/monitor/text.h"
#include "tools/mrbsctl/commands.h"
#include "tools/mrbsctl/outcome.h"

static const struct {
    const char *argument, *help;
    void (*print)(const json_t *report, FILE *out);
} views[REQUESTS] = {
    [REQUEST_status] = {"", "Shows the station, its cell, its radio and its receive levels.", text_status},
    [REQUEST_stations] = {"", "Shows the stations as a tree. Rates are over the latest second.",
                          text_stations},
    [REQUEST_links] = {"", "Shows each direction of each link. Counts are of bursts.", text_links},
    [REQUEST_harq] = {"", "Shows the HARQ and ARQ counters.", text_harq},
    [REQUEST_counters] = {"", "Shows every counter.", text_counters},
    [REQUEST_deadlines] = {"", "Shows margins, CPU time by stage and the host's latency.", text_deadlines},
    [REQUEST_reload] = {"", "Applies what can change live, and names what needs a restart.", text_message},
    [REQUEST_log_level] = {" [error|warning|info|debug]",
                           "Shows the level, or sets it until the next reload.", text_message},
    [REQUEST_capture_start] = {" FILE", "Has the daemon write a new pcapng file.", text_message},
    [REQUEST_capture_stop] = {"", "Finishes the file.", text_message},
    [REQUEST_record_start] = {" STEM", "Has the daemon write new files STEM.sigmf-data and -meta.",
                              text_message},
    [REQUEST_record_stop] = {"", "Finishes them.", text_message},
};

struct invocation {
    const char *socket, *station;
    bool help;
    struct request request;
};

/* What follows the subcommand's word in a request's name: "" or a verb. NULL if it is another's. */
static const char *verb_of(enum request_command command, const char *word)
{
    const char *name = request_forms[command].name;
    const size_t length = strlen(word);
    if (strncmp(name, word, length) != 0)
        return NULL;
    return name[length] == ' ' ? name + length + 1 : name[length] ? NULL : "";
}

static void print_help(const char *word)
{
    for (enum request_command command = 0; command < REQUESTS; command++) {
        if (verb_of(command, word))
            printf("Usage: mrbsctl %s%s [OPTION]...\n%s\n\n", request_forms[command].name,
                   views[command].argument, views[command].help);
    }
    fputs("  --station NAME  the daemon to ask, if several are running\n"
          "  --socket PATH   its socket, if its configuration sets control.socket\n"
          "  --json          print the reply as JSON\n",
          stdout);
}

static bool take_argument(struct request *request, char **words, struct error *error)
{
    const struct request_form *form = &request_forms[request->command];
    if (words[0] && (form->argument == ARGUMENT_NONE || words[1]))
        return error_set(error, "%s: too many arguments; see --help", form->name);
    if (!words[0] || !words[0][0])
        return form->argument != ARGUMENT_PATH || error_set(error, "%s: name a file", form->name);
    /* The daemon has a working directory of its own. */
    const bool relative = form->argument == ARGUMENT_PATH && words[0][0] != '/';
    char *folder = relative ? getcwd(NULL, 0) : NULL;
    const int length = snprintf(request->argument, sizeof request->argument, "%s%s%s", folder ? folder : "",
                                folder ? "/" : "", words[0]);
    free(folder);
    return length < (int)sizeof request->argument ||
           error_set(error, "%s: the argument is too long", form->name);
}

/* `words` ends with NULL. */
static bool take_request(struct request *request, const char *word, char **words, struct error *error)
{
    for (enum request_command command = 0; command < REQUESTS; command++) {
        const char *verb = verb_of(command, word);
        if (verb && (!verb[0] || (words[0] && strcmp(words[0], verb) == 0))) {
            request->command = command;
            return take_argument(request, verb[0] ? words + 1 : words, error);
        }
    }
    return error_set(error, "%s: say start or stop; see --help", word);
}

static bool parse(struct invocation *invocation, int argc, char **argv, struct error *error)
{
    static const struct option options[] = {{"socket", required_argument, NULL, 's'},
                                            {"station", required_argument, NULL, 'n'},
                                            {"json", no_argument, NULL, 'j'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    for (int option; (option = getopt_long(argc, argv, ":s:h", options, NULL)) != -1;) {
        if (option == '?' || option == ':')
            return error_set(error, "%s %s; see --help", argv[optind - 1],
                             option == ':' ? "needs a value" : "is not an option");
        invocation->socket = option == 's' ? optarg : invocation->socket;
        invocation->station = option == 'n' ? optarg : invocation->station;
        invocation->help |= option == 'h';
    }
    if (invocation->station && !keys_name_valid(invocation->station))
        return error_set(error, "--station: that is not a station's name; give its station.name");
    return invocation->help || take_request(&invocation->request, argv[0], argv + optind, error);
}

int remote_command(int argc, char **argv)
{
    const bool json = outcome_wants_json(argc, argv);
    struct invocation invocation = {0};
    struct error error;
    if (!parse(&invocation, argc, argv, &error))
        return outcome_failure(EXIT_USAGE, &error, json);
    if (invocation.help) {
        print_help(argv[0]);
        return EXIT_OK;
    }
    char found[CONTROL_PATH_SIZE];
    if (!invocation.socket && !control_find(invocation.station, found, &error))
        return outcome_failure(EXIT_RUNTIME, &error, json);
    json_t *reply = control_ask(invocation.socket ? invocation.socket : found, &invocation.request, &error);
    if (!reply)
        return outcome_failure(EXIT_RUNTIME, &error, json);
    return outcome_report(reply, json, views[invocation.request.command].print);
}
