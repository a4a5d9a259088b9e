#include "mac/harq/store.h"

#include <stdlib.h>
#include <string.h>

enum { SWEEP_ENTRIES = 4, SOFT_WAIT_SUBFRAMES = 128 };

bool store_init(struct store *store, unsigned capacity, unsigned frame_subframes)
{
    store->capacity = capacity;
    store->life = (int64_t)STORE_LIFE_FRAMES * frame_subframes;
    store->entries = calloc(capacity, sizeof *store->entries);
    store->payloads = calloc(capacity, MAX_BURST_BYTES);
    return store->entries && store->payloads;
}

void store_free(struct store *store)
{
    free(store->entries);
    free(store->payloads);
}

void store_clear(struct store *store)
{
    for (unsigned i = 0; i < store->capacity; i++)
        store_drop(store, &store->entries[i]);
}

static bool expired(const struct store *store, const struct stored *entry)
{
    return store->now - entry->born > store->life;
}

void store_tick(struct store *store, int64_t now)
{
    store->now = now;
    for (unsigned i = 0; i < SWEEP_ENTRIES; i++) {
        struct stored *entry = &store->entries[store->sweep++ % store->capacity];
        if (expired(store, entry))
            store_drop(store, entry);
    }
}

struct stored *store_find(struct store *store, unsigned tag)
{
    struct stored *entry = store->by_slot[tag % TAG_SLOTS];
    return entry && entry->tag == tag && !expired(store, entry) ? entry : NULL;
}

/* Going round in order makes finished entries last as long as they can, for a sender who missed the news. */
static struct stored *least_needed(struct store *store)
{
    struct stored *oldest = store->entries;
    for (unsigned i = 0; i < store->capacity; i++) {
        struct stored *entry = &store->entries[store->cursor++ % store->capacity];
        if (!entry->used || (entry->done && store->now - entry->born > MAX_IE_DELAY))
            return entry;
        if (entry->born < oldest->born)
            oldest = entry;
    }
    return oldest;
}

struct stored *store_open(struct store *store, unsigned tag)
{
    struct stored *entry = store_find(store, tag);
    if (entry)
        return entry;
    store_drop(store, store->by_slot[tag % TAG_SLOTS]);
    entry = least_needed(store);
    store_drop(store, entry);
    *entry = (struct stored){
        .used = true,
        .tag = (uint16_t)tag,
        .born = store->now,
        .payload = store->payloads + (size_t)(entry - store->entries) * MAX_BURST_BYTES,
        .soft_buffer = NO_SOFT_BUFFER,
        .below = NO_CODE,
    };
    memset(entry->aggregated, NO_CODE, sizeof entry->aggregated);
    store->by_slot[tag % TAG_SLOTS] = entry;
    return entry;
}

struct stored *store_open_burst(struct store *store, unsigned tag, struct burst_size size)
{
    struct stored *entry = store_find(store, tag);
    if (entry && entry->size.blocks && !burst_size_equal(entry->size, size))
        store_drop(store, entry);
    entry = store_open(store, tag);
    entry->size = size;
    return entry;
}

void store_finish(struct store *store, unsigned tag)
{
    struct stored *entry = store_find(store, tag);
    if (!entry)
        return;
    entry->done = true;
    store_release_soft_buffer(store, entry);
}

void store_drop(struct store *store, struct stored *entry)
{
    if (!entry || !entry->used)
        return;
    store_release_soft_buffer(store, entry);
    store->by_slot[entry->tag % TAG_SLOTS] = NULL;
    entry->used = false;
}

void store_take_soft_buffer(struct store *store, struct stored *entry)
{
    if (entry->soft_buffer == NO_SOFT_BUFFER) {
        unsigned best = 0;
        for (unsigned i = 1; i < MAX_SOFT_BUFFERS && store->soft[best].owner; i++)
            if (!store->soft[i].owner || store->soft[i].used < store->soft[best].used)
                best = i;
        if (store->soft[best].owner && store->now - store->soft[best].used < SOFT_WAIT_SUBFRAMES)
            return;
        if (store->soft[best].owner)
            store_release_soft_buffer(store, store->soft[best].owner);
        store->soft[best].owner = entry;
        entry->soft_buffer = (int16_t)best;
    }
    store->soft[entry->soft_buffer].used = store->now;
}

void store_release_soft_buffer(struct store *store, struct stored *entry)
{
    if (entry->soft_buffer != NO_SOFT_BUFFER)
        store->soft[entry->soft_buffer].owner = NULL;
    entry->soft_buffer = NO_SOFT_BUFFER;
    entry->soft_filled = false;
}

unsigned store_soft_buffers_held(const struct store *store)
{
    unsigned held = 0;
    for (unsigned i = 0; i < MAX_SOFT_BUFFERS; i++)
        held += store->soft[i].owner != NULL;
    return held;
}
