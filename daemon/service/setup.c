#include "daemon/service/setup.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "daemon/lab/setup.h"

enum {
    SPARE_PEERS = 8, /* for stations whose keys come with a reload */
    LEAST_PEERS = 32,
    LAB_PREFIX_BITS = 15, /* of the block that lab_addresses draws on */
};

bool setup_uses_key_file(const struct daemon_config *config)
{
    return config->keys_path[0] && config->network.security != SECURITY_OPEN;
}

bool setup_hosts_air(const struct daemon_config *config)
{
    return config->radio.driver == RADIO_VIRTUAL && !config->radio.connect[0];
}

static void load_keys(struct setup *setup, struct config_errors *errors)
{
    const struct daemon_config *config = &setup->config;
    const bool base = config->station.role == ROLE_BASE;
    struct error error;
    setup->keys_missing = base && access(config->keys_path, F_OK) != 0 && errno == ENOENT;
    if (setup->keys_missing)
        return;
    if (!keys_load(&setup->keys, config->keys_path, &error))
        config_errors_add(errors, "security.keys: %s", error.message);
    else if (!base && !keys_find(&setup->keys, config->station.name))
        config_errors_add(
            errors,
            "security.keys: %s has no key for %s; make one with `mrbsctl key add %s --copy FILE` "
            "at the base station, and bring FILE here",
            config->keys_path, config->station.name, config->station.name);
}

bool setup_load(struct setup *setup, const char *path, const struct config_overrides *overrides,
                struct config_errors *errors)
{
    memset(setup, 0, sizeof *setup);
    if (!config_load(&setup->config, path, overrides, errors))
        return false;
    const struct daemon_config *config = &setup->config;
    if (setup_uses_key_file(config))
        load_keys(setup, errors);
    if (config->station.role != ROLE_BASE && config->net.addresses.count > MAX_ADDRESSES)
        config_errors_add(errors, "%s: net.addresses: a relay or mobile can declare %d; remove some", path,
                          MAX_ADDRESSES);
    if (errors->count == 0)
        return true;
    setup_free(setup);
    return false;
}

void setup_free(struct setup *setup)
{
    config_free(&setup->config);
    keys_free(&setup->keys);
}

/* A flow's two ends keep one ledger, so both must be in this process. */
static const struct lab_flow *idle_flow(const struct daemon_config *config)
{
    const struct lab_config *lab = config->lab;
    for (unsigned i = 0; lab && setup_hosts_air(config) && i < lab->flow_count; i++) {
        const struct lab_flow *flow = &lab->flows[i];
        if ((lab->stations[flow->from].remote && flow->from != config->lab_station) ||
            (lab->stations[flow->to].remote && flow->to != config->lab_station))
            return flow;
    }
    return NULL;
}

bool setup_complete(const struct setup *setup, struct error *warning)
{
    const struct daemon_config *config = &setup->config;
    if (setup_uses_key_file(config) && !config->lab && setup->keys.count == 0)
        return error_set(
            warning,
            "security.keys: %s %s, so no station can enter; make keys with `mrbsctl key add`, and reload",
            config->keys_path, setup->keys_missing ? "does not exist" : "is empty");
    if (config->station.role != ROLE_BASE && config->net.tun[0] && setup_addresses(config).count == 0)
        return error_set(warning, "net.addresses: none is set, so the base station will drop this station's "
                                  "packets; give it one in the base station's subnet");
    const struct lab_flow *flow = idle_flow(config);
    return !flow || error_set(warning,
                              "radio.lab: the flow from %s to %s will not run, nor any other with an end in "
                              "another process; send IP traffic through net.tun instead",
                              flow->from_name, flow->to_name);
}

/* The lab gives an IPv4 address to a station that has none. */
static void add_lab_address(struct ip_subnets *subnets, const struct daemon_config *config)
{
    const struct ip_address first = lab_addresses(config->lab, config->lab_station).addresses[0];
    if (subnets->count == 0 || ip_compare(&subnets->items[0].address, &first) != 0)
        subnets->items[subnets->count++] = (struct ip_subnet){first, LAB_PREFIX_BITS};
}

struct ip_subnets setup_addresses(const struct daemon_config *config)
{
    struct ip_subnets subnets = {.count = config->net.addresses.count};
    for (unsigned i = 0; i < subnets.count; i++) {
        const struct config_address *given = &config->net.addresses.items[i];
        subnets.items[i].address.version = given->family == AF_INET ? 4 : 6;
        memcpy(subnets.items[i].address.bytes, given->bytes, sizeof given->bytes);
        subnets.items[i].prefix_bits = given->prefix_bits;
    }
    if (config->lab)
        add_lab_address(&subnets, config);
    return subnets;
}

static void describe_station(const struct daemon_config *config, struct mac_setup *mac)
{
    *mac = (struct mac_setup){.network = config->network, .station = config->station};
    const struct ip_subnets subnets = setup_addresses(config);
    mac->addresses.count = MIN(subnets.count, (unsigned)MAX_ADDRESSES);
    for (unsigned i = 0; i < mac->addresses.count; i++)
        mac->addresses.addresses[i] = subnets.items[i].address;
    mac->group_count = config->station.role == ROLE_BASE ? config->group_count : 0;
    for (unsigned i = 0; i < mac->group_count; i++)
        mac->groups[i] = lab_relay_group(&config->groups[i]);
}

bool setup_mac(const struct setup *setup, struct mac_setup *mac, struct error *error)
{
    const struct daemon_config *config = &setup->config;
    if (config->lab) {
        lab_mac_setup(config->lab, config->lab_station, mac);
    } else {
        describe_station(config, mac);
        if (config->station.role == ROLE_BASE)
            mac->max_peers =
                CLAMP(setup->keys.count + SPARE_PEERS, (unsigned)LEAST_PEERS, (unsigned)MAX_STATIONS);
    }
    /* A lab that lies wholly in this process repeats from its seed. Any other peer may have met this one. */
    if (config->lab && setup_hosts_air(config) && !config->radio.listen[0])
        return true;
    return keys_random(mac->entropy, sizeof mac->entropy, error);
}

struct radio_params setup_radio(const struct daemon_config *config, const struct geometry *geometry)
{
    struct radio_params params = {
        .name = config->station.name,
        .rate_hz = geometry->rate_hz,
        .antennas = geometry->antennas,
        .frequency_hz = {config->network.cell.frequency_hz, config->network.cell.ul_frequency_hz},
    };
    const unsigned dl = geometry_carrier(geometry, DL);
    const unsigned ul = geometry_carrier(geometry, UL);
    if (config->station.role != ROLE_MOBILE)
        params.sends[dl] = params.receives[ul] = true;
    if (config->station.role != ROLE_BASE)
        params.sends[ul] = params.receives[dl] = true;
    return params;
}
