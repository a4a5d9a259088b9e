/*
 * Prepares a file for libconfig, whose version 1.5 wraps large integers, reads included files as raw bytes
 * from the working directory, and says only "syntax error". Here includes are expanded, numbers become
 * strings for the settings to parse, and slips are named. source_free releases what source_read allocates.
 * Any thread.
 */
#pragma once

#include <stdbool.h>

#include "daemon/config/errors.h"

enum { SOURCE_MAX_FILES = 256 };

struct source {
    char *text; /* every setting and every list item starts a line */
    struct place *places;
    size_t lines;
    char *files[SOURCE_MAX_FILES];
    unsigned file_count;
};

/* True if `text` is usable. It may be so despite errors, which lets the rest of the file be checked too. */
bool source_read(struct source *source, const char *path, struct config_errors *errors);
void source_free(struct source *source);
/* Where a line of `text`, counted from 1, was written. */
struct place source_place(const struct source *source, unsigned line);
/* A new string: `path` as seen from the folder of `file`. NULL if memory runs out. */
char *source_beside(const char *file, const char *path);
