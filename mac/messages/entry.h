/* The two PDUs of network entry, which travel unsealed. Plain values; any thread. */
#pragma once

#include <stddef.h>

#include "mac/config.h"

/* A PDU's first byte. */
enum pdu_type { PDU_EMPTY, PDU_REQUEST, PDU_REPLY, PDU_SEALED };

enum { NONCE_BYTES = 16, PROOF_BYTES = 16, REQUEST_BYTES = 51, REPLY_BYTES = 40, ECHO_BYTES = 4 };

struct entry_request {
    char name[NAME_SIZE];
    uint8_t nonce[NONCE_BYTES];
    uint8_t role;
    uint8_t cell; /* a relay's own */
    uint8_t tproc;
    bool power_saving;
};

struct entry_reply {
    uint8_t echo[ECHO_BYTES]; /* the start of the request's nonce: two stations can end up with one id */
    uint8_t nonce[NONCE_BYTES];
    uint16_t group; /* the id of the relay's group, or 0 */
    uint8_t member;
    uint8_t preamble; /* enum group_preamble */
    uint8_t proof[PROOF_BYTES];
};

void entry_request_pack(const struct entry_request *request, uint8_t bytes[REQUEST_BYTES]);
void entry_reply_pack(const struct entry_reply *reply, uint8_t bytes[REPLY_BYTES]);
/* False if it is cut short or a field is out of range. A name holds only letters, digits, '.', '_' and '-'.
 */
bool entry_request_unpack(struct entry_request *request, const uint8_t *bytes, size_t size);
bool entry_reply_unpack(struct entry_reply *reply, const uint8_t *bytes, size_t size);
