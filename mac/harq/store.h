/*
 * A station's HARQ processes: the bursts that it holds, by tag, with what it knows of each, and their soft
 * buffers. Nothing in it can leak: when it is full the least needed entry goes, and every entry expires. Only
 * store_init allocates. One thread an object.
 */
#pragma once

#include "mac/messages/ie.h"

enum {
    TAG_SLOTS = 1024, /* a tag's lowest bits; no two live bursts share them */
    STORE_LIFE_FRAMES = 200,
    MAX_SOFT_BUFFERS = 64,
    NO_CODE = UINT8_MAX,
    AGGREGATED_BITS = 3,
    MAX_AGGREGATED_CHANNELS = 8,
    MAX_TUNNEL_MPDUS = AGGREGATED_BITS * MAX_AGGREGATED_CHANNELS,
};

/* What a group's parent knows of its members' decoding. */
enum members_state { MEMBERS_UNASKED, MEMBERS_LACK_IT, MEMBERS_HAVE_IT };

struct stored {
    bool used;
    bool done; /* nothing more is expected of it */
    uint16_t tag;
    int64_t born;

    struct burst_size size;
    uint8_t *payload;
    bool have;    /* the payload is good */
    bool present; /* something was there the last time that it was listened for */
    int16_t soft_buffer;
    bool soft_filled;

    uint8_t below; /* the code from the next station out, until it is passed on */
    uint8_t members_state;
    uint8_t members_acked; /* on dedicated channels */

    struct ie grant; /* the latest for it, which a NAK can repeat */
    uint8_t grant_cell;

    /* A tunnel at its access relay, and each of its MPDUs there. */
    bool is_tunnel, in_tunnel, scheduled;
    uint8_t mpdu_count;
    uint16_t mpdus[MAX_TUNNEL_MPDUS];
    uint8_t aggregated[MAX_AGGREGATED_CHANNELS];
};

struct store {
    unsigned capacity, cursor, sweep;
    struct stored *entries;
    uint8_t *payloads;
    struct stored *by_slot[TAG_SLOTS];
    int64_t now, life;

    struct {
        struct stored *owner;
        int64_t used;
    } soft[MAX_SOFT_BUFFERS];
};

bool store_init(struct store *store, unsigned capacity, unsigned frame_subframes);
void store_free(struct store *store);
void store_clear(struct store *store);
/* Call it every subframe. */
void store_tick(struct store *store, int64_t now);

struct stored *store_find(struct store *store, unsigned tag);
/* Finds the entry or makes it. */
struct stored *store_open(struct store *store, unsigned tag);
/* Likewise; one of another size was an older burst, and starts afresh. */
struct stored *store_open_burst(struct store *store, unsigned tag, struct burst_size size);
/* Marks the entry, if there is one, as done: it stays only to answer for its burst. */
void store_finish(struct store *store, unsigned tag);
/* Takes NULL. */
void store_drop(struct store *store, struct stored *entry);

/* Gives the entry a soft buffer if it has none: a free one, or one whose retransmission is long overdue.
 * Failing that it goes without, for if buffers changed hands faster than retransmissions come, nothing would
 * ever combine. */
void store_take_soft_buffer(struct store *store, struct stored *entry);
void store_release_soft_buffer(struct store *store, struct stored *entry);
unsigned store_soft_buffers_held(const struct store *store);
