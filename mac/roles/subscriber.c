#include "mac/roles/subscriber.h"

#include <openssl/crypto.h>

#include "mac/harq/process.h"

bool subscriber_init(struct subscriber *subscriber, struct core *core, struct server *server)
{
    subscriber->core = core;
    subscriber->server = server;
    if (!connection_init(&subscriber->connection, core, 0))
        return false;
    membership_leave(subscriber, NULL);
    return true;
}

void subscriber_free(struct subscriber *subscriber)
{
    connection_free(&subscriber->connection);
    OPENSSL_cleanse(&subscriber->stay, sizeof subscriber->stay);
}

static bool serving(const struct subscriber *subscriber)
{
    return subscriber->server && subscriber->server->active;
}

static struct incoming_map *incoming_of(struct subscriber *subscriber, unsigned cell)
{
    return &subscriber->incoming[cell != subscriber->stay.map_cell];
}

void incoming_map_listen(struct incoming_map *incoming, struct core *core, unsigned cell, unsigned part,
                         struct plan *plan)
{
    uint8_t *payload = part == MAP_HEADER ? incoming->header_bytes : incoming->sfh;
    if (part >= MAP_FIRST_BLOCK)
        payload = incoming->body + (part - MAP_FIRST_BLOCK) * map_block_bytes(&incoming->header);
    const struct signal signal = map_signal(&incoming->header, cell, part, payload);
    core_listen(core, plan, &signal,
                &(struct action){.kind = ACTION_MAP_PART, .cell = (uint8_t)cell, .index = (uint8_t)part});
}

static void listen_map_part(struct subscriber *subscriber, unsigned cell, unsigned part, struct plan *plan)
{
    incoming_map_listen(incoming_of(subscriber, cell), subscriber->core, cell, part, plan);
}

void subscriber_listen(struct subscriber *subscriber, bool sending, struct plan *plan)
{
    struct core *core = subscriber->core;
    const struct stay *stay = &subscriber->stay;
    const unsigned index = geometry_index(&core->geometry, core->now);
    const bool first = index == core->geometry.first_dl;
    if (stay->state == SUBSCRIBER_SEARCHING || sending || (first && serving(subscriber)))
        return;
    const bool awake = !stay->awake || stay->awake == index + 1;

    enum signal_kind reference = SIGNAL_PREAMBLE;
    bool due = first && (awake || geometry_frame(&core->geometry, core->now) % SUPERFRAME_FRAMES == 0);
    if (serving(subscriber)) {
        reference = stay->sfh.depth % 2 ? SIGNAL_EARLY_AMBLE : SIGNAL_LATE_AMBLE;
        due = core_is_amble_subframe(core, core->now, reference);
    }
    if (due) {
        const struct signal signal = reference_signal(&core->geometry, reference, stay->cell);
        core_listen(core, plan, &signal, &(struct action){.kind = ACTION_REFERENCE});
    }
    if (!awake || !core_is_map_subframe(core, core->now))
        return;
    listen_map_part(subscriber, stay->map_cell, MAP_HEADER, plan);
    /* A transparent group's mobile is sent its bursts first in the base station's own maps. */
    if (stay->cell == 0 && stay->map_cell != 0)
        listen_map_part(subscriber, 0, MAP_HEADER, plan);
}

void subscriber_listen_relay_map(struct subscriber *subscriber, const struct action *action,
                                 struct plan *plan)
{
    struct core *core = subscriber->core;
    uint8_t *payload = scratch_take(core, &core->listening, burst_payload_bytes(action->ie.size));
    if (!payload)
        return;
    const struct signal signal = burst_signal(core, action, payload);
    core_listen(core, plan, &signal, action);
}

static void heard_header(struct subscriber *subscriber, unsigned cell, struct plan *plan)
{
    struct core *core = subscriber->core;
    struct incoming_map *incoming = incoming_of(subscriber, cell);
    if (!map_header_unpack(&incoming->header, incoming->header_bytes, &core->geometry, core->now)) {
        core->counters.messages_malformed++;
        return;
    }
    incoming->good_blocks = 0;
    if (incoming->header.has_sfh && cell == subscriber->stay.map_cell)
        listen_map_part(subscriber, cell, MAP_SFH, plan);
    for (unsigned i = 0; i < map_blocks(&incoming->header) && subscriber->stay.state >= SUBSCRIBER_RANGING;
         i++)
        listen_map_part(subscriber, cell, MAP_FIRST_BLOCK + i, plan);
}

static void heard_block(struct subscriber *subscriber, unsigned cell)
{
    struct core *core = subscriber->core;
    struct incoming_map *incoming = incoming_of(subscriber, cell);
    const unsigned blocks = map_blocks(&incoming->header);
    if (++incoming->good_blocks < blocks)
        return;
    struct map map;
    if (!map_unpack_ies(&map, incoming->body, blocks * map_block_bytes(&incoming->header), &core->geometry,
                        core->now)) {
        core->counters.messages_malformed++;
        return;
    }
    for (unsigned i = 0; i < map.count && cell == subscriber->stay.map_cell; i++)
        membership_take_ie(subscriber, &map.ies[i]);
    if (subscriber->stay.state >= SUBSCRIBER_REGISTERING)
        terminal_obey(core, &subscriber->stay.identity, cell, &map);
}

/* A relay begins to serve with the first relay map that it gets. */
static void heard_relay_map(struct subscriber *subscriber, const uint8_t *payload, size_t bytes)
{
    const struct stay *stay = &subscriber->stay;
    if (!subscriber->server || stay->state < SUBSCRIBER_CONFIRMING)
        return;
    const unsigned cell = subscriber->core->setup.station.cell;
    const enum group_preamble kind = stay->reply.group ? stay->reply.preamble : GROUP_OWN_PREAMBLE;
    const int preambles[] = {
        [GROUP_OWN_PREAMBLE] = (int)cell,
        [GROUP_PARENT_PREAMBLE] = (int)stay->cell,
        [GROUP_NO_PREAMBLE] = NO_PREAMBLE,
    };
    server_start(subscriber->server, &(struct server_identity){
                                         .id = stay->identity.id,
                                         .cell = cell,
                                         .preamble = preambles[kind],
                                         .member = stay->reply.group ? stay->reply.member : NO_MEMBER,
                                         .silent = kind == GROUP_NO_PREAMBLE,
                                     });
    subscriber->link.parent_time = kind != GROUP_OWN_PREAMBLE;
    server_take(subscriber->server, payload, bytes);
}

void subscriber_heard(struct subscriber *subscriber, const struct action *action, const struct signal *signal,
                      struct plan *plan)
{
    if (subscriber->stay.state == SUBSCRIBER_SEARCHING || !signal->result.ok)
        return;
    if (action->kind == ACTION_REFERENCE) {
        survey_take(&subscriber->stay.survey, signal, subscriber->stay.frames);
    } else if (action->kind == ACTION_RELAY_MAP) {
        heard_relay_map(subscriber, signal->burst.payload, burst_payload_bytes(action->ie.size));
    } else if (action->index == MAP_HEADER) {
        heard_header(subscriber, action->cell, plan);
    } else if (action->index == MAP_SFH) {
        struct sfh sfh;
        sfh_unpack(&sfh, signal->control.payload);
        membership_take_sfh(subscriber, &sfh);
    } else {
        heard_block(subscriber, action->cell);
    }
}

static void send_report(struct subscriber *subscriber, const struct action *action, struct plan *plan)
{
    struct core *core = subscriber->core;
    const struct survey *survey = &subscriber->stay.survey;
    const struct report report = {
        .snr = survey->has_snr ? snr_encode(survey->snr_db) : 0,
        .two_stream_snr = snr_encode(survey->two_stream_snr_db),
        .backlog = backlog_encode(membership_backlog(subscriber)),
    };
    uint8_t *payload = scratch_take(core, &core->sending, REPORT_BYTES);
    if (!payload)
        return;
    report_pack(&report, payload);
    const struct signal signal =
        report_signal(action->cell, action->ie.station, action->ie.allocation, payload);
    core_send(core, plan, &signal);
}

static void send_digest(struct subscriber *subscriber, const struct action *action, struct plan *plan)
{
    struct core *core = subscriber->core;
    const size_t size = burst_payload_bytes(action->ie.size);
    uint8_t *payload = serving(subscriber) ? scratch_take(core, &core->sending, size) : NULL;
    if (!payload)
        return;
    memset(payload, 0, size);
    struct bit_writer writer = bits_writer(payload, size);
    struct record record;
    while (bits_free_bytes(&writer) >= RECORD_BYTES && server_next_record(subscriber->server, &record))
        record_put(&writer, &record);
    const struct signal signal = burst_signal(core, action, payload);
    if (bits_written_bytes(&writer) > 0)
        core_send(core, plan, &signal);
}

void subscriber_send(struct subscriber *subscriber, const struct action *action, struct plan *plan)
{
    if (action->kind == ACTION_REPORT)
        send_report(subscriber, action, plan);
    else if (action->kind == ACTION_DIGEST)
        send_digest(subscriber, action, plan);
    else
        core_send(subscriber->core, plan,
                  &(struct signal){.kind = SIGNAL_RANGING,
                                   .direction = UL,
                                   .cell = action->cell,
                                   .allocation = ranging_region(),
                                   .ranging_code = action->ie.code});
}

void subscriber_count_burst(struct subscriber *subscriber, const struct ie *ie, int64_t t, bool failed)
{
    const enum direction direction = ie_direction(ie);
    const struct burst_format format = ie_format(ie);
    const unsigned tones = allocation_tones(&subscriber->core->geometry, t, &ie->allocation, format.streams);
    subscriber->links[direction].transmissions++;
    subscriber->links[direction].retransmissions += ie->attempt > 0;
    subscriber->links[direction].failures += failed;
    subscriber->mcs[direction] =
        (struct mcs){format.streams, (float)burst_bits(format.size) / (float)(tones * format.streams),
                     format.modulation, 0};
}

void subscriber_status(const struct subscriber *subscriber, struct peer_status *status)
{
    const struct stay *stay = &subscriber->stay;
    *status = (struct peer_status){
        .name = "base",
        .role = ROLE_BASE,
        .attached = stay->state == SUBSCRIBER_ATTACHED,
        .id = stay->identity.id,
        .links = stay->sfh.depth + 1U,
        .advance_samples = subscriber->link.advance_samples,
        .ul_power_db = subscriber->link.ul_power_db,
        .link = {subscriber->links[DL], subscriber->links[UL]},
    };
    status->link[DL].snr_db = stay->survey.snr_db;
    status->link[UL].snr_db =
        stay->survey.snr_db + subscriber->link.ul_power_db; /* if the link is reciprocal */
    for (unsigned direction = 0; direction < DIRECTIONS; direction++)
        mcs_describe(&subscriber->mcs[direction], &status->link[direction]);
    connection_status(&subscriber->connection, status);
}
