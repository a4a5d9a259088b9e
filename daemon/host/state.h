/* The inside of a host. It belongs to the MAC's thread, except where it says otherwise. */
#pragma once

#include "base/ring.h"
#include "daemon/host/host.h"
#include "daemon/net/router.h"

struct host_settings {
    struct network_config network;
    bool has_key_file;
    struct keys keys;
};

struct host {
    struct host_setup setup;
    struct mac *mac;
    struct traffic_end *traffic; /* may be NULL */
    struct router router;
    struct snapshots snapshots;
    int64_t origin_us, time_us; /* device time at the first step, and how much has passed */
    unsigned next_lab_event;

    /* The MAC cannot be asked about a peer from within an event, so these wait for the end of the step. */
    unsigned change_count;
    struct peer_change {
        bool attached;
        unsigned peer;
        const char *reason;
    } changes[2 * MAX_STATIONS];

    struct host_settings *settings;
    /* Shared with housekeeping, which offers settings and frees retired ones. */
    struct host_settings *_Atomic offered, *_Atomic retired;
    atomic_bool capturing;
    struct ring notes, capture;
    struct host_counters counters;
};

/* mac_host.deliver. */
void host_deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes);
/* Takes in what the TUN and the lab's flows have to send, and lets out what was delivered. */
void host_move_packets(struct host *host);

/* mac_host.find_key. */
bool host_find_key(void *context, const char *name, uint8_t key[KEY_BYTES]);
/* Takes on settings, if any are on offer. */
void host_adopt_settings(struct host *host);
/* Ends a peer's session if it has no key now, or another key or right to its addresses than under `before`.
 */
void host_check_key(struct host *host, unsigned peer, const struct host_settings *before);
/* Takes NULL. */
void host_free_settings(struct host_settings *settings);
