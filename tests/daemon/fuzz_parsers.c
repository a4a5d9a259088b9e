#include "tests/daemon/fuzz_parsers.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/control/request.h"
#include "daemon/keys/keys.h"

/* What is accepted must come back the same through the client's side. */
static void try_request(const char *text, size_t size)
{
    struct request first;
    struct request second;
    struct error error;
    if (!request_parse(&first, text, size, &error))
        return;
    char *line = request_format(&first);
    if (!line || !request_parse(&second, line, strlen(line), &error) || first.command != second.command ||
        strcmp(first.argument, second.argument) != 0)
        abort();
    free(line);
}

static void try_keys(const char *text, size_t size)
{
    struct keys keys;
    struct error error;
    if (!keys_parse(&keys, text, size, "keys", &error))
        return;
    for (unsigned i = 0; i < keys.count; i++) {
        if (!keys_name_valid(keys.entries[i].name) ||
            keys_find(&keys, keys.entries[i].name) != &keys.entries[i])
            abort();
    }
    keys_free(&keys);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_request((const char *)data, size);
    try_keys((const char *)data, size);
    return 0;
}
