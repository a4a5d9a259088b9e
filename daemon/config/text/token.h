/* Splits libconfig's syntax into tokens, noting the slips that people make. They point into the caller's
 * text. */
#pragma once

#include <stdbool.h>

#include "daemon/config/errors.h"

enum token_kind {
    TOKEN_NAME,
    TOKEN_EQUALS,
    TOKEN_STRING,
    TOKEN_BARE, /* a value without quotes */
    TOKEN_OPENER,
    TOKEN_CLOSER,
    TOKEN_SEPARATOR,
    TOKEN_INCLUDE,
    TOKEN_BROKEN, /* nothing after it can be trusted */
};

/* What a bare word would be here: a setting's name, its value, or an item of a list. */
enum token_context { CONTEXT_NAME, CONTEXT_VALUE, CONTEXT_ITEM };

struct token {
    enum token_kind kind;
    struct place place;
    const char *text, *value; /* `value` is without quotes, and keeps its escapes */
    size_t length, value_length;
    const char *problem; /* NULL, or the words to follow the text in a message */
};

struct cursor {
    const char *at;
    struct place place;
};

/* False at the end of the text. */
bool token_next(struct cursor *cursor, enum token_context context, struct token *token);
