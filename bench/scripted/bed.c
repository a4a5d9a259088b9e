#include "bench/scripted/bed.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/util.h"

enum { FATES = 1 << 16, LEAST_PACKET_BYTES = 20, USUAL_PACKET_BYTES = 1500 };
enum fate { FATE_OPEN, FATE_DROPPED, FATE_DELIVERED };

struct packet_head {
    uint64_t number; /* among those that the MAC accepted */
    int64_t t;
    uint32_t bytes;
};

struct flow {
    struct bed_flow figures;
    uint64_t accepted, expected;
    double credit_bytes;
    uint8_t fates[FATES];
};

struct member {
    struct bed *bed;
    unsigned number;
    char name[NAME_SIZE];
    unsigned cell;
    struct mac *mac;
    int peer;           /* its number at the base station, or -1 */
    int64_t own_offset; /* its count of subframes starts elsewhere at each search */
    bool listening, attached_here, attached_there;
    struct flow flows[DIRECTIONS];
    bool key_removed;
};

struct bed {
    struct bed_config config;
    struct geometry geometry;
    struct medium *medium;
    struct member *members;
    unsigned by_peer[BED_MAX_STATIONS];
    struct rng rng;
    int64_t t;
    bool flowing, timing;
    double base_seconds;
    struct plan plan;
};

struct bed_config *bed_config_create(void)
{
    struct bed_config *config = calloc(1, sizeof *config);
    if (!config)
        return NULL;
    config->network = (struct network_config){
        .cell = {.bandwidth_khz = 10000, .dl_subframes = 5, .ul_subframes = 3, .antennas = 1},
        .harq = {.tproc = 3, .amap_period = 1, .core = true, .max_retransmissions = 4},
        .relay.reuse = true,
        .arq = true,
    };
    config->seed = config->station_count = 1;
    return config;
}

unsigned bed_add(struct bed_config *config, enum role role, unsigned parent, float snr_db)
{
    config->stations[config->station_count] =
        (struct bed_station){.role = role, .parent = parent, .snr_db = snr_db};
    return config->station_count++;
}

static uint8_t filler(const struct packet_head *head, unsigned station, size_t index)
{
    return (uint8_t)(head->number * 31 + station * 7 + index * 13 + index / 251);
}

static void deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes)
{
    const struct member *self = context;
    struct bed *bed = self->bed;
    struct member *far = &bed->members[self->number ? self->number : bed->by_peer[peer]];
    struct flow *flow = &far->flows[self->number ? DL : UL];
    struct packet_head head = {0};
    memcpy(&head, packet, MIN(bytes, (size_t)LEAST_PACKET_BYTES));
    bool intact = head.bytes == bytes && head.number < flow->accepted;
    for (size_t i = LEAST_PACKET_BYTES; i < bytes; i++)
        intact &= packet[i] == filler(&head, far->number, i);
    flow->figures.corrupted += !intact;
    flow->figures.disordered += intact && head.number < flow->expected;
    if (!intact || head.number < flow->expected)
        return;
    flow->expected = head.number + 1;
    flow->figures.dropped -= flow->fates[head.number % FATES] == FATE_DROPPED;
    flow->fates[head.number % FATES] = FATE_DELIVERED;
    flow->figures.delivered++;
    flow->figures.delivered_bytes += bytes;
    flow->figures.latency[MIN((bed->t - head.t) / bed->geometry.subframes, BED_LATENCY_FRAMES - 1)]++;
}

static struct member *member_of_peer(struct bed *bed, unsigned peer)
{
    struct peer_status status;
    mac_peer_status(bed->members[0].mac, peer, &status);
    struct member *member = &bed->members[strtoul(status.name + 1, NULL, 10)];
    member->peer = (int)peer;
    bed->by_peer[peer] = member->number;
    return member;
}

static void take_event(void *context, const struct mac_event *event)
{
    struct member *self = context;
    struct bed *bed = self->bed;
    if (event->kind == MAC_ATTACHED || event->kind == MAC_DETACHED) {
        struct member *far = self->number ? self : member_of_peer(bed, event->peer);
        *(self->number ? &far->attached_here : &far->attached_there) = event->kind == MAC_ATTACHED;
        const bool both = far->attached_here && far->attached_there;
        medium_set_id(bed->medium, far->number, both ? bed_peer(bed, far->number).id : 0);
    } else if (event->kind == MAC_PACKET_DROPPED) {
        struct flow *flow =
            self->number ? &self->flows[UL] : &bed->members[bed->by_peer[event->peer]].flows[DL];
        uint8_t *fate = &flow->fates[event->packet % FATES];
        flow->figures.dropped += *fate == FATE_OPEN;
        *fate = *fate == FATE_OPEN ? FATE_DROPPED : *fate;
    }
    if (bed->config.event)
        bed->config.event(bed->config.context, self->number, event);
}

static bool find_key(void *context, const char *name, uint8_t key[KEY_BYTES])
{
    const struct member *self = context;
    snprintf((char *)key, KEY_BYTES, "%s%.8s",
             self->bed->config.stations[self->number].wrong_key ? "wrong" : "", name);
    const unsigned long named = strtoul(name + 1, NULL, 10);
    return self->number > 0 || named >= self->bed->config.station_count ||
           !self->bed->members[named].key_removed;
}

static void add_to_group(const struct bed *bed, struct mac_setup *base, struct member *member,
                         unsigned *cells)
{
    const unsigned number = bed->config.stations[member->number].group;
    struct relay_group *group = &base->groups[number - 1];
    if (group->member_count == 0) {
        snprintf(group->name, NAME_SIZE, "g%u", number);
        group->preamble = bed->config.groups[number - 1].preamble;
        group->ack = bed->config.groups[number - 1].ack;
        group->cell = (*cells)++;
    }
    memcpy(group->members[group->member_count++], member->name, NAME_SIZE);
    member->cell = group->cell;
    base->group_count = MAX(base->group_count, number);
}

static bool create_mac(struct bed *bed, struct member *member, struct mac_setup *setup, struct error *error)
{
    const struct bed_station *station = &bed->config.stations[member->number];
    const struct bed_station *parent = &bed->config.stations[station->parent];
    const bool borrowed =
        parent->group && bed->config.groups[parent->group - 1].preamble != GROUP_OWN_PREAMBLE;
    setup->station = (struct station_config){
        .role = station->role,
        .parent_cell = (int)bed->members[borrowed ? parent->parent : station->parent].cell,
        .group_cell = borrowed ? bed->members[station->parent].cell : 0,
        .cell = member->cell,
        .tproc = station->tproc,
        .power_saving = station->power_saving,
    };
    memcpy(setup->station.name, member->name, NAME_SIZE);
    setup->max_peers = member->number ? 0 : bed->config.max_peers;
    setup->host = (struct mac_host){member, deliver, take_event, find_key};
    for (unsigned i = 0; i < ENTROPY_BYTES; i++)
        setup->entropy[i] = (uint8_t)rng_next(&bed->rng);
    member->mac = mac_create(setup, error);
    return member->mac != NULL;
}

static bool build(struct bed *bed, struct error *error)
{
    const struct bed_config *config = &bed->config;
    struct mac_setup setup = {.network = config->network};
    unsigned cells = 1;
    bed->config.max_peers = config->max_peers ? config->max_peers : config->station_count;
    for (unsigned i = 0; i < config->station_count; i++) {
        struct member *member = &bed->members[i];
        const struct bed_station *station = &config->stations[i];
        member->bed = bed;
        member->number = i;
        member->peer = -1;
        snprintf(member->name, NAME_SIZE, "s%u", i);
        if (station->group)
            add_to_group(bed, &setup, member, &cells);
        else if (station->role == ROLE_RELAY)
            member->cell = cells++;
        if (i > 0)
            medium_link(bed->medium, i, station->parent, station->snr_db);
    }
    for (unsigned i = 0; i < config->station_count; i++)
        if (!create_mac(bed, &bed->members[i], &setup, error))
            return false;
    bed->members[0].listening = true;
    return true;
}

struct bed *bed_create(const struct bed_config *config, struct error *error)
{
    struct bed *bed = calloc(1, sizeof *bed);
    error_set(error, "no memory for the test bed");
    if (!bed)
        return NULL;
    bed->config = *config;
    bed->rng = rng_seeded(config->seed, 0);
    bed->flowing = true;
    if (geometry_init(&bed->geometry, &config->network.cell, error) &&
        (bed->members = calloc(config->station_count, sizeof *bed->members)) &&
        (bed->medium = medium_create(&bed->geometry, config->station_count, config->seed)) &&
        build(bed, error))
        return bed;
    bed_destroy(bed);
    return NULL;
}

void bed_destroy(struct bed *bed)
{
    if (!bed)
        return;
    for (unsigned i = 0; bed->members && i < bed->config.station_count; i++)
        mac_destroy(bed->members[i].mac);
    medium_destroy(bed->medium);
    free(bed->members);
    free(bed);
}

static void offer(struct bed *bed, struct member *member, enum direction direction)
{
    const struct bed_station *station = &bed->config.stations[member->number];
    struct flow *flow = &member->flows[direction];
    struct mac *mac = direction == DL ? bed->members[0].mac : member->mac;
    const unsigned peer = direction == DL ? (unsigned)member->peer : 0;
    const double rate_bps = station->rate_bps[direction];
    flow->credit_bytes += rate_bps / 8 * FRAME_US * 1e-6 / bed->geometry.subframes;
    while (rate_bps < 0 ? mac_has_room(mac, peer) : flow->credit_bytes > 0) {
        const unsigned mixed =
            LEAST_PACKET_BYTES + rng_below(&bed->rng, USUAL_PACKET_BYTES - LEAST_PACKET_BYTES);
        const struct packet_head head = {flow->accepted, bed->t,
                                         station->packet_bytes ? station->packet_bytes : mixed};
        uint8_t packet[MAX_PACKET_BYTES];
        memcpy(packet, &head, LEAST_PACKET_BYTES);
        for (size_t i = LEAST_PACKET_BYTES; i < head.bytes; i++)
            packet[i] = filler(&head, member->number, i);
        flow->credit_bytes -= head.bytes;
        flow->figures.offered++;
        if (mac_send(mac, peer, packet, head.bytes))
            flow->fates[flow->accepted++ % FATES] = FATE_OPEN;
        else
            flow->figures.dropped++;
    }
}

static double cpu_seconds(bool wanted)
{
    struct timespec now = {0};
    if (wanted)
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void search(struct bed *bed, struct member *member)
{
    const struct geometry *geometry = &bed->geometry;
    member->listening = false;
    if (geometry_index(geometry, bed->t) != geometry->subframes - 1)
        return;
    const int64_t preamble_t = bed->t + 1 - geometry->subframes + geometry->first_dl;
    const int cell = medium_search(bed->medium, member->number, preamble_t, mac_link(member->mac)->cell);
    if (cell == ANY_CELL)
        return;
    mac_found_cell(member->mac, (unsigned)cell);
    member->own_offset = (int64_t)rng_below(&bed->rng, 1000) * geometry->subframes;
    member->listening = true;
}

static void step(struct bed *bed, struct member *member)
{
    struct mac *mac = member->mac;
    struct plan *plan = &bed->plan;
    const int64_t t = bed->t + member->own_offset;
    const bool timed = bed->timing && member->number == 0;
    if (mac_link(mac)->search || !member->listening) {
        search(bed, member);
        return;
    }
    mac_listen(mac, t, plan);
    for (unsigned first = 0, next = 0; first < plan->count; first = next) {
        next = plan->count;
        medium_receive(bed->medium, member->number, bed->t, plan, first);
        mac_heard(mac, plan, first);
    }
    const double start = cpu_seconds(timed);
    mac_transmit(mac, t + mac_lead(mac), plan);
    bed->base_seconds += cpu_seconds(timed) - start;
    medium_send(bed->medium, member->number, bed->t + mac_lead(mac), plan, mac_link(mac)->ul_power_db);
}

void bed_run(struct bed *bed, unsigned frames)
{
    for (unsigned n = 0; n < frames * bed->geometry.subframes; n++, bed->t++) {
        for (struct member *member = bed->members; member < bed->members + bed->config.station_count;
             member++) {
            for (unsigned direction = 0; direction < DIRECTIONS; direction++)
                if (bed->flowing && member->attached_here && member->attached_there)
                    offer(bed, member, direction);
            step(bed, member);
        }
        medium_pass(bed->medium, bed->t);
    }
}

static bool run_until(struct bed *bed, unsigned most_frames, bool (*done)(const struct member *member))
{
    for (unsigned station = 1; station < bed->config.station_count;) {
        if (done(&bed->members[station])) {
            station++;
            continue;
        }
        if (most_frames-- == 0)
            return false;
        bed_run(bed, 1);
        station = 1;
    }
    return true;
}

static bool is_attached(const struct member *member)
{
    return (member->attached_here && member->attached_there) ||
           member->bed->config.stations[member->number].wrong_key;
}

static bool is_drained(const struct member *member)
{
    struct peer_status own;
    mac_peer_status(member->mac, 0, &own);
    return own.packets_held == 0 && bed_peer(member->bed, member->number).packets_held == 0;
}

bool bed_attach(struct bed *bed, unsigned most_frames)
{
    return run_until(bed, most_frames, is_attached);
}

bool bed_drain(struct bed *bed, unsigned most_frames)
{
    bed->flowing = false;
    return run_until(bed, most_frames, is_drained);
}

void bed_set_flowing(struct bed *bed, bool flowing)
{
    bed->flowing = flowing;
}

void bed_set_wrong_key(struct bed *bed, unsigned station, bool wrong)
{
    bed->config.stations[station].wrong_key = wrong;
}

void bed_remove_key(struct bed *bed, unsigned station)
{
    struct member *member = &bed->members[station];
    member->key_removed = true;
    mac_evict(bed->members[0].mac, (unsigned)member->peer);
    member->peer = -1;
}

void bed_restart(struct bed *bed, unsigned station)
{
    mac_restart(bed->members[station].mac);
    medium_silence(bed->medium, station);
}

int64_t bed_frame(const struct bed *bed)
{
    return geometry_frame(&bed->geometry, bed->t);
}

struct medium *bed_medium(const struct bed *bed)
{
    return bed->medium;
}

struct mac *bed_mac(const struct bed *bed, unsigned station)
{
    return bed->members[station].mac;
}

struct mac_status bed_status(const struct bed *bed, unsigned station)
{
    struct mac_status status;
    mac_status(bed->members[station].mac, &status);
    return status;
}

struct peer_status bed_peer(const struct bed *bed, unsigned station)
{
    struct peer_status status;
    mac_peer_status(bed->members[0].mac, (unsigned)bed->members[station].peer, &status);
    return status;
}

const struct bed_flow *bed_flow(const struct bed *bed, unsigned station, enum direction direction)
{
    return &bed->members[station].flows[direction].figures;
}

void bed_time_base(struct bed *bed)
{
    bed->timing = true;
}

double bed_base_seconds(const struct bed *bed)
{
    return bed->base_seconds;
}
