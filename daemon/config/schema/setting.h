/*
 * A setting: one row gives its parsing, default, range, help, JSON form and line in the reference. Tables are
 * static. Any thread.
 */
#pragma once

#include <jansson.h>
#include <stddef.h>

#include "base/error.h"

struct setting;

struct value_type {
    /* Writes only on success. It may give a cause, worded to follow the quoted text. */
    bool (*parse)(const struct setting *setting, const char *text, void *value, struct error *cause);
    json_t *(*json)(const struct setting *setting, const void *value);
    /* What is allowed: fixed words, or else a function. */
    const char *allowed;
    void (*describe)(const struct setting *setting, struct error *text);
    bool list; /* then `parse` adds one item */
};

/* A later word with the same value is accepted but not shown. An array of them ends with {0}. */
struct word {
    const char *text;
    int value;
};

enum setting_flags {
    SETTING_REQUIRED = 1,
    SETTING_LIVE = 2,       /* a reload applies it */
    SETTING_IN_FRAME = 4,   /* but not if the frame that it divides changes too */
    SETTING_OR_NOTHING = 8, /* a name that may be empty */
};

struct setting {
    const char *name; /* "group.name", or just the name in an item of a list */
    const struct value_type *type;
    size_t offset, size;
    const char *help;
    const char *fallback; /* the default as a file would give it; NULL leaves what the struct started with */
    const char *derived;  /* for the reference: a default that follows from other settings */
    double low, high;
    const char *unit;
    const struct word *words; /* the choices, or the words that stand for special numbers */
    unsigned flags;
};

struct setting_table {
    const struct setting *rows;
    size_t count;
};

#define SETTING_FIELD(type, member) offsetof(type, member), sizeof(((type *)0)->member)
#define SETTING_WORDS(...) .words = ((const struct word[]){__VA_ARGS__, {0}})

extern const struct value_type value_whole; /* int, unsigned or uint64_t */
extern const struct value_type value_real, value_bandwidth;
extern const struct value_type value_flag, value_choice;
extern const struct value_type value_ratio, value_mcs;
extern const struct value_type value_text, value_path, value_name, value_names;
extern const struct value_type value_interface, value_addresses, value_endpoint, value_zeromq, value_cpus;

/*
 * `values` is the struct that the table describes. A list is split at commas. The error quotes the text and
 * says what is allowed.
 */
bool setting_parse(const struct setting *setting, const char *text, void *values, struct error *error);
/* Adds one item to a list. */
bool setting_add(const struct setting *setting, const char *text, void *values, struct error *error);
void setting_describe(const struct setting *setting, struct error *allowed);
json_t *setting_json(const struct setting *setting, const void *values);
bool setting_differs(const struct setting *setting, const void *a, const void *b);

/* In any letter case; NULL if there is none. */
const struct setting *setting_find(const struct setting_table *table, const char *name);
void setting_defaults(const struct setting_table *table, void *values);

/* In any letter case, with a space or underscore for a hyphen; NULL if there is none. */
const struct word *word_find(const struct word *words, const char *text);
const char *word_text(const struct word *words, double value);
/* Appends to a description. */
void describe_more(struct error *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* A string of any bytes, made valid for JSON. */
json_t *value_json_text(const char *text);
