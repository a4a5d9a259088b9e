#include "daemon/lab/setup.h"

#include <string.h>
#include <sys/socket.h>

#include "base/rng.h"
#include "base/util.h"

/* Streams of the lab's seed, clear of those that the air uses. A station's index is added. */
enum { KEY_STREAM = 0x10000000, WRONG_KEY_STREAM = 0x20000000, ENTROPY_STREAM = 0x30000000 };
enum { WRITE_AHEAD_FRAMES = 3 };

static bool populate(struct air *air, const struct lab_config *lab, unsigned frame_samples,
                     struct error *error)
{
    for (unsigned i = 0; i < lab->station_count; i++) {
        if (!air_add_port(air, &lab->stations[i].port, error))
            return false;
    }
    for (unsigned i = 0; i < lab->link_count; i++) {
        if (!air_add_link(air, &lab->links[i].config, error))
            return false;
    }
    for (unsigned i = 0; i < lab->event_count; i++) {
        const struct lab_event *event = &lab->events[i];
        if (event->kind != LAB_SET_SNR)
            continue;
        const struct air_link_config *link = &lab->links[event->link].config;
        if (!air_set_snr(air, link->a, link->b, (int64_t)event->frame * frame_samples, event->snr_db, error))
            return false;
    }
    return true;
}

struct air *lab_air_create(const struct lab_config *lab, struct error *error)
{
    const struct cell_config *cell = &lab->network.cell;
    struct geometry geometry;
    if (!geometry_init(&geometry, cell, error))
        return NULL;
    const struct air_config config = {
        .rate_hz = geometry.rate_hz,
        .antennas = geometry.antennas,
        .carriers = geometry_carrier(&geometry, UL) + 1,
        .frequency_hz = {cell->frequency_hz, cell->ul_frequency_hz},
        .occupied = (double)(geometry.prus * PRU_SUBCARRIERS) / geometry.fft_size,
        .seed = lab->seed,
        .max_step = geometry.frame_samples,
        .max_ahead = (size_t)WRITE_AHEAD_FRAMES * geometry.frame_samples,
    };
    struct air *air = air_create(&config, error);
    if (air && !populate(air, lab, geometry.frame_samples, error)) {
        air_destroy(air);
        return NULL;
    }
    return air;
}

static void derive(const struct lab_config *lab, uint64_t stream, uint8_t *bytes, size_t count)
{
    struct rng rng = rng_seeded(lab->seed, stream);
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)rng_next(&rng);
}

bool lab_find_key(const struct lab_config *lab, unsigned holder, const char *name, uint8_t key[KEY_BYTES])
{
    const int owner = lab_find_station(lab, name);
    if (owner == LAB_NONE)
        return false;
    const uint64_t stream = lab->stations[holder].wrong_key ? WRONG_KEY_STREAM : KEY_STREAM;
    derive(lab, stream + (unsigned)owner, key, KEY_BYTES);
    return true;
}

struct address_list lab_addresses(const struct lab_config *lab, unsigned station)
{
    const struct config_addresses *given = &lab->stations[station].addresses;
    bool has_ipv4 = false;
    for (unsigned i = 0; i < MIN(given->count, (unsigned)MAX_ADDRESSES); i++)
        has_ipv4 |= given->items[i].family == AF_INET;

    struct address_list list = {0};
    /* RFC 2544 sets this block aside for benchmarks, so it meets no real network. */
    if (!has_ipv4)
        list.addresses[list.count++] = (struct ip_address){4, {198, 18, station / 250, station % 250 + 1}};
    for (unsigned i = 0; i < given->count && list.count < MAX_ADDRESSES; i++) {
        struct ip_address *address = &list.addresses[list.count++];
        address->version = given->items[i].family == AF_INET ? 4 : 6;
        memcpy(address->bytes, given->items[i].bytes, sizeof address->bytes);
    }
    return list;
}

struct relay_group lab_relay_group(const struct config_group *config)
{
    struct relay_group group = {.member_count = config->members.count,
                                .preamble = config->preamble,
                                .ack = config->ack,
                                .cell = config->cell};
    memcpy(group.name, config->name, sizeof group.name);
    memcpy(group.members, config->members.items, sizeof group.members);
    return group;
}

void lab_mac_setup(const struct lab_config *lab, unsigned station, struct mac_setup *setup)
{
    *setup = (struct mac_setup){
        .network = lab->network,
        .station = lab->stations[station].config,
        .addresses = lab_addresses(lab, station),
    };
    derive(lab, (uint64_t)ENTROPY_STREAM + station, setup->entropy, ENTROPY_BYTES);
    if (station != lab->base)
        return;
    setup->max_peers = MAX(lab->station_count - 1, 1U);
    setup->group_count = lab->group_count;
    for (unsigned i = 0; i < lab->group_count; i++)
        setup->groups[i] = lab_relay_group(&lab->groups[i].config);
}
