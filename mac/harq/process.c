#include "mac/harq/process.h"

#include "base/util.h"
#include "mac/harq/codes.h"
#include "mac/harq/tunnel.h"

enum { UNTAGGED_SCRAMBLING = 1 << TAG_BITS };

static struct mac_event event_for(enum mac_event_kind kind, int64_t t, const struct ie *ie, unsigned value)
{
    return (struct mac_event){
        .kind = kind,
        .t = t,
        .direction = ie_direction(ie),
        .station = ie->station,
        .tag = ie->tag,
        .attempt = ie->attempt,
        .value = value,
        .allocation = ie->allocation,
    };
}

void process_event(const struct core *core, enum mac_event_kind kind, int64_t t, const struct ie *ie,
                   unsigned value)
{
    const struct mac_event event = event_for(kind, t, ie, value);
    core_event(core, &event);
}

static void burst_event(const struct core *core, enum mac_event_kind kind, int64_t t, const struct ie *ie,
                        const struct stored *entry)
{
    struct mac_event event = event_for(kind, t, ie, !entry->have);
    event.data = entry->have ? entry->payload : NULL;
    event.bytes = entry->have ? burst_payload_bytes(entry->size) : 0;
    core_event(core, &event);
}

struct signal burst_signal(const struct core *core, const struct action *action, uint8_t *payload)
{
    const struct harq_config *harq = &core->setup.network.harq;
    const struct ie *ie = &action->ie;
    struct signal signal = {
        .kind = SIGNAL_BURST,
        .direction = ie_direction(ie),
        .cell = action->cell,
        .allocation = ie->allocation,
        .burst = {.format = ie_format(ie),
                  .redundancy = {ie_direction(ie), harq->combining == COMBINING_IR, harq->core, harq->reorder,
                                 ie->spid, ie->crv, ie->attempt},
                  .scrambling = action->kind == ACTION_BURST ? ie->tag : UNTAGGED_SCRAMBLING | ie->station,
                  .soft_buffer = NO_SOFT_BUFFER},
    };
    signal.burst.payload = payload;
    return signal;
}

void process_send_burst(struct core *core, const struct action *action, int64_t t, struct plan *plan)
{
    const struct ie *ie = &action->ie;
    struct stored *entry = store_open_burst(&core->store, ie->tag, ie->size);
    if (!entry->have && __builtin_popcount(ie->members) > 1)
        return;
    const struct signal signal = burst_signal(core, action, entry->have ? entry->payload : NULL);
    core_send(core, plan, &signal);
    if (entry->have)
        burst_event(core, MAC_BURST_SENT, t, ie, entry);
}

void process_listen_burst(struct core *core, const struct action *action, struct plan *plan)
{
    struct stored *entry = store_open_burst(&core->store, action->ie.tag, action->ie.size);
    if (entry->have)
        return;
    store_take_soft_buffer(&core->store, entry);
    entry->soft_filled &= action->ie.attempt > 0;
    struct signal signal = burst_signal(core, action, entry->payload);
    signal.burst.soft_buffer = entry->soft_buffer;
    signal.burst.combine = entry->soft_filled;
    core_listen(core, plan, &signal, action);
}

struct stored *process_heard_burst(struct core *core, const struct action *action,
                                   const struct signal *signal)
{
    struct stored *entry = store_find(&core->store, action->ie.tag);
    if (!entry || entry->have || entry->payload != signal->burst.payload ||
        !burst_size_equal(entry->size, action->ie.size))
        return NULL;
    entry->have = signal->result.ok;
    entry->present = signal->result.present || signal->result.ok;
    entry->soft_filled |= entry->present && entry->soft_buffer != NO_SOFT_BUFFER;
    if (entry->have || !entry->soft_filled)
        store_release_soft_buffer(&core->store, entry);
    burst_event(core, MAC_BURST_RECEIVED, core->now + 1 - signal->allocation.subframes, &action->ie, entry);
    return entry->have ? entry : NULL;
}

static struct signal tile_signal(const struct action *action)
{
    const bool aggregated = action->kind == ACTION_AGGREGATED;
    return (struct signal){
        .kind = SIGNAL_TILES,
        .direction = UL,
        .cell = action->cell,
        .allocation = ack_region(action->ie.ack.pru),
        .tiles = {.channel = action->ie.ack.channel,
                  .alphabet = aggregated ? TILES_AGGREGATED : TILES_CODES,
                  .allowed = aggregated ? UINT8_MAX : code_allowed(&action->ie)},
    };
}

void process_send_tiles(struct core *core, const struct action *action, int64_t t, struct plan *plan)
{
    const struct ie *ie = &action->ie;
    struct stored *entry = store_find(&core->store, ie->tag);
    struct signal signal = tile_signal(action);
    if (action->kind == ACTION_AGGREGATED) {
        signal.tiles.value = (uint8_t)tunnel_report(&core->store, entry, action->index, &core->counters);
        core_send(core, plan, &signal);
        core_event(core, &(struct mac_event){.kind = MAC_AGGREGATED_SENT,
                                             .t = t,
                                             .tag = ie->tag,
                                             .attempt = action->index,
                                             .value = signal.tiles.value});
        return;
    }
    const unsigned code = code_form(entry, ie->rule);
    if (code == NO_CODE)
        return;
    signal.tiles.value = (uint8_t)MIN(code, (unsigned)HIGHEST_CODE);
    if (ie->rule == RULE_SHARED_ACK || ie->rule == RULE_SHARED_NAK)
        signal.tiles.dither = (uint32_t)rng_next(&core->rng) | 1;
    core_send(core, plan, &signal);
    process_event(core, MAC_FEEDBACK_SENT, t, ie, code);
}

void process_listen_tiles(struct core *core, const struct action *action, struct plan *plan)
{
    const struct signal signal = tile_signal(action);
    core_listen(core, plan, &signal, action);
}

void process_heard_tiles(struct core *core, const struct action *action, const struct signal *signal)
{
    struct stored *entry = store_open(&core->store, action->ie.tag);
    const unsigned value = signal->result.present ? signal->result.value & HIGHEST_CODE : NO_CODE;
    if (action->kind == ACTION_CODE)
        code_take(entry, &action->ie, action->index, value);
    else if (action->index < MAX_AGGREGATED_CHANNELS)
        entry->aggregated[action->index] = (uint8_t)value;
}

void process_each_aggregated(struct core *core, const struct ie *region, unsigned index, unsigned cell,
                             int64_t t,
                             void (*add)(struct core *core, int64_t t, const struct action *action))
{
    struct action action = {ACTION_AGGREGATED, (uint8_t)cell, 0, *region};
    action.ie.tag = region->tunnels[index].cid;
    for (unsigned i = 0; i < index; i++)
        action.ie.ack.channel += region->tunnels[i].channels;
    for (; action.index < region->tunnels[index].channels; action.index++, action.ie.ack.channel++)
        add(core, t + region->ack.delay, &action);
}
