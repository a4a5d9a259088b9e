/* A file that mrbs-lab writes, with errors that name it. The caller owns it. The main thread only. */
#pragma once

#include <stdio.h>

#include "base/error.h"

struct output {
    const char *path;
    FILE *file; /* NULL if it was not asked for */
};

/* A NULL path opens nothing. */
bool output_open(struct output *output, const char *path, struct error *error);
/* Whether all writes so far have succeeded. */
bool output_check(const struct output *output, struct error *error);
bool output_close(struct output *output, struct error *error);
