/* Reads a text file however an editor saved it. The caller frees the result. Any thread. */
#pragma once

#include <stddef.h>

#include "base/error.h"

enum { MAX_TEXT_BYTES = 16 << 20 };

/*
 * UTF-8 with plain newlines, spaces and minus signs, and no byte-order mark; or NULL. A byte that is not
 * UTF-8 is taken as Windows-1252, which covers Latin-1. The error does not repeat the path.
 */
char *encoding_read(const char *path, struct error *error);

/* The bytes in the UTF-8 character that starts here, or 0 if none does. */
size_t encoding_utf8_length(const char *text, size_t available);
