#include "mac/link/security.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

#include "base/bits.h"

enum {
    AES_BLOCK = 16,
    GCM_IV_BYTES = 12,
    COUNTER_BYTES = 4,
    COUNTER_RESERVE = 1 << 20, /* for what is sealed while the session is being ended */
    TRANSCRIPT_BYTES = 6 * AES_BLOCK,
};

enum label { LABEL_PROOF = 1, LABEL_DL_KEY, LABEL_UL_KEY, LABEL_NONCE };

struct security {
    enum security_mode mode;
    EVP_CIPHER_CTX *cbc, *gcm;
    uint8_t entropy[ENTROPY_BYTES];
    uint64_t nonces;
};

struct security *security_create(enum security_mode mode, const uint8_t entropy[ENTROPY_BYTES])
{
    struct security *security = calloc(1, sizeof *security);
    if (!security)
        return NULL;
    security->mode = mode;
    memcpy(security->entropy, entropy, ENTROPY_BYTES);
    security->cbc = EVP_CIPHER_CTX_new();
    security->gcm = EVP_CIPHER_CTX_new();
    if (security->cbc && security->gcm &&
        EVP_EncryptInit_ex(security->cbc, EVP_aes_128_cbc(), NULL, NULL, NULL) &&
        EVP_EncryptInit_ex(security->gcm, EVP_aes_128_gcm(), NULL, NULL, NULL))
        return security;
    security_destroy(security);
    return NULL;
}

void security_destroy(struct security *security)
{
    if (!security)
        return;
    EVP_CIPHER_CTX_free(security->cbc);
    EVP_CIPHER_CTX_free(security->gcm);
    OPENSSL_cleanse(security, sizeof *security);
    free(security);
}

/* With a cipher set up these calls cannot fail. If one does, going on would send data in the clear. */
static void require(int ok)
{
    if (!ok)
        abort();
}

/*
 * CBC-MAC, which is a pseudo-random function on inputs of one fixed length. libcrypto's CMAC and HMAC
 * allocate when they are given a key, which a real-time thread must not.
 */
static void derive(struct security *security, const uint8_t key[KEY_BYTES], enum label label,
                   uint8_t input[TRANSCRIPT_BYTES], uint8_t output[AES_BLOCK])
{
    static const uint8_t zero_iv[AES_BLOCK];
    uint8_t chain[TRANSCRIPT_BYTES + AES_BLOCK];
    int length = 0;
    input[0] = (uint8_t)label;
    require(EVP_EncryptInit_ex(security->cbc, NULL, NULL, key, zero_iv));
    require(EVP_EncryptUpdate(security->cbc, chain, &length, input, TRANSCRIPT_BYTES));
    memcpy(output, chain + TRANSCRIPT_BYTES - AES_BLOCK, AES_BLOCK);
    OPENSSL_cleanse(chain, sizeof chain);
}

void security_nonce(struct security *security, uint8_t nonce[NONCE_BYTES])
{
    uint8_t input[TRANSCRIPT_BYTES] = {0};
    struct bit_writer writer = bits_writer(input + 1, sizeof security->nonces);
    bits_put(&writer, security->nonces++, 64);
    derive(security, security->entropy, LABEL_NONCE, input, nonce);
}

bool security_find_key(const struct security *security, const struct mac_host *host, const char *name,
                       uint8_t key[KEY_BYTES])
{
    memset(key, 0, KEY_BYTES);
    return security->mode == SECURITY_OPEN || (host->find_key && host->find_key(host->context, name, key));
}

void security_derive(struct security *security, const uint8_t key[KEY_BYTES],
                     const struct entry_request *request, const struct entry_reply *reply,
                     struct session *session, uint8_t proof[PROOF_BYTES])
{
    _Static_assert(2 + REQUEST_BYTES + REPLY_BYTES <= TRANSCRIPT_BYTES, "the transcript holds both PDUs");
    struct entry_reply unproven = *reply;
    memset(unproven.proof, 0, PROOF_BYTES);
    uint8_t transcript[TRANSCRIPT_BYTES] = {0, (uint8_t)security->mode};
    entry_request_pack(request, transcript + 2);
    entry_reply_pack(&unproven, transcript + 2 + REQUEST_BYTES);

    *session = (struct session){.sends = session->sends};
    derive(security, key, LABEL_PROOF, transcript, proof);
    derive(security, key, LABEL_DL_KEY, transcript, session->keys[DL]);
    derive(security, key, LABEL_UL_KEY, transcript, session->keys[UL]);
}

bool session_exhausted(const struct session *session)
{
    return session->sent > UINT32_MAX - COUNTER_RESERVE;
}

/* Runs AES-GCM over a PDU's head and contents. Unless they are to be hidden, it only authenticates them. */
static void run_gcm(struct security *security, const uint8_t key[KEY_BYTES], bool sealing, const uint8_t *pdu,
                    size_t bytes, uint8_t *output)
{
    uint8_t iv[GCM_IV_BYTES] = {0};
    memcpy(iv + GCM_IV_BYTES - COUNTER_BYTES, pdu + SEAL_HEAD_BYTES - COUNTER_BYTES, COUNTER_BYTES);
    const bool hide = security->mode == SECURITY_ENCRYPT;
    int length = 0;
    require(EVP_CipherInit_ex(security->gcm, NULL, NULL, key, iv, sealing));
    require(EVP_CipherUpdate(security->gcm, NULL, &length, pdu, (int)(SEAL_HEAD_BYTES + (hide ? 0 : bytes))));
    if (hide)
        require(EVP_CipherUpdate(security->gcm, output, &length, pdu + SEAL_HEAD_BYTES, (int)bytes));
    else
        memmove(output, pdu + SEAL_HEAD_BYTES, bytes);
}

size_t session_seal(struct security *security, struct session *session, uint8_t *pdu, size_t bytes)
{
    struct bit_writer writer = bits_writer(pdu, SEAL_HEAD_BYTES);
    bits_put(&writer, PDU_SEALED, 8);
    bits_put(&writer, bytes, 16);
    bits_put(&writer, ++session->sent, 32);
    run_gcm(security, session->keys[session->sends], true, pdu, bytes, pdu + SEAL_HEAD_BYTES);
    uint8_t *tag = pdu + SEAL_HEAD_BYTES + bytes;
    int length = 0;
    require(EVP_CipherFinal_ex(security->gcm, tag, &length));
    require(EVP_CIPHER_CTX_ctrl(security->gcm, EVP_CTRL_GCM_GET_TAG, SEAL_TAG_BYTES, tag));
    return bytes + SEAL_BYTES;
}

/* Notes an authentic counter. False if it came before, or is too old to tell. */
static bool first_sighting(struct session *session, uint32_t counter)
{
    if ((uint64_t)counter + REPLAY_WINDOW <= session->highest_received)
        return false;
    for (unsigned i = 0; session->highest_received < counter && i < REPLAY_WINDOW; i++) {
        const unsigned stale = ++session->highest_received % REPLAY_WINDOW;
        session->received[stale / 64] &= ~(UINT64_C(1) << stale % 64);
    }
    if (session->highest_received < counter)
        session->highest_received = counter;
    uint64_t *word = &session->received[counter % REPLAY_WINDOW / 64];
    const uint64_t bit = UINT64_C(1) << counter % 64;
    const bool seen = *word & bit;
    *word |= bit;
    return !seen;
}

enum open_result session_open(struct security *security, struct session *session, const uint8_t *pdu,
                              size_t size, uint8_t *contents, size_t *bytes)
{
    struct bit_reader reader = bits_reader(pdu, size);
    bits_get(&reader, 8);
    *bytes = bits_get(&reader, 16);
    const uint32_t counter = (uint32_t)bits_get(&reader, 32);
    uint8_t tag[SEAL_TAG_BYTES];
    bits_take(&reader, *bytes);
    bits_get_bytes(&reader, tag, sizeof tag);
    if (reader.overrun)
        return OPEN_FORGED;

    run_gcm(security, session->keys[session->sends == DL ? UL : DL], false, pdu, *bytes, contents);
    int length = 0;
    require(EVP_CIPHER_CTX_ctrl(security->gcm, EVP_CTRL_GCM_SET_TAG, SEAL_TAG_BYTES, tag));
    if (!EVP_CipherFinal_ex(security->gcm, tag, &length))
        return OPEN_FORGED;
    return first_sighting(session, counter) ? OPEN_OK : OPEN_REPLAYED;
}
