/* The command line of mrbs-lab. Its strings are argv's. The main thread only. */
#pragma once

#include <stdio.h>

#include "daemon/lab/traffic/traffic.h"

enum { MAX_SETS = 256, MAX_SWEEPS = 4 };

struct options {
    const char *path;
    bool help, version, json;
    bool has_frames, has_seed, follow;
    unsigned frames, threads;
    uint64_t seed;
    size_t set_count, sweep_count;
    const char *sets[MAX_SETS], *sweeps[MAX_SWEEPS];
    const char *trace_path, *capture_path, *html_path;
    const char *record; /* STATION=STEM */
    struct packet_id followed;
};

/* `json` is valid even on failure. */
bool options_parse(struct options *options, int argc, char **argv, struct error *error);
void options_print_help(FILE *out);
/* Loads the lab with the options' changes, and then `more`. On failure there is nothing to free. */
bool options_load_lab(const struct options *options, const struct config_overrides *more,
                      struct lab_config *lab, struct config_errors *errors);
