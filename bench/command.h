/*
 * A subcommand of mrbs-bench and its options. One table gives an option's parsing, default and help. Tables
 * and the values that they point to are static. The main thread only.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct setting {
    const char *name;     /* without the dashes; NULL for the one operand, which comes first */
    const char *argument; /* what the help calls it; for a choice, the words with bars between */
    const char *fallback; /* NULL: the option must be given; empty: without it, the value stays as it is */
    const char *help;
    /* On failure it says what is allowed; the caller names the option. */
    bool (*parse)(const struct setting *setting, const char *text, struct error *error);
    void *value;
    double low, high;
};

enum { SETTING_LIST_SIZE = 256 };

struct setting_list {
    const char *items[SETTING_LIST_SIZE];
    size_t count;
};

struct command {
    const char *name, *summary;
    const struct setting *settings;
    size_t count;
    /* Adds its results to `report`, and prints them for people unless `quiet`. */
    enum exit_status (*run)(json_t *report, bool quiet, struct error *error);
};

enum request { REQUEST_RUN, REQUEST_JSON, REQUEST_HELP, REQUEST_VERSION, REQUEST_INVALID };

/* argv[0] is the subcommand's name. */
enum request command_parse(const struct command *command, int argc, char **argv, struct error *error);
void command_print_help(const struct command *command);

/* Into an unsigned, from `low` to `high`. */
bool setting_whole(const struct setting *setting, const char *text, struct error *error);
/* Into a double, from `low` to `high`. */
bool setting_number(const struct setting *setting, const char *text, struct error *error);
/* Into an unsigned: the word's place in `argument`. */
bool setting_choice(const struct setting *setting, const char *text, struct error *error);
/* Into a const char *. */
bool setting_text(const struct setting *setting, const char *text, struct error *error);
/* Onto a struct setting_list, each time that the option is given. */
bool setting_append(const struct setting *setting, const char *text, struct error *error);

/* Reads up to `most` finite numbers with `separator` between. Returns how many, or 0 for anything else. */
size_t command_numbers(const char *text, char separator, double *numbers, size_t most);

extern const struct command air_command, bler_command, curves_command, deadline_command, kernels_command,
    receiver_command, scheduler_command, tiles_command;
