/* A passive receiver: finds a cell in a recording, follows it, and tells what it hears. The main thread only.
 */
#pragma once

#include "daemon/config/config.h"
#include "radio/sigmf/reader.h"

struct decoder_setup {
    const char *path; /* for messages */
    struct sigmf_reader *reader;
    const struct daemon_config *config;
    /* Borrows each event. */
    void (*tell)(void *context, json_t *event);
    void *context;
};

/* Reads the recording to its end. Returns a new summary, or NULL if there is nothing to be had from it. */
json_t *decoder_run(const struct decoder_setup *setup, struct error *error);
