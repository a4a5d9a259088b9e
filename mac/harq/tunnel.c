#include "mac/harq/tunnel.h"

#include <string.h>

#include "mac/harq/codes.h"

static unsigned position_bit(unsigned position)
{
    return 1U << (AGGREGATED_BITS - 1 - position % AGGREGATED_BITS);
}

void tunnel_pack(struct stored *tunnel, struct stored *const *mpdus, unsigned count)
{
    memset(tunnel->payload, 0, burst_payload_bytes(tunnel->size));
    struct bit_writer writer = bits_writer(tunnel->payload, burst_payload_bytes(tunnel->size));
    bits_put(&writer, count, 8);
    for (unsigned i = 0; i < count; i++) {
        bits_put(&writer, mpdus[i]->tag, 16);
        bits_put(&writer, mpdus[i]->size.block, 8);
        bits_put(&writer, mpdus[i]->size.blocks, 8);
        bits_put_bytes(&writer, mpdus[i]->payload, burst_payload_bytes(mpdus[i]->size));
    }
    tunnel->have = true;
}

bool tunnel_unpack(struct store *store, struct stored *tunnel)
{
    const unsigned tunnel_tag = tunnel->tag;
    struct bit_reader reader = bits_reader(tunnel->payload, burst_payload_bytes(tunnel->size));
    const uint64_t count = bits_get(&reader, 8);
    if (count > MAX_TUNNEL_MPDUS)
        return false;
    tunnel->is_tunnel = true;
    for (tunnel->mpdu_count = 0; tunnel->mpdu_count < count;) {
        const unsigned tag = (unsigned)bits_get(&reader, 16);
        struct burst_size size;
        size.block = (uint8_t)bits_get(&reader, 8);
        size.blocks = (uint8_t)bits_get(&reader, 8);
        const uint8_t *data = burst_size_valid(size) ? bits_take(&reader, burst_payload_bytes(size)) : NULL;
        if (!data || tag % TAG_SLOTS == tunnel_tag % TAG_SLOTS)
            return false;
        struct stored *mpdu = store_open_burst(store, tag, size);
        if (mpdu == tunnel)
            return false; /* the store was so full that the tunnel itself had to go */
        memcpy(mpdu->payload, data, burst_payload_bytes(size));
        mpdu->have = mpdu->in_tunnel = true;
        tunnel->mpdus[tunnel->mpdu_count++] = (uint16_t)tag;
    }
    return true;
}

bool tunnel_admit(struct store *store, struct ie *assignment, unsigned own_id, struct mac_counters *counters)
{
    struct stored *mpdu = store_find(store, assignment->tag);
    if (!mpdu || !mpdu->in_tunnel)
        return true;
    mpdu->scheduled = true;
    if (mpdu->below != CODE_ACK)
        return true;
    assignment->station = (uint16_t)own_id;
    counters->tunnel_mpdus_blanked++;
    return false;
}

static void end_round(struct store *store, struct stored *tunnel, struct mac_counters *counters)
{
    bool any_scheduled = false;
    for (unsigned i = 0; i < tunnel->mpdu_count; i++) {
        const struct stored *mpdu = store_find(store, tunnel->mpdus[i]);
        any_scheduled |= mpdu && mpdu->scheduled;
    }
    /* With none, the round's maps were lost on the way here, and the numbering is unknown. */
    memset(tunnel->aggregated, any_scheduled ? 0 : ALL_NAK, sizeof tunnel->aggregated);
    if (!any_scheduled)
        return;

    unsigned kept = 0;
    bool all_delivered = true;
    for (unsigned i = 0; i < tunnel->mpdu_count; i++) {
        struct stored *mpdu = store_find(store, tunnel->mpdus[i]);
        if (!mpdu)
            continue;
        mpdu->done = mpdu->below == CODE_ACK;
        if (!mpdu->scheduled) {
            counters->tunnel_mpdus_dropped += !mpdu->done;
            store_drop(store, mpdu);
            continue;
        }
        mpdu->scheduled = false;
        all_delivered &= mpdu->done;
        tunnel->aggregated[kept / AGGREGATED_BITS] |= mpdu->done ? 0 : position_bit(kept);
        tunnel->mpdus[kept++] = mpdu->tag;
    }
    tunnel->mpdu_count = (uint8_t)kept;
    tunnel->done = all_delivered;
}

unsigned tunnel_report(struct store *store, struct stored *tunnel, unsigned channel,
                       struct mac_counters *counters)
{
    if (!tunnel || channel >= MAX_AGGREGATED_CHANNELS)
        return ALL_NAK;
    if (tunnel->is_tunnel && channel == 0)
        end_round(store, tunnel, counters);
    const unsigned value = tunnel->aggregated[channel];
    tunnel->aggregated[channel] = NO_CODE;
    return value == NO_CODE ? ALL_NAK : value;
}

bool tunnel_delivered(const struct stored *tunnel, unsigned position)
{
    return !(tunnel->aggregated[position / AGGREGATED_BITS] & position_bit(position));
}
