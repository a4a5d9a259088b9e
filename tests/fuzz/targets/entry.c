/* Entry PDUs pack to what unpacks the same, with a printable name; no input passes for a sealed PDU. */
#include <ctype.h>
#include <string.h>

#include "mac/link/security.h"
#include "tests/fuzz/fuzz.h"

static void try_request(const uint8_t *data, size_t size)
{
    struct entry_request request;
    if (!entry_request_unpack(&request, data, size))
        return;
    const size_t length = strnlen(request.name, NAME_SIZE);
    require(length > 0 && length < NAME_SIZE);
    for (size_t i = 0; i < length; i++)
        require(isalnum((unsigned char)request.name[i]) || strchr("._-", request.name[i]));
    uint8_t again[REQUEST_BYTES];
    entry_request_pack(&request, again);
    require(memcmp(again, data, REQUEST_BYTES - NAME_SIZE + length + 1) == 0);
}

static void try_reply(const uint8_t *data, size_t size)
{
    struct entry_reply reply;
    uint8_t again[REPLY_BYTES];
    if (!entry_reply_unpack(&reply, data, size))
        return;
    entry_reply_pack(&reply, again);
    require(memcmp(again, data, REPLY_BYTES) == 0);
}

static void try_sealed(enum security_mode mode, const uint8_t *data, size_t size)
{
    static struct security *securities[SECURITY_OPEN];
    if (!securities[mode])
        securities[mode] = security_create(mode, (uint8_t[ENTROPY_BYTES]){0});
    struct session session = {.sends = DL};
    uint8_t *contents = malloc(size + !size);
    size_t bytes = 0;
    require(session_open(securities[mode], &session, data, size, contents, &bytes) == OPEN_FORGED);
    require(session.highest_received == 0);
    free(contents);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    try_request(data, size);
    try_reply(data, size);
    try_sealed(SECURITY_ENCRYPT, data, size);
    try_sealed(SECURITY_AUTHENTICATE, data, size);
    return 0;
}
