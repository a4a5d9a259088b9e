/* Key files: each name that is accepted is a valid one, and finds its own key and addresses. */
#include "daemon/keys/keys.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct keys keys;
    struct error error;
    if (!keys_parse(&keys, (const char *)data, size, "keys", &error))
        return 0;
    for (unsigned i = 0; i < keys.count; i++) {
        require(keys_name_valid(keys.entries[i].name));
        require(keys_find(&keys, keys.entries[i].name) == &keys.entries[i]);
        for (unsigned k = 0; k < keys.entries[i].addresses.count; k++) {
            const struct ip_address *address = &keys.entries[i].addresses.addresses[k];
            require(!keys_forbid(&keys, keys.entries[i].name, address) && keys_forbid(&keys, "", address));
        }
    }
    keys_free(&keys);
    return 0;
}
