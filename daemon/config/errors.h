/* Everything that is wrong with a configuration, gathered for one report. The caller owns it. Any thread. */
#pragma once

#include <jansson.h>
#include <stdio.h>

enum { CONFIG_MAX_ERRORS = 50, CONFIG_ERROR_SIZE = 1024 };

/* Starts zeroed. A message reads "FILE:LINE: SETTING: cause and remedy", in one line of valid UTF-8. */
struct config_errors {
    unsigned count; /* all that were found; the first CONFIG_MAX_ERRORS are kept */
    char messages[CONFIG_MAX_ERRORS][CONFIG_ERROR_SIZE];
};

/* Where something was written: a line of a file, or with line 0 a whole file or a command-line option. */
struct place {
    const char *file;
    unsigned line;
};

void config_errors_add(struct config_errors *errors, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* `setting` may be empty. */
void config_errors_at(struct config_errors *errors, struct place place, const char *setting,
                      const char *format, ...) __attribute__((format(printf, 4, 5)));
/* One line each. */
void config_errors_print(const struct config_errors *errors, FILE *out);
/* A new array of strings. */
json_t *config_errors_json(const struct config_errors *errors);
