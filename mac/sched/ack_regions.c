#include "mac/sched/ack_regions.h"

static void want_channels(struct scheduler *s, unsigned cell, int64_t t, unsigned more)
{
    const struct slot *slot = room_slot(s, UL, t);
    for (unsigned i = 0; i < slot->count; i++)
        if (slot->claims[i].cell == cell)
            more += slot->claims[i].channels + slot->claims[i].aggregated;
    uint8_t *wanted = &s->plans[cell].ack_channels[geometry_index(s->geometry, t)];
    *wanted = (uint8_t)MAX(*wanted, MIN(more, s->geometry->ul_prus));
}

bool ack_region_serves(struct scheduler *s, struct claim *region, const struct target *target, int64_t t,
                       unsigned channels)
{
    if (region->kind != CLAIM_ACK_REGION || region->cell != target->cell->index ||
        region->channels + region->aggregated + channels > ACK_REGION_CHANNELS)
        return false;
    const struct reach reach = {region->reach.sites | target->reach.sites,
                                region->reach.heard | target->reach.heard};
    if (reach.sites != region->reach.sites || reach.heard != region->reach.heard) {
        struct blocked blocked = {.band = s->geometry->ul_prus};
        grid_block(room_slot(s, UL, t), reach, region, &blocked);
        if (!blocked_is_free(&blocked, (struct run){region->pru, region->prus}))
            return false;
    }
    region->reach = reach;
    return true;
}

static struct claim *find_region(struct scheduler *s, const struct target *target, int64_t t,
                                 unsigned channels, bool aggregated)
{
    struct slot *slot = room_slot(s, UL, t);
    want_channels(s, target->cell->index, t, channels);
    for (unsigned i = 0; i < slot->count; i++)
        if (!(aggregated && slot->claims[i].aggregated) &&
            ack_region_serves(s, &slot->claims[i], target, t, channels))
            return &slot->claims[i];
    return room_set_aside(s, slot, UL, target->reach, ACK_REGION_PRUS, CLAIM_ACK_REGION, target->cell->index);
}

struct claim *ack_find_region(struct scheduler *s, const struct target *target, int64_t t, unsigned channels)
{
    return find_region(s, target, t, channels, false);
}

struct claim *ack_find_aggregated_region(struct scheduler *s, const struct target *target, int64_t t,
                                         unsigned channels)
{
    return find_region(s, target, t, channels, true);
}

struct ack_channel ack_take_channels(struct scheduler *s, struct claim *region, unsigned delay,
                                     unsigned channels)
{
    region->channels += channels;
    s->core->counters.ack_channels += channels;
    return (struct ack_channel){(uint8_t)delay, region->pru,
                                (uint8_t)(ACK_REGION_CHANNELS - region->channels)};
}
