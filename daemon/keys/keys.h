/*
 * Stations' pre-shared keys, and the file that holds them: on each line a name, 32 hex digits and any
 * addresses that are reserved for the station, and comments after '#'. No message ever quotes the file.
 * keys_find and keys_forbid are for any thread; the rest allocate or do I/O.
 */
#pragma once

#include "daemon/net/ip.h"
#include "mac/mac.h"

enum { KEYS_MAX = 4096, KEYS_MAX_FILE_BYTES = 1 << 20 };

/* Zeroed, it is empty. */
struct keys {
    unsigned count;
    struct key_entry {
        char name[NAME_SIZE];
        uint8_t key[KEY_BYTES];
        struct address_list addresses; /* none: it may declare any that is nobody's */
        unsigned line;
    } * entries; /* in order of name */
    unsigned reserved_count;
    struct reservation {
        struct ip_address address;
        const struct key_entry *owner;
    } * reserved; /* in order of address */
};

/* Refuses a file that anyone but its owner may use. On failure there is nothing to free. */
bool keys_load(struct keys *keys, const char *path, struct error *error);
/* Reads a file's contents; `path` is for messages. */
bool keys_parse(struct keys *keys, const char *text, size_t bytes, const char *path, struct error *error);
/* Wipes them. */
void keys_free(struct keys *keys);
/* NULL if there is none. */
const struct key_entry *keys_find(const struct keys *keys, const char *name);
/* NULL if the station may hold that address, or else a static string that says why not. */
const char *keys_forbid(const struct keys *keys, const char *name, const struct ip_address *address);

/* Adds an address, given as text. Returns NULL, or a static string that says what is wrong. */
const char *keys_take_address(struct key_entry *entry, const char *text, size_t length);
bool keys_name_valid(const char *name);
/* Fresh bytes from the system's generator. */
bool keys_random(uint8_t *bytes, size_t count, struct error *error);
/*
 * Adds an entry under a name that has none, making the file if need be; or removes the name's.
 * The file is replaced in one step, and keeps its owner and comments.
 */
bool keys_edit(const char *path, const struct key_entry *entry, bool adding, struct error *error);
