/* Network entry, from the entering station's side. See subscriber.h. */
#include <openssl/crypto.h>

#include "mac/link/liveness.h"
#include "mac/messages/report.h"
#include "mac/roles/subscriber.h"

enum {
    SFH_FRAME_BITS = 16,
    SFH_WAIT_FRAMES = 48,
    MAX_BACKOFF_WINDOW = 32,
    REFUSED_BACKOFF = 32, /* superframes */
    QUIET_CELLS_FRAMES = 16,
    QUIET_CELLS_PDU_BYTES = PDU_OVERHEAD_BYTES + 24,
};

static unsigned links(const struct stay *stay)
{
    return stay->sfh.depth + 1U;
}

void membership_leave(struct subscriber *subscriber, const char *reason)
{
    struct core *core = subscriber->core;
    const bool was_attached = subscriber->stay.state == SUBSCRIBER_ATTACHED;
    OPENSSL_cleanse(&subscriber->stay, sizeof subscriber->stay);
    subscriber->link = (struct link_control){.search = true, .cell = core->setup.station.parent_cell};
    connection_close(&subscriber->connection);
    store_clear(&core->store);
    agenda_clear(&core->to_send);
    agenda_clear(&core->to_hear);
    if (subscriber->server)
        server_stop(subscriber->server);
    if (was_attached)
        core_event(core, &(struct mac_event){.kind = MAC_DETACHED, .t = core->now, .text = reason});
}

static void lose_parent(struct subscriber *subscriber, const char *reason)
{
    subscriber->core->counters.parents_lost += subscriber->stay.state == SUBSCRIBER_ATTACHED;
    membership_leave(subscriber, reason);
}

static void back_off(struct subscriber *subscriber)
{
    subscriber->backoff_window = CLAMP(3 * subscriber->backoff_window, 3U, (unsigned)MAX_BACKOFF_WINDOW);
    subscriber->backoff = rng_below(&subscriber->core->rng, subscriber->backoff_window);
}

void membership_found_cell(struct subscriber *subscriber, unsigned cell)
{
    const unsigned group_cell = subscriber->core->setup.station.group_cell;
    membership_leave(subscriber, "it searched again");
    subscriber->link.search = false;
    subscriber->stay.state = SUBSCRIBER_SYNCHRONISING;
    subscriber->stay.cell = cell;
    subscriber->stay.map_cell = group_cell ? group_cell : cell;
    subscriber->stay.deadline = SFH_WAIT_FRAMES;
}

void membership_next_frame(struct subscriber *subscriber)
{
    struct stay *stay = &subscriber->stay;
    if (stay->state == SUBSCRIBER_SEARCHING)
        return;
    if (++stay->frames > stay->deadline || session_exhausted(&stay->session)) {
        /* Once may be a collision. */
        if (stay->state == SUBSCRIBER_REGISTERING && subscriber->backoff_window > 0)
            core_notice(
                subscriber->core,
                "its parent hears it, but it is not let in: the base station's log says why, if it refused");
        if (stay->state == SUBSCRIBER_REGISTERING || stay->state == SUBSCRIBER_CONFIRMING)
            back_off(subscriber);
        lose_parent(subscriber,
                    stay->frames > stay->deadline ? "its parent fell silent" : "its keys wore out");
        return;
    }
    if (stay->state == SUBSCRIBER_RANGING && stay->ranged && stay->frames > stay->answer_by) {
        stay->ranged = false;
        back_off(subscriber);
    }
    if (stay->frames > stay->awake_until)
        stay->awake = 0;
    if (stay->frames % QUIET_CELLS_FRAMES == 0)
        stay->quiet_cells_due |= survey_quiet_cells(&stay->survey) != stay->quiet_cells_told;
    connection_next_frame(&subscriber->connection);
}

static void range(struct subscriber *subscriber)
{
    struct core *core = subscriber->core;
    struct stay *stay = &subscriber->stay;
    const int64_t t = core->now + stay->sfh.ranging_delay;
    const struct allocation region = ranging_region();
    if (stay->ranged || stay->sfh.ranging_delay < core->lead ||
        !allocation_valid(&core->geometry, t, UL, &region))
        return;
    if (subscriber->backoff > 0) {
        subscriber->backoff--;
        return;
    }
    stay->ranged = true;
    stay->code = (uint8_t)rng_below(&core->rng, RANGING_CODES);
    stay->superframe = ranging_superframe(&core->geometry, t);
    stay->answer_by = stay->frames + answer_frames(links(stay));
    core_send_at(
        core, t,
        &(struct action){.kind = ACTION_RANGING, .cell = (uint8_t)stay->map_cell, .ie.code = stay->code});
}

static bool can_enter(const struct core *core, const struct sfh *sfh)
{
    if (sfh->version != AIR_VERSION)
        core_notice(core, "the cell runs another version of the air interface: install the same release");
    else if (sfh->settings != sfh_settings(&core->setup.network))
        core_notice(core, "the cell's settings differ: give every station the same cell, harq and security");
    else
        return sfh->depth < MAX_LINKS;
    return false;
}

void membership_take_sfh(struct subscriber *subscriber, const struct sfh *sfh)
{
    struct core *core = subscriber->core;
    struct stay *stay = &subscriber->stay;
    const int64_t frame = geometry_frame(&core->geometry, core->now);
    if (stay->state == SUBSCRIBER_SYNCHRONISING) {
        if (!can_enter(core, sfh))
            return;
        stay->time_offset = core_frames(core, (1 << SFH_FRAME_BITS) + sfh->frame - frame);
        core->now += stay->time_offset;
        stay->state = SUBSCRIBER_RANGING;
    } else if (sfh->epoch != stay->sfh.epoch || sfh->frame != (uint16_t)frame) {
        /* A parent whose radio's clock has jumped can send one header at the wrong time. */
        if (sfh->epoch != stay->sfh.epoch || stay->mistimed_headers++ > 0)
            lose_parent(subscriber, "its cell started afresh");
        return;
    }
    stay->mistimed_headers = 0;
    stay->sfh = *sfh;
    if (stay->state == SUBSCRIBER_RANGING) {
        stay->deadline = stay->frames + SFH_WAIT_FRAMES;
        range(subscriber);
    }
}

static void begin_registering(struct subscriber *subscriber, const struct ie *response)
{
    struct core *core = subscriber->core;
    const struct station_config *station = &core->setup.station;
    struct stay *stay = &subscriber->stay;
    stay->state = SUBSCRIBER_REGISTERING;
    stay->identity.id = response->station;
    stay->entry_deadline = stay->frames + entry_frames(links(stay));
    stay->deadline = stay->frames + 2 * answer_frames(links(stay));
    subscriber->link.advance_samples = response->advance_samples;
    stay->request = (struct entry_request){
        .role = (uint8_t)station->role,
        .cell = (uint8_t)station->cell,
        .tproc = (uint8_t)(core->lead - 1),
        .power_saving = station->power_saving,
    };
    memcpy(stay->request.name, station->name, NAME_SIZE);
    security_nonce(core->security, stay->request.nonce);
}

void membership_take_ie(struct subscriber *subscriber, const struct ie *ie)
{
    struct stay *stay = &subscriber->stay;
    if (ie->type == IE_RANGING_RESPONSE && stay->state == SUBSCRIBER_RANGING && stay->ranged &&
        ie->code == stay->code && ie->superframe == stay->superframe && ie->station != 0)
        begin_registering(subscriber, ie);
    if (ie->type != IE_POLL || stay->state < SUBSCRIBER_REGISTERING || ie->station != stay->identity.id)
        return;
    subscriber->link.advance_samples = ie->advance_samples;
    subscriber->link.ul_power_db = 0 - (float)ie->power_cut_db;
    /* During entry, the polls may be meant for another station that took the same id. */
    stay->deadline = stay->state == SUBSCRIBER_ATTACHED
                         ? stay->frames + liveness_frames(ie->poll_frames)
                         : MIN(stay->entry_deadline, stay->frames + 2 * answer_frames(links(stay)));
    stay->quiet_cells_due |= ie->survey;
    /* If polls stop, the subframe may have moved: it then listens to them all. */
    stay->awake = ie->awake;
    stay->awake_until = stay->frames + 2 * ie->poll_frames + 2;
}

static struct pdu_head management_head(const struct subscriber *subscriber)
{
    const struct stay *stay = &subscriber->stay;
    const bool confirming = stay->state == SUBSCRIBER_CONFIRMING;
    return (struct pdu_head){
        .has_addresses = confirming,
        .addresses = subscriber->core->setup.addresses,
        .has_quiet_cells = confirming || stay->quiet_cells_due,
        .quiet_cells = survey_quiet_cells(&stay->survey),
    };
}

size_t membership_backlog(const struct subscriber *subscriber)
{
    const struct stay *stay = &subscriber->stay;
    if (stay->state == SUBSCRIBER_ATTACHED)
        return MAX(connection_request(&subscriber->connection),
                   stay->quiet_cells_due ? (size_t)QUIET_CELLS_PDU_BYTES : 0);
    if (stay->frames < stay->next_entry_pdu)
        return 0;
    const struct pdu_head head = management_head(subscriber);
    return stay->state == SUBSCRIBER_CONFIRMING ? PDU_OVERHEAD_BYTES + pdu_head_bytes(&head) : REQUEST_BYTES;
}

void membership_write_pdu(struct subscriber *subscriber, struct stored *entry, int64_t t)
{
    struct stay *stay = &subscriber->stay;
    const size_t size = burst_payload_bytes(entry->size);
    entry->have = true;
    stay->next_entry_pdu = stay->frames + answer_frames(links(stay));
    if (stay->state < SUBSCRIBER_CONFIRMING) {
        memset(entry->payload, PDU_EMPTY, size);
        if (size >= REQUEST_BYTES)
            entry_request_pack(&stay->request, entry->payload);
        return;
    }
    struct pdu_order order = {management_head(subscriber), entry->tag, t, subscriber->core->now};
    connection_write(&subscriber->connection, &stay->session, &order, entry->payload, size);
    if (order.head.has_quiet_cells) {
        stay->quiet_cells_told = order.head.quiet_cells;
        stay->quiet_cells_due = false;
    }
}

static void take_reply(struct subscriber *subscriber, const struct entry_reply *reply)
{
    struct core *core = subscriber->core;
    struct stay *stay = &subscriber->stay;
    if (memcmp(reply->echo, stay->request.nonce, ECHO_BYTES) != 0) {
        back_off(subscriber);
        membership_leave(subscriber, NULL);
        return;
    }
    uint8_t key[KEY_BYTES];
    uint8_t proof[PROOF_BYTES];
    const bool has_key = security_find_key(core->security, &core->setup.host, stay->request.name, key);
    stay->session.sends = UL;
    security_derive(core->security, key, &stay->request, reply, &stay->session, proof);
    OPENSSL_cleanse(key, sizeof key);
    if (!has_key || CRYPTO_memcmp(proof, reply->proof, PROOF_BYTES) != 0) {
        core->counters.false_base_replies++;
        core_notice(core,
                    "the base station did not prove that it has this station's key: compare the key files");
        membership_leave(subscriber, NULL);
        subscriber->backoff = REFUSED_BACKOFF;
        return;
    }
    stay->state = SUBSCRIBER_CONFIRMING;
    stay->reply = *reply;

    stay->next_entry_pdu = 0;
}

void membership_read_pdu(struct subscriber *subscriber, const struct stored *entry)
{
    struct core *core = subscriber->core;
    struct stay *stay = &subscriber->stay;
    const size_t size = burst_payload_bytes(entry->size);
    struct entry_reply reply;
    struct opened_pdu opened;
    if (entry->payload[0] == PDU_REPLY && stay->state == SUBSCRIBER_REGISTERING) {
        if (entry_reply_unpack(&reply, entry->payload, size))
            take_reply(subscriber, &reply);
        else
            core->counters.messages_malformed++;
        return;
    }
    if (entry->payload[0] != PDU_SEALED || stay->state < SUBSCRIBER_CONFIRMING ||
        !connection_unseal(core, &stay->session, entry->payload, size, &opened))
        return;
    if (stay->state == SUBSCRIBER_CONFIRMING) {
        stay->state = SUBSCRIBER_ATTACHED;
        stay->deadline = stay->frames + liveness_frames(0) * 2;
        /* Not sooner: what is sent to its group until now may count on its former self. */
        stay->identity.group = stay->reply.group;
        stay->identity.member = stay->reply.member;
        subscriber->backoff_window = 0;
        core->counters.entries++;
        connection_open(&subscriber->connection, links(stay));
        core_event(core, &(struct mac_event){.kind = MAC_ATTACHED, .t = core->now});
    }
    connection_read(&subscriber->connection, &opened);
}

const char *membership_state_name(const struct subscriber *subscriber)
{
    static const char *const names[] = {"searching",   "synchronising", "ranging",
                                        "registering", "confirming",    "attached"};
    return names[subscriber->stay.state];
}
