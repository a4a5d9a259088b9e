/* Tunnels, and the rounds after them, at an access relay whose store is small enough to overflow. */
#include <string.h>

#include "base/util.h"
#include "mac/harq/tunnel.h"
#include "tests/fuzz/fuzz.h"

enum { STORE_ENTRIES = 8, STEP_SUBFRAMES = 8 };
enum step { STEP_TUNNEL, STEP_ASSIGNMENT, STEP_CODE, STEP_REPORT };

static void take_tunnel(struct store *store, unsigned tag, struct bit_reader *input)
{
    const size_t bytes = bits_get(input, 8);
    const uint8_t *data = bits_take(input, bytes);
    if (!data)
        return;
    struct stored *tunnel = store_open_burst(store, tag, burst_size_holding(bytes));
    memset(tunnel->payload, 0, burst_payload_bytes(tunnel->size));
    memcpy(tunnel->payload, data, bytes);
    tunnel_unpack(store, tunnel);
}

static void check_store(const struct store *store)
{
    for (const struct stored *entry = store->entries; entry < store->entries + STORE_ENTRIES; entry++) {
        require(entry->used == (store->by_slot[entry->tag % TAG_SLOTS] == entry));
        require(entry->mpdu_count <= MAX_TUNNEL_MPDUS);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct store store = {0};
    struct mac_counters counters = {0};
    require(store_init(&store, STORE_ENTRIES, MAX_SUBFRAMES));
    struct bit_reader input = bits_reader(data, size);
    while (bits_left(&input) > 0 && !input.overrun) {
        const enum step step = bits_get(&input, 2);
        const unsigned tag = (unsigned)bits_get(&input, TAG_BITS);
        struct stored *entry = store_find(&store, tag);
        if (step == STEP_TUNNEL)
            take_tunnel(&store, tag, &input);
        else if (step == STEP_ASSIGNMENT)
            tunnel_admit(&store, &(struct ie){.tag = (uint16_t)tag}, 1, &counters);
        else if (step == STEP_CODE && entry)
            entry->below = (uint8_t)bits_get(&input, 8);
        else if (step == STEP_REPORT)
            require(tunnel_report(&store, entry, (unsigned)bits_get(&input, 8), &counters) <= ALL_NAK);
        store_tick(&store, store.now + STEP_SUBFRAMES);
        check_store(&store);
    }
    store_free(&store);
    return 0;
}
