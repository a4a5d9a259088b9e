/*
 * Stations' pre-shared keys, and the file that holds them: a name and 32 hex digits a line, and comments
 * after '#'. No message ever quotes the file. keys_find is for any thread; the rest do I/O.
 */
#pragma once

#include "mac/mac.h"

enum { KEYS_MAX = 4096, KEYS_MAX_FILE_BYTES = 1 << 20 };

/* Zeroed, it is empty. */
struct keys {
    unsigned count;
    struct key_entry {
        char name[NAME_SIZE];
        uint8_t key[KEY_BYTES];
        unsigned line;
    } * entries; /* in order of name */
};

/* Refuses a file that anyone but its owner may use. On failure there is nothing to free. */
bool keys_load(struct keys *keys, const char *path, struct error *error);
/* Reads a file's contents; `path` is for messages. */
bool keys_parse(struct keys *keys, const char *text, size_t bytes, const char *path, struct error *error);
/* Wipes them. */
void keys_free(struct keys *keys);
/* NULL if there is none. */
const struct key_entry *keys_find(const struct keys *keys, const char *name);

bool keys_name_valid(const char *name);
/* Fresh bytes from the system's generator. */
bool keys_random(uint8_t *bytes, size_t count, struct error *error);
/*
 * Adds a key under a name that has none, making the file if need be; with a NULL key, removes the name's.
 * The file is replaced in one step, and keeps its owner and comments.
 */
bool keys_edit(const char *path, const char *name, const uint8_t *key, struct error *error);
