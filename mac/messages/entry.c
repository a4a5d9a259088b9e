#include "mac/messages/entry.h"

#include <string.h>

#include "mac/messages/fields.h"

#define Q(member, bits) FIELD_OF(FIELD_PLAIN, struct entry_request, member, bits)
static const struct field request_fields[] = {Q(role, 4), Q(tproc, 4), Q(cell, 7), Q(power_saving, 1), {0}};

#define P(member, bits) FIELD_OF(FIELD_PLAIN, struct entry_reply, member, bits)
static const struct field reply_fields[] = {P(group, 16), P(member, 4), P(preamble, 4), {0}};

static bool name_valid(const char name[NAME_SIZE])
{
    static const char alphabet[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    return name[0] != '\0' && name[NAME_SIZE - 1] == '\0' && name[strspn(name, alphabet)] == '\0';
}

void entry_request_pack(const struct entry_request *request, uint8_t bytes[REQUEST_BYTES])
{
    char name[NAME_SIZE] = {0};
    memcpy(name, request->name, strnlen(request->name, NAME_SIZE - 1));
    struct bit_writer writer = bits_writer(bytes, REQUEST_BYTES);
    bits_put(&writer, PDU_REQUEST, 8);
    fields_put(&writer, request_fields, request);
    bits_put_bytes(&writer, request->nonce, NONCE_BYTES);
    bits_put_bytes(&writer, name, NAME_SIZE);
}

bool entry_request_unpack(struct entry_request *request, const uint8_t *bytes, size_t size)
{
    struct bit_reader reader = bits_reader(bytes, size);
    const uint64_t type = bits_get(&reader, 8);
    fields_get(&reader, request_fields, request);
    bits_get_bytes(&reader, request->nonce, NONCE_BYTES);
    bits_get_bytes(&reader, request->name, NAME_SIZE);
    return !reader.overrun && type == PDU_REQUEST && name_valid(request->name) &&
           (request->role == ROLE_RELAY || request->role == ROLE_MOBILE) && request->cell < MAX_CELLS &&
           request->tproc >= MIN_TPROC && request->tproc <= MAX_TPROC;
}

void entry_reply_pack(const struct entry_reply *reply, uint8_t bytes[REPLY_BYTES])
{
    struct bit_writer writer = bits_writer(bytes, REPLY_BYTES);
    bits_put(&writer, PDU_REPLY, 8);
    fields_put(&writer, reply_fields, reply);
    bits_put_bytes(&writer, reply->echo, ECHO_BYTES);
    bits_put_bytes(&writer, reply->nonce, NONCE_BYTES);
    bits_put_bytes(&writer, reply->proof, PROOF_BYTES);
}

bool entry_reply_unpack(struct entry_reply *reply, const uint8_t *bytes, size_t size)
{
    struct bit_reader reader = bits_reader(bytes, size);
    const uint64_t type = bits_get(&reader, 8);
    fields_get(&reader, reply_fields, reply);
    bits_get_bytes(&reader, reply->echo, ECHO_BYTES);
    bits_get_bytes(&reader, reply->nonce, NONCE_BYTES);
    bits_get_bytes(&reader, reply->proof, PROOF_BYTES);
    return !reader.overrun && type == PDU_REPLY && reply->group <= MAX_STATIONS &&
           reply->member < MAX_GROUP_MEMBERS && reply->preamble <= GROUP_NO_PREAMBLE;
}
