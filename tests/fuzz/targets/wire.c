/* Whatever the air's parser accepts must pack to the same bytes. */
#include <stdlib.h>
#include <string.h>

#include "radio/remote/wire.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    void *bytes = memcpy(malloc(size + !size), data, size);
    void *again = malloc(size + !size);
    struct wire_message message;
    struct error error;
    if (wire_parse(bytes, size, &message, &error) &&
        (wire_size(&message) != size || memcmp(again, bytes, wire_pack(&message, again)) != 0))
        abort();
    free(again);
    free(bytes);
    return 0;
}
