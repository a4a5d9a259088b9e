#include "mac/roles/server.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "mac/harq/codes.h"
#include "mac/harq/process.h"
#include "mac/harq/tunnel.h"

enum { BASE_SUBFRAME_BYTES = 1 << 14, RELAY_SUBFRAME_BYTES = 1 << 12 };

/* One map being carried out. */
struct duty {
    int64_t t;
    unsigned cell;
    int member;
    struct plan *plan;
};

bool server_init(struct server *server, struct core *core)
{
    server->core = core;
    server->subframe_bytes =
        core->setup.station.role == ROLE_BASE ? BASE_SUBFRAME_BYTES : RELAY_SUBFRAME_BYTES;
    server->sections = calloc(AGENDA_SUBFRAMES, server->subframe_bytes);
    return server->sections != NULL;
}

void server_free(struct server *server)
{
    free(server->sections);
}

void server_start(struct server *server, const struct server_identity *identity)
{
    server->active = true;
    server->identity = *identity;
}

void server_stop(struct server *server)
{
    server->active = false;
    server->record_count = 0;
    memset(server->held, 0, sizeof server->held);
}

static struct bit_reader held_sections(const struct server *server, int64_t t)
{
    const unsigned slot = t % AGENDA_SUBFRAMES;
    return bits_reader(server->sections + slot * server->subframe_bytes,
                       server->held[slot].t == t ? server->held[slot].bytes : 0);
}

void server_take(struct server *server, const uint8_t *sections, size_t bytes)
{
    struct core *core = server->core;
    struct bit_reader reader = bits_reader(sections, bytes);
    struct section section;
    while (section_get(&reader, &section)) {
        const int64_t t = unwrap(section.time, SECTION_TIME_BITS, core->now);
        if (t < core->now + core->lead || t >= core->now + AGENDA_SUBFRAMES)
            continue;
        const unsigned slot = t % AGENDA_SUBFRAMES;
        const size_t used = held_sections(server, t).size_bits / 8;
        struct bit_writer writer = bits_writer(server->sections + slot * server->subframe_bytes + used,
                                               server->subframe_bytes - used);
        core->counters.signals_shed += !section_put(&writer, &section);
        server->held[slot].t = t;
        server->held[slot].bytes = used + bits_written_bytes(&writer);
    }
    core->counters.messages_malformed += reader.overrun;
}

static void send_relay_map(struct server *server, const struct duty *duty, const struct action *action)
{
    struct core *core = server->core;
    const size_t size = burst_payload_bytes(action->ie.size);
    struct bit_reader reader = held_sections(server, duty->t);
    struct section section;
    while (section_get(&reader, &section)) {
        if (section.kind != SECTION_NESTED || section.target != action->ie.station || section.bytes > size)
            continue;
        uint8_t *payload = scratch_take(core, &core->sending, size);
        if (!payload)
            return;
        memcpy(payload, section.data, section.bytes);
        memset(payload + section.bytes, 0, size - section.bytes);
        const struct signal signal = burst_signal(core, action, payload);
        core_send(core, duty->plan, &signal);
        return;
    }
}

/* Listens on the IE's ACK channel, or on one for each member. */
static void await_codes(struct core *core, const struct duty *duty, const struct ie *ie)
{
    struct action action = {ACTION_CODE, (uint8_t)duty->cell, 0, *ie};
    if (!ie->ack.delay)
        return;
    if (ie->rule != RULE_DEDICATED) {
        core_listen_at(core, duty->t + ie->ack.delay, &action);
        return;
    }
    for (; action.index < MAX_GROUP_MEMBERS; action.index++) {
        if (!(ie->members >> action.index & 1))
            continue;
        core_listen_at(core, duty->t + ie->ack.delay, &action);
        action.ie.ack.channel++;
    }
}

/* A group's servers must send the same bits, so there the base station has filled in the feedback. */
static void give_feedback(struct core *core, const struct duty *duty, struct ie *ie)
{
    struct stored *entry = store_find(&core->store, ie->tag);
    if (duty->member == NO_MEMBER)
        ie->nak = !entry || !entry->have;
    else if (entry && ie->members && duty->member != PARENT_MEMBER)
        store_drop(&core->store, entry);
    process_event(core, MAC_FEEDBACK_SENT, duty->t, ie, ie->nak);
}

static void carry_out(struct server *server, const struct duty *duty, struct ie *ie)
{
    struct core *core = server->core;
    struct action action = {ACTION_BURST, (uint8_t)duty->cell, 0, *ie};
    /* Outside a group's own map, a member list names the receivers, and this station sends alone. */
    if (duty->member == NO_MEMBER)
        action.ie.members = 0;
    switch (ie->type) {
    case IE_DL_ASSIGNMENT:
        if (!tunnel_admit(&core->store, ie, server->identity.id, &core->counters))
            break;
        process_event(core, MAC_GRANT_SENT, duty->t, ie, 0);
        core_send_at(core, duty->t + ie->delay, &action);
        await_codes(core, duty, ie);
        break;
    case IE_UL_GRANT:
        process_event(core, MAC_GRANT_SENT, duty->t, ie, 0);
        core_listen_at(core, ie_last_subframe(ie, duty->t), &action);
        await_codes(core, duty, ie);
        break;
    case IE_UL_FEEDBACK:
        give_feedback(core, duty, ie);
        break;
    case IE_CODE_REQUEST:
        await_codes(core, duty, ie);
        break;
    case IE_AGGREGATED_REGION:
        for (unsigned i = 0; i < ie->tunnel_count; i++)
            process_each_aggregated(core, ie, i, duty->cell, duty->t, core_listen_at);
        break;
    case IE_POLL:
    case IE_DIGEST_GRANT:
        action.kind = ie->type == IE_POLL ? ACTION_REPORT : ACTION_DIGEST;
        core_listen_at(core, duty->t + ie->delay, &action);
        break;
    case IE_RELAY_MAP:
        action.kind = ACTION_RELAY_MAP;
        send_relay_map(server, duty, &action);
        break;
    default:
        break;
    }
}

static void broadcast(struct core *core, const struct duty *duty, const struct map *map)
{
    const size_t block_bytes = map_block_bytes(&map->header);
    const size_t map_bytes = map_blocks(&map->header) * block_bytes;
    uint8_t *header = scratch_take(core, &core->sending, HEADER_BYTES + SFH_BYTES + map_bytes);
    if (!header)
        return;
    uint8_t *sfh = header + HEADER_BYTES;
    uint8_t *body = sfh + SFH_BYTES;
    map_header_pack(&map->header, header);
    sfh_pack(&map->sfh, sfh);
    const size_t used = map_pack_ies(map, body, map_bytes);
    for (unsigned part = MAP_HEADER; part < MAP_FIRST_BLOCK + map_blocks(&map->header); part++) {
        if (part == MAP_SFH && !map->header.has_sfh)
            continue;
        uint8_t *payload = part == MAP_HEADER ? header : sfh;
        if (part >= MAP_FIRST_BLOCK)
            payload = body + (part - MAP_FIRST_BLOCK) * block_bytes;
        const struct signal signal = map_signal(&map->header, duty->cell, part, payload);
        core_send(core, duty->plan, &signal);
    }
    if (used > 0)
        core_event(core,
                   &(struct mac_event){.kind = MAC_MAP_SENT, .t = duty->t, .data = body, .bytes = used});
}

static void run_map(struct server *server, const struct section *section, int64_t t, struct plan *plan)
{
    struct core *core = server->core;
    const bool own = section->target == server->identity.cell;
    const struct duty duty = {t, section->target, own ? server->identity.member : PARENT_MEMBER, plan};
    struct map map;
    map.sfh = (struct sfh){0};
    if (!section_unpack_map(&map, section, &core->geometry, t)) {
        core->counters.messages_malformed++;
        return;
    }
    for (unsigned i = 0; i < map.count; i++) {
        struct ie *ie = &map.ies[i];
        if (duty.member == NO_MEMBER || !ie->members || ie->members >> duty.member & 1)
            carry_out(server, &duty, ie);
    }
    if (map.header.has_sfh && map.sfh.ranging_delay)
        core_listen_at(core, t + map.sfh.ranging_delay,
                       &(struct action){.kind = ACTION_RANGING, .cell = (uint8_t)duty.cell});
    if (!own || !server->identity.silent)
        broadcast(core, &duty, &map);
}

static void send_reference(struct core *core, struct plan *plan, enum signal_kind kind, int cell)
{
    if (cell == NO_PREAMBLE)
        return;
    const struct signal signal = reference_signal(&core->geometry, kind, (unsigned)cell);
    core_send(core, plan, &signal);
}

void server_transmit(struct server *server, int64_t t, struct plan *plan)
{
    struct core *core = server->core;
    if (!server->active || !geometry_carries(&core->geometry, t, DL))
        return;
    if (geometry_index(&core->geometry, t) == core->geometry.first_dl)
        send_reference(core, plan, SIGNAL_PREAMBLE, server->identity.preamble);
    struct bit_reader reader = held_sections(server, t);
    struct section section;
    while (section_get(&reader, &section)) {
        if (section.kind == SECTION_MAP)
            run_map(server, &section, t, plan);
        else if (section.kind == SECTION_AMBLE &&
                 (section.target == SIGNAL_EARLY_AMBLE || section.target == SIGNAL_LATE_AMBLE))
            send_reference(core, plan, section.target, server->identity.preamble);
    }
}

void server_listen(struct server *server, const struct action *action, struct plan *plan)
{
    struct core *core = server->core;
    struct signal signal = {
        .kind = SIGNAL_RANGING, .direction = UL, .cell = action->cell, .allocation = ranging_region()};
    if (action->kind == ACTION_RANGING) {
        if (!allocation_valid(&core->geometry, core->now, UL, &signal.allocation))
            return;
    } else {
        const bool report = action->kind == ACTION_REPORT;
        uint8_t *payload = scratch_take(core, &core->listening,
                                        report ? REPORT_BYTES : burst_payload_bytes(action->ie.size));
        if (!payload)
            return;
        signal = report ? report_signal(action->cell, action->ie.station, action->ie.allocation, payload)
                        : burst_signal(core, action, payload);
    }
    core_listen(core, plan, &signal, action);
}

static void keep_record(struct server *server, const struct record *record)
{
    struct record oldest;
    if (server->record_count == MAX_RECORDS && server_next_record(server, &oldest))
        server->core->counters.signals_shed++;
    server->records[(server->first_record + server->record_count++) % MAX_RECORDS] = *record;
}

static int16_t record_delay(float samples)
{
    return (int16_t)fminf(fmaxf(roundf(samples), -MAX_RECORD_DELAY), MAX_RECORD_DELAY);
}

void server_heard(struct server *server, const struct action *action, const struct signal *signal,
                  const struct plan *plan)
{
    const struct signal_result *result = &signal->result;
    struct record record = {.listener = (uint16_t)server->identity.id,
                            .time = (uint16_t)(server->core->now % (1 << RECORD_TIME_BITS))};
    if (action->kind == ACTION_REPORT) {
        record.kind = result->ok ? RECORD_REPORT : RECORD_MISSED;
        record.subject = action->ie.station;
        record.snr = result->present || result->ok ? snr_encode(result->snr_db) : 0;
        record.delay_samples = record_delay(result->delay_samples);
        if (result->ok)
            report_unpack(&record.report, signal->control.payload);
        keep_record(server, &record);
    } else if (action->kind == ACTION_RANGING) {
        record.kind = RECORD_RANGING;
        for (unsigned i = 0; i < plan->ranging_hits; i++) {
            record.subject = (uint16_t)(action->cell * RANGING_CODES + plan->ranging[i].code);
            record.snr = snr_encode(plan->ranging[i].snr_db);
            record.delay_samples = record_delay(plan->ranging[i].delay_samples);
            keep_record(server, &record);
        }
    } else if (result->ok) {
        struct bit_reader reader = bits_reader(signal->burst.payload, burst_payload_bytes(action->ie.size));
        while (record_get(&reader, &record))
            keep_record(server, &record);
    }
}

bool server_next_record(struct server *server, struct record *record)
{
    if (server->record_count == 0)
        return false;
    *record = server->records[server->first_record];
    server->first_record = (server->first_record + 1) % MAX_RECORDS;
    server->record_count--;
    return true;
}
