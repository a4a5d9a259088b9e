/*
 * One station's MAC, in the base, relay or mobile role: a deterministic state machine with no clock, thread
 * or I/O. One thread drives it. Only mac_create allocates.
 *
 * For each subframe t in turn, unless mac_link asks for a search:
 *
 *     mac_listen(mac, t, &plan);
 *     for (first = 0; first < plan.count; first = next) {
 *         next = plan.count;
 *         ... the PHY fills in the results from `first` on ...
 *         mac_heard(mac, &plan, first);       it may add signals: a header leads to a map, a map to bursts
 *     }
 *     mac_transmit(mac, t + mac_lead(mac), &plan);
 *
 * No subframe is left out. For one that the radio lost, hand mac_heard the plan with its results zeroed.
 */
#pragma once

#include "base/error.h"
#include "base/plan.h"
#include "mac/config.h"
#include "mac/status.h"

enum { KEY_BYTES = 16, ENTROPY_BYTES = 16, MAX_PACKET_BYTES = 9000 };

struct mac;

/* Called from within the MAC's functions. They must not block, nor call the MAC except for mac_send. */
struct mac_host {
    void *context;
    void (*deliver)(void *context, unsigned peer, const uint8_t *packet, size_t bytes);
    void (*event)(void *context, const struct mac_event *event); /* may be NULL */
    /* The key of the named station, which for a relay or mobile is itself. Not asked in open mode. */
    bool (*find_key)(void *context, const char *name, uint8_t key[KEY_BYTES]);
};

struct mac_setup {
    struct network_config network;
    struct station_config station;
    struct address_list addresses; /* a relay or mobile declares them at entry */
    struct relay_group groups[MAX_GROUPS];
    unsigned group_count;
    unsigned max_peers; /* base station: up to MAX_STATIONS; each costs two ARQ buffers */
    /* All nonces and back-offs come from this. On the air it must be fresh from the system at each start. */
    uint8_t entropy[ENTROPY_BYTES];
    struct mac_host host;
};

struct mac *mac_create(const struct mac_setup *setup, struct error *error);
void mac_destroy(struct mac *mac);
/* As after a power cut, but counters and peer numbers stay. Held packets count as dropped. */
void mac_restart(struct mac *mac);

/* How many subframes after the one just received the next is planned: Tproc + 1. */
unsigned mac_lead(const struct mac *mac);
/* How many the PHY must provide. */
unsigned mac_soft_buffers(const struct mac *mac);

const struct link_control *mac_link(const struct mac *mac);
/* The search found that cell. Subframes then count on from any start of a frame. */
void mac_found_cell(struct mac *mac, unsigned cell);

void mac_listen(struct mac *mac, int64_t t, struct plan *plan);
void mac_heard(struct mac *mac, struct plan *plan, unsigned first);
void mac_transmit(struct mac *mac, int64_t t, struct plan *plan);

/*
 * Peers are numbered from 0 and keep their number when they leave and return. A relay or mobile has one, the
 * base station. A packet that mac_send refuses is counted as dropped.
 */
bool mac_has_room(struct mac *mac, unsigned peer);
bool mac_send(struct mac *mac, unsigned peer, const uint8_t *packet, size_t bytes);
/* -1 if it has never attached. */
int mac_find_peer(const struct mac *mac, const char *name);
/* Ends a peer's session, as when its key is removed. */
void mac_evict(struct mac *mac, unsigned peer);

/* Takes over the settings that can change live: the MCS, retransmissions, relay HARQ, tunnels and zones. */
void mac_reconfigure(struct mac *mac, const struct network_config *network);
/* Under overload: new bursts may take only this share of the band. */
void mac_limit_load(struct mac *mac, unsigned percent);

void mac_status(const struct mac *mac, struct mac_status *status);
void mac_peer_status(const struct mac *mac, unsigned peer, struct peer_status *status);
