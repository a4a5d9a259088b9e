/* What a configuration implies for the daemon's parts, and the checks that need those parts. Any thread. */
#pragma once

#include "daemon/config/config.h"
#include "daemon/keys/keys.h"
#include "daemon/net/ip.h"
#include "radio/radio.h"

/* All that the daemon reads from files, at start and on a reload. */
struct setup {
    struct daemon_config config;
    struct keys keys;
    bool keys_missing; /* a base station may start without its key file, and gain it on a reload */
};

/* On failure it has added to `errors` and leaves nothing to free. */
bool setup_load(struct setup *setup, const char *path, const struct config_overrides *overrides,
                struct config_errors *errors);
void setup_free(struct setup *setup);
/* False, with the remedy, if it will run but not as its operator is likely to want. */
bool setup_complete(const struct setup *setup, struct error *warning);

/* Whether the key file, rather than a lab or nothing at all, holds keys. */
bool setup_uses_key_file(const struct daemon_config *config);
/* Whether this process holds the virtual air. */
bool setup_hosts_air(const struct daemon_config *config);
struct ip_subnets setup_addresses(const struct daemon_config *config);
/* Everything but `host`. */
bool setup_mac(const struct setup *setup, struct mac_setup *mac, struct error *error);
/* Everything but `hub`. It points into `config`. */
struct radio_params setup_radio(const struct daemon_config *config, const struct geometry *geometry);
