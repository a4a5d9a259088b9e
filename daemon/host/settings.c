/* Keys and live settings, and how new ones reach the MAC's thread without a lock. */
#include "daemon/host/state.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/lab/setup.h"

/* Whether this process simulates either end of that station's session. Those ends have only the lab's keys.
 */
static bool simulated(const struct host_setup *setup, const char *name)
{
    if (!setup->traffic)
        return false;
    const int other =
        setup->station.role == ROLE_BASE ? lab_find_station(setup->lab, name) : (int)setup->lab->base;
    return other != LAB_NONE && !setup->lab->stations[other].remote;
}

static bool find_key(const struct host *host, const struct host_settings *settings, const char *name,
                     uint8_t key[KEY_BYTES])
{
    const struct host_setup *setup = &host->setup;
    if (setup->lab && (!settings->has_key_file || simulated(setup, name)))
        return lab_find_key(setup->lab, setup->lab_station, name, key);
    const struct key_entry *entry = keys_find(&settings->keys, name);
    if (entry)
        memcpy(key, entry->key, KEY_BYTES);
    return entry;
}

bool host_find_key(void *context, const char *name, uint8_t key[KEY_BYTES])
{
    const struct host *host = context;
    return find_key(host, host->settings, name, key);
}

/* Addresses are given out at entry, so a station must enter again when its right to one has changed. */
static bool rights_changed(const struct keys *now, const struct keys *before,
                           const struct peer_status *status)
{
    for (unsigned i = 0; i < status->addresses.count; i++) {
        const struct ip_address *address = &status->addresses.addresses[i];
        if (!keys_forbid(now, status->name, address) != !keys_forbid(before, status->name, address))
            return true;
    }
    return false;
}

void host_check_key(struct host *host, unsigned peer, const struct host_settings *before)
{
    struct peer_status status;
    mac_peer_status(host->mac, peer, &status);
    if (!status.attached || host->settings->network.security == SECURITY_OPEN)
        return;
    const char *name = host->setup.station.role == ROLE_BASE ? status.name : host->setup.station.name;
    uint8_t keys[2][KEY_BYTES];
    if (!find_key(host, host->settings, name, keys[0]) || !find_key(host, before, name, keys[1]) ||
        memcmp(keys[0], keys[1], KEY_BYTES) != 0 ||
        (host->setup.station.role == ROLE_BASE &&
         rights_changed(&host->settings->keys, &before->keys, &status))) {
        host->counters.evictions++;
        mac_evict(host->mac, peer);
    }
    explicit_bzero(keys, sizeof keys);
}

void host_adopt_settings(struct host *host)
{
    if (!host->offered || host->retired)
        return;
    struct host_settings *before = host->settings;
    host->settings = atomic_exchange(&host->offered, NULL);
    mac_reconfigure(host->mac, &host->settings->network);
    struct mac_status status;
    mac_status(host->mac, &status);
    for (unsigned peer = 0; peer < status.peers; peer++)
        host_check_key(host, peer, before);
    host->retired = before;
}

void host_free_settings(struct host_settings *settings)
{
    if (settings)
        keys_free(&settings->keys);
    free(settings);
}

bool host_configure(struct host *host, const struct network_config *network, struct keys *keys,
                    struct error *error)
{
    struct host_settings *settings = malloc(sizeof *settings);
    if (!settings) {
        if (keys)
            keys_free(keys);
        return error_set(error, "cannot take on the settings: out of memory");
    }
    *settings = (struct host_settings){.network = *network, .has_key_file = keys != NULL};
    if (keys) {
        settings->keys = *keys;
        *keys = (struct keys){0};
    }
    if (host->mac) {
        host_free_settings(atomic_exchange(&host->offered, settings));
    } else {
        host_free_settings(host->settings);
        host->settings = settings;
    }
    return true;
}
