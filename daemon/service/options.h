/* mrbsd's command line. The options point into argv. The main thread. */
#pragma once

#include "daemon/config/config.h"

struct options {
    enum { OPTIONS_RUN, OPTIONS_CHECK, OPTIONS_HELP, OPTIONS_VERSION } action;
    const char *path;
    struct config_overrides overrides;
    uint64_t frames; /* 0: no limit */
    bool json, quiet;
};

/* `overrides` has room for argc items. `json` is set even on failure. */
bool options_parse(struct options *options, int argc, char **argv, const char **overrides,
                   struct error *error);
void options_print_help(FILE *out);
