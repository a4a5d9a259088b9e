/*
 * The control socket's requests: one line of JSON, such as {"command": "log-level", "argument": "debug"}. The
 * reply is one JSON object, with "error" if it failed, and then the daemon hangs up. No state; any thread.
 */
#pragma once

#include <stddef.h>

#include "base/error.h"

enum { REQUEST_MAX_BYTES = 16384, REQUEST_ARGUMENT_SIZE = 4096 };

enum request_argument { ARGUMENT_NONE, ARGUMENT_OPTIONAL_WORD, ARGUMENT_PATH };

/* Identifier, name, argument. */
#define REQUEST_COMMANDS(X)                           \
    X(status, "status", ARGUMENT_NONE)                \
    X(stations, "stations", ARGUMENT_NONE)            \
    X(links, "links", ARGUMENT_NONE)                  \
    X(harq, "harq", ARGUMENT_NONE)                    \
    X(counters, "counters", ARGUMENT_NONE)            \
    X(deadlines, "deadlines", ARGUMENT_NONE)          \
    X(reload, "reload", ARGUMENT_NONE)                \
    X(log_level, "log-level", ARGUMENT_OPTIONAL_WORD) \
    X(capture_start, "capture start", ARGUMENT_PATH)  \
    X(capture_stop, "capture stop", ARGUMENT_NONE)    \
    X(record_start, "record start", ARGUMENT_PATH)    \
    X(record_stop, "record stop", ARGUMENT_NONE)

enum request_command {
#define X(id, name, argument) REQUEST_##id,
    REQUEST_COMMANDS(X)
#undef X
        REQUESTS
};

struct request_form {
    const char *name;
    enum request_argument argument;
};

extern const struct request_form request_forms[REQUESTS];

struct request {
    enum request_command command;
    char argument[REQUEST_ARGUMENT_SIZE]; /* empty if there is none; a path is absolute */
};

/* Takes any bytes at all. Its errors quote none of them. */
bool request_parse(struct request *request, const char *text, size_t bytes, struct error *error);
/* A new line, with its newline, for the caller to free. NULL if the argument is not UTF-8. */
char *request_format(const struct request *request);
