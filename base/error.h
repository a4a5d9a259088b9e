/* The reason for a failure, in words for the operator. The caller owns the struct. Any thread. */
#pragma once

#include <stdbool.h>

enum exit_status { EXIT_OK = 0, EXIT_RUNTIME = 1, EXIT_USAGE = 2 };

struct error {
    char message[512];
};

/* Names the thing, the cause and the remedy. Returns false, so that `return error_set(...)` fails. */
bool error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
