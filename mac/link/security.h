/*
 * Entry proofs, session keys and sealed PDUs, on libcrypto's AES. Only security_create allocates. One thread
 * an object.
 */
#pragma once

#include "mac/mac.h"
#include "mac/messages/entry.h"

enum {
    SEAL_HEAD_BYTES = 7, /* type, length and counter */
    SEAL_TAG_BYTES = 12,
    SEAL_BYTES = SEAL_HEAD_BYTES + SEAL_TAG_BYTES,
    REPLAY_WINDOW = 1024,
};

struct security;

/* One end's keys and counters, fresh at every entry. */
struct session {
    enum direction sends;
    uint8_t keys[DIRECTIONS][KEY_BYTES];
    uint32_t sent, highest_received;
    uint64_t received[REPLAY_WINDOW / 64];
};

enum open_result { OPEN_OK, OPEN_FORGED, OPEN_REPLAYED };

struct security *security_create(enum security_mode mode, const uint8_t entropy[ENTROPY_BYTES]);
void security_destroy(struct security *security);

/* Never the same twice, given fresh entropy. */
void security_nonce(struct security *security, uint8_t nonce[NONCE_BYTES]);
/* The named station's pre-shared key. In open mode every name has the same, public one. */
bool security_find_key(const struct security *security, const struct mac_host *host, const char *name,
                       uint8_t key[KEY_BYTES]);
/* Derives the session, and the proof that belongs in the reply, from the key and all else in both PDUs. */
void security_derive(struct security *security, const uint8_t key[KEY_BYTES],
                     const struct entry_request *request, const struct entry_reply *reply,
                     struct session *session, uint8_t proof[PROOF_BYTES]);

/* Its counter is used up, and the station must enter again before anything more is sealed. */
bool session_exhausted(const struct session *session);
/* Makes a PDU of the `bytes` that stand at pdu + SEAL_HEAD_BYTES, and returns its length. */
size_t session_seal(struct security *security, struct session *session, uint8_t *pdu, size_t bytes);
/* Leaves the contents in `contents`, which has room for `size` bytes. */
enum open_result session_open(struct security *security, struct session *session, const uint8_t *pdu,
                              size_t size, uint8_t *contents, size_t *bytes);
