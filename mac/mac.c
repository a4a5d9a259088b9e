/* Puts a role's parts together, and hands each action to the part that it belongs to. */
#include "mac/mac.h"

#include <openssl/crypto.h>

#include "mac/harq/process.h"
#include "mac/harq/tunnel.h"
#include "mac/roles/subscriber.h"
#include "mac/sched/scheduler.h"
#include "mac/timing/timing.h"

/* The base station has a server, a network and a scheduler; a relay a server and a subscriber. */
struct mac {
    struct core core;
    struct server *server;
    struct subscriber *subscriber;
    struct network *network;
    struct scheduler *scheduler;
    uint64_t awake, sends_dl; /* a bit for each coming subframe */
};

static const struct {
    unsigned bursts, actions;
} capacities[] = {
    [ROLE_BASE] = {TAG_SLOTS, 2048},
    [ROLE_RELAY] = {512, 2048},
    [ROLE_MOBILE] = {128, 256},
};

static bool init_timing(struct core *core, struct error *error)
{
    const struct network_config *network = &core->setup.network;
    const struct station_config *station = &core->setup.station;
    struct timing timing;
    if (!geometry_init(&core->geometry, &network->cell, error))
        return false;
    const struct timing_zone whole = timing_whole_frame(&core->geometry);
    if (!timing_build(&timing, &core->geometry, &network->harq, &whole, error))
        return false;
    if (station->tproc > MAX_TPROC || core->setup.max_peers > MAX_STATIONS)
        return error_set(error, "%s: Tproc goes up to %d and the stations up to %d", station->name, MAX_TPROC,
                         MAX_STATIONS);
    core->amap_period = timing.amap_period;
    core->lead = 1 + MAX(network->harq.tproc, station->role == ROLE_MOBILE ? station->tproc : 0);
    /* From the last DL subframe, in which a relay map may come, to the first that it may describe. */
    core->hop_frames = DIV_CEIL(network->harq.tproc + whole.dl_count, core->geometry.subframes);
    return true;
}

static bool init_parts(struct mac *mac)
{
    struct core *core = &mac->core;
    const enum role role = core->setup.station.role;
    core->security = security_create(core->setup.network.security, core->setup.entropy);
    OPENSSL_cleanse(core->setup.entropy, ENTROPY_BYTES);
    if (!core->security || !agenda_init(&core->to_send, capacities[role].actions) ||
        !agenda_init(&core->to_hear, capacities[role].actions) ||
        !store_init(&core->store, capacities[role].bursts, core->geometry.subframes))
        return false;
    uint8_t seed[NONCE_BYTES];
    security_nonce(core->security, seed);
    struct bit_reader reader = bits_reader(seed, sizeof seed);
    core->rng = rng_seeded(bits_get(&reader, 64), 0);

    if (role != ROLE_MOBILE &&
        (!(mac->server = calloc(1, sizeof *mac->server)) || !server_init(mac->server, core)))
        return false;
    if (role != ROLE_BASE)
        return (mac->subscriber = calloc(1, sizeof *mac->subscriber)) &&
               subscriber_init(mac->subscriber, core, mac->server);
    return (mac->network = calloc(1, sizeof *mac->network)) && network_init(mac->network, core) &&
           (mac->scheduler = scheduler_create(mac->network, mac->server));
}

struct mac *mac_create(const struct mac_setup *setup, struct error *error)
{
    struct mac *mac = calloc(1, sizeof *mac);
    if (mac) {
        mac->core.setup = *setup;
        if (!init_timing(&mac->core, error)) {
            free(mac);
            return NULL;
        }
    }
    if (!mac || !init_parts(mac)) {
        error_set(error, "%s: no memory for the MAC", setup->station.name);
        mac_destroy(mac);
        return NULL;
    }
    mac_restart(mac);
    return mac;
}

void mac_destroy(struct mac *mac)
{
    if (!mac)
        return;
    scheduler_destroy(mac->scheduler);
    if (mac->network)
        network_free(mac->network);
    if (mac->subscriber)
        subscriber_free(mac->subscriber);
    if (mac->server)
        server_free(mac->server);
    free(mac->network);
    free(mac->subscriber);
    free(mac->server);
    store_free(&mac->core.store);
    agenda_free(&mac->core.to_send);
    agenda_free(&mac->core.to_hear);
    security_destroy(mac->core.security);
    free(mac);
}

void mac_restart(struct mac *mac)
{
    mac->awake = mac->sends_dl = 0;
    if (mac->subscriber) {
        membership_leave(mac->subscriber, "it restarted");
        mac->subscriber->backoff = mac->subscriber->backoff_window = 0;
        return;
    }
    network_reset(mac->network);
    scheduler_reset(mac->scheduler);
    store_clear(&mac->core.store);
    agenda_clear(&mac->core.to_send);
    agenda_clear(&mac->core.to_hear);
    server_stop(mac->server);
    server_start(mac->server, &(struct server_identity){.member = NO_MEMBER});
}

unsigned mac_lead(const struct mac *mac)
{
    return mac->core.lead;
}

unsigned mac_soft_buffers(const struct mac *mac)
{
    return ARRAY_SIZE(mac->core.store.soft);
}

const struct link_control *mac_link(const struct mac *mac)
{
    static const struct link_control base_link = {.cell = 0};
    return mac->subscriber ? &mac->subscriber->link : &base_link;
}

void mac_found_cell(struct mac *mac, unsigned cell)
{
    mac->awake = mac->sends_dl = 0;
    if (mac->subscriber)
        membership_found_cell(mac->subscriber, cell);
}

static int64_t air_time(const struct mac *mac, int64_t t)
{
    return t + (mac->subscriber ? mac->subscriber->stay.time_offset : 0);
}

static bool attached(const struct mac *mac)
{
    return !mac->subscriber || mac->subscriber->stay.state == SUBSCRIBER_ATTACHED;
}

static uint64_t subframe_bit(int64_t t)
{
    return UINT64_C(1) << (uint64_t)t % 64;
}

static void listen_as_told(struct mac *mac, struct plan *plan)
{
    struct action action;
    while (agenda_take(&mac->core.to_hear, mac->core.now, &action)) {
        if (action.kind == ACTION_BURST) {
            process_listen_burst(&mac->core, &action, plan);
            mac->core.counters.subframes_awake +=
                attached(mac) && !mac->server ? action.ie.allocation.subframes - 1U : 0;
        } else if (action.kind == ACTION_CODE || action.kind == ACTION_AGGREGATED) {
            process_listen_tiles(&mac->core, &action, plan);
        } else if (action.kind == ACTION_RELAY_MAP) {
            subscriber_listen_relay_map(mac->subscriber, &action, plan);
        } else {
            server_listen(mac->server, &action, plan);
        }
    }
}

void mac_listen(struct mac *mac, int64_t t, struct plan *plan)
{
    struct core *core = &mac->core;
    plan->t = t;
    plan->count = plan->ranging_hits = 0;
    core->listening.used = 0;
    core->now = air_time(mac, t);
    store_tick(&core->store, core->now);
    if (mac->subscriber) {
        if (geometry_index(&core->geometry, t) == 0)
            membership_next_frame(mac->subscriber);
        subscriber_listen(mac->subscriber, mac->sends_dl & subframe_bit(t), plan);
    }
    listen_as_told(mac, plan);

    core->counters.subframes += attached(mac);
    core->counters.subframes_awake += attached(mac) && (plan->count > 0 || mac->awake & subframe_bit(t));
    core->counters.subframes_awake = MIN(core->counters.subframes_awake, core->counters.subframes);
    mac->awake &= ~subframe_bit(t);
    mac->sends_dl &= ~subframe_bit(t);
}

/* An UL burst stays in the store until the scheduler's verdict. */
static void heard_burst(struct mac *mac, const struct action *action, const struct signal *signal)
{
    struct core *core = &mac->core;
    struct stored *entry = process_heard_burst(core, action, signal);
    if (signal->direction == DL)
        subscriber_count_burst(mac->subscriber, &action->ie, core->now + 1 - signal->allocation.subframes,
                               !entry);
    if (!entry || signal->direction == UL)
        return;
    if (action->ie.content == CONTENT_OWN) {
        entry->done = true;
        membership_read_pdu(mac->subscriber, entry);
    } else if (action->ie.content == CONTENT_TUNNEL && !tunnel_unpack(&core->store, entry)) {
        core->counters.messages_malformed++;
    }
}

void mac_heard(struct mac *mac, struct plan *plan, unsigned first)
{
    const unsigned end = plan->count;
    for (unsigned i = first; i < end && !mac_link(mac)->search; i++) {
        const struct action *action = &mac->core.heard[i];
        const struct signal *signal = &plan->signals[i];
        if (action->kind == ACTION_BURST)
            heard_burst(mac, action, signal);
        else if (action->kind == ACTION_CODE || action->kind == ACTION_AGGREGATED)
            process_heard_tiles(&mac->core, action, signal);
        else if (signal->direction == UL)
            server_heard(mac->server, action, signal, plan);
        else
            subscriber_heard(mac->subscriber, action, signal, plan);
    }
    listen_as_told(mac, plan);
}

static void send_burst(struct mac *mac, const struct action *action, int64_t t, struct plan *plan)
{
    const struct ie *ie = &action->ie;
    if (ie->type == IE_UL_GRANT && ie->content == CONTENT_OWN) {
        struct stored *entry = store_open_burst(&mac->core.store, ie->tag, ie->size);
        if (!entry->have)
            membership_write_pdu(mac->subscriber, entry, t);
    }
    if (ie->type == IE_UL_GRANT)
        subscriber_count_burst(mac->subscriber, ie, t, false);
    process_send_burst(&mac->core, action, t, plan);
}

void mac_transmit(struct mac *mac, int64_t t, struct plan *plan)
{
    struct core *core = &mac->core;
    const int64_t air_t = air_time(mac, t);
    plan->t = t;
    plan->count = plan->ranging_hits = 0;
    core->sending.used = 0;
    if (mac->scheduler)
        scheduler_plan(mac->scheduler, air_t);
    if (mac->server)
        server_transmit(mac->server, air_t, plan);
    struct action action;
    while (agenda_take(&core->to_send, air_t, &action)) {
        if (action.kind == ACTION_BURST)
            send_burst(mac, &action, air_t, plan);
        else if (action.kind == ACTION_CODE || action.kind == ACTION_AGGREGATED)
            process_send_tiles(core, &action, air_t, plan);
        else
            subscriber_send(mac->subscriber, &action, plan);
    }
    for (const struct signal *signal = plan->signals; signal < plan->signals + plan->count; signal++) {
        for (unsigned part = 0; part < signal->allocation.subframes; part++) {
            mac->awake |= subframe_bit(t + part);
            mac->sends_dl |= signal->direction == DL ? subframe_bit(t + part) : 0;
        }
    }
}

static struct connection *connection_of(const struct mac *mac, unsigned peer)
{
    if (mac->subscriber)
        return peer == 0 ? &mac->subscriber->connection : NULL;
    return peer < mac->network->peer_count ? &mac->network->peers[peer].connection : NULL;
}

bool mac_has_room(struct mac *mac, unsigned peer)
{
    const struct connection *connection = connection_of(mac, peer);
    return connection && connection_has_room(connection);
}

bool mac_send(struct mac *mac, unsigned peer, const uint8_t *packet, size_t bytes)
{
    struct connection *connection = connection_of(mac, peer);
    mac->core.counters.packets_refused += !connection;
    return connection && connection_send(connection, packet, bytes);
}

int mac_find_peer(const struct mac *mac, const char *name)
{
    if (mac->subscriber)
        return mac->core.counters.entries > 0 ? 0 : -1;
    const struct peer *peer = network_find_peer(mac->network, name);
    return peer ? (int)peer->connection.peer : -1;
}

void mac_evict(struct mac *mac, unsigned peer)
{
    if (!connection_of(mac, peer))
        return;
    if (mac->subscriber)
        membership_leave(mac->subscriber, "its key was removed");
    else
        network_evict(mac->network, &mac->network->peers[peer]);
}

void mac_reconfigure(struct mac *mac, const struct network_config *network)
{
    struct network_config *running = &mac->core.setup.network;
    running->mcs = network->mcs;
    running->harq.max_retransmissions = network->harq.max_retransmissions;
    running->relay = network->relay;
}

void mac_limit_load(struct mac *mac, unsigned percent)
{
    if (mac->scheduler)
        scheduler_limit_load(mac->scheduler, percent);
}

void mac_status(const struct mac *mac, struct mac_status *status)
{
    *status = (struct mac_status){
        .attached = attached(mac),
        .state = mac->subscriber ? membership_state_name(mac->subscriber) : "serving",
        .peers = mac->subscriber ? 1 : mac->network->peer_count,
        .soft_buffers = store_soft_buffers_held(&mac->core.store),
        .counters = mac->core.counters,
    };
    if (mac->scheduler) {
        scheduler_status(mac->scheduler, status);
    } else {
        status->dl_access_subframes = mac->subscriber->stay.sfh.dl_access_subframes;
        status->ul_access_subframes = mac->subscriber->stay.sfh.ul_access_subframes;
    }
}

void mac_peer_status(const struct mac *mac, unsigned peer, struct peer_status *status)
{
    if (!connection_of(mac, peer))
        *status = (struct peer_status){0};
    else if (mac->subscriber)
        subscriber_status(mac->subscriber, status);
    else
        network_peer_status(&mac->network->peers[peer], status);
}
