#include "tools/mrbsctl/decode/listener.h"

#include "base/util.h"
#include "mac/harq/process.h"
#include "tools/mrbsctl/decode/describe.h"

enum { AGENDA_ACTIONS = 4096 };

static const char *const outcome_names[OUTCOMES] = {[OUTCOME_OK] = "ok",
                                                    [OUTCOME_FAILED] = "failed",
                                                    [OUTCOME_ABSENT] = "absent",
                                                    [OUTCOME_REPEATED] = "repeated"};

bool listener_init(struct listener *listener, const struct network_config *network, unsigned group_cell,
                   struct listener_sink sink, struct error *error)
{
    struct core *core = &listener->core;
    listener->sink = sink;
    core->setup.network = *network;
    core->setup.station.group_cell = group_cell;
    core->amap_period = network->harq.amap_period;
    if (!geometry_init(&core->geometry, &network->cell, error))
        return false;
    return (agenda_init(&core->to_send, AGENDA_ACTIONS) && agenda_init(&core->to_hear, AGENDA_ACTIONS) &&
            store_init(&core->store, TAG_SLOTS, core->geometry.subframes)) ||
           error_set(error, "cannot decode: out of memory");
}

void listener_free(struct listener *listener)
{
    store_free(&listener->core.store);
    agenda_free(&listener->core.to_send);
    agenda_free(&listener->core.to_hear);
}

void listener_follow(struct listener *listener, unsigned cell, int64_t t)
{
    listener->cell = cell;
    listener->last_heard = listener->core.now = t;
    listener->has_sfh = false;
    store_clear(&listener->core.store);
    agenda_clear(&listener->core.to_send);
    agenda_clear(&listener->core.to_hear);
}

int listener_frame(const struct listener *listener)
{
    const int64_t since = geometry_frame(&listener->core.geometry, listener->core.now) - listener->sfh_frame;
    return listener->has_sfh ? (uint16_t)(listener->sfh.frame + since) : -1;
}

/* Counts the outcome and tells of it. It takes `details`. */
static void report(const struct listener *listener, const char *kind, struct tally *tally, unsigned cell,
                   enum outcome outcome, const struct signal_result *result, json_t *details)
{
    tally->outcomes[outcome]++;
    json_t *fields = json_pack("{si ss so}", "cell", cell, "crc", outcome_names[outcome], "snr_db",
                               result && result->present ? describe_number(result->snr_db, 1) : json_null());
    if (details)
        json_object_update_new(fields, details);
    listener->sink.take(listener->sink.context, kind, fields);
}

static struct incoming_map *incoming_of(struct listener *listener, unsigned cell)
{
    return &listener->incoming[cell != listener->cell];
}

static void listen_map_part(struct listener *listener, unsigned cell, unsigned part, struct plan *plan)
{
    incoming_map_listen(incoming_of(listener, cell), &listener->core, cell, part, plan);
}

static void listen_burst(struct listener *listener, const struct action *action, struct plan *plan)
{
    struct core *core = &listener->core;
    const unsigned count = plan->count;
    if (action->kind == ACTION_BURST) {
        process_listen_burst(core, action, plan);
        if (plan->count == count)
            report(listener, "burst", &listener->bursts[ie_direction(&action->ie)], action->cell,
                   OUTCOME_REPEATED, NULL, describe_burst(&action->ie));
        return;
    }
    uint8_t *payload = scratch_take(core, &core->listening, burst_payload_bytes(action->ie.size));
    const struct signal signal = burst_signal(core, action, payload);
    if (payload)
        core_listen(core, plan, &signal, action);
}

static void listen_as_told(struct listener *listener, struct plan *plan)
{
    struct core *core = &listener->core;
    struct action action;
    /* What a station is told to send is heard when it ends. In FDD it is on a carrier that was not recorded.
     */
    while (agenda_take(&core->to_send, core->now, &action))
        if (core->geometry.duplex == DUPLEX_TDD &&
            (action.kind == ACTION_BURST || action.kind == ACTION_DIGEST))
            core_listen_at(core, core->now + action.ie.allocation.subframes - 1, &action);
    while (agenda_take(&core->to_hear, core->now, &action))
        listen_burst(listener, &action, plan);
}

/* A relay that serves is deaf during the preamble, so its recording has only the ambles to keep time by. */
static bool reference_due(const struct listener *listener, enum signal_kind kind)
{
    const struct core *core = &listener->core;
    const unsigned index = geometry_index(&core->geometry, core->now);
    if (kind == SIGNAL_PREAMBLE)
        return index == core->geometry.first_dl;
    return listener->has_sfh &&
           core_is_amble_subframe(core, core_frames(core, listener_frame(listener)) + index, kind);
}

void listener_listen(struct listener *listener, int64_t t, struct plan *plan)
{
    struct core *core = &listener->core;
    const unsigned group_cell = core->setup.station.group_cell;
    plan->t = core->now = t;
    plan->count = plan->ranging_hits = 0;
    core->listening.used = 0;
    store_tick(&core->store, t);
    for (enum signal_kind kind = SIGNAL_PREAMBLE; kind <= SIGNAL_LATE_AMBLE; kind++) {
        const struct signal signal = reference_signal(&core->geometry, kind, listener->cell);
        if (reference_due(listener, kind))
            core_listen(core, plan, &signal, &(struct action){.kind = ACTION_REFERENCE});
    }
    if (core_is_map_subframe(core, t)) {
        listen_map_part(listener, listener->cell, MAP_HEADER, plan);
        if (group_cell && group_cell != listener->cell)
            listen_map_part(listener, group_cell, MAP_HEADER, plan);
    }
    listen_as_told(listener, plan);
}

/* A cell that has nothing to say in a subframe sends no header. */
static void heard_header(struct listener *listener, unsigned cell, const struct signal_result *result,
                         struct plan *plan)
{
    struct core *core = &listener->core;
    struct incoming_map *incoming = incoming_of(listener, cell);
    if (!result->ok ||
        !map_header_unpack(&incoming->header, incoming->header_bytes, &core->geometry, core->now)) {
        if (result->present)
            report(listener, "header", &listener->headers, cell, OUTCOME_FAILED, result, NULL);
        return;
    }
    listener->headers.outcomes[OUTCOME_OK]++;
    listener->last_heard = core->now;
    incoming->good_blocks = 0;
    for (unsigned part = incoming->header.has_sfh ? MAP_SFH : MAP_FIRST_BLOCK;
         part < MAP_FIRST_BLOCK + map_blocks(&incoming->header); part++)
        listen_map_part(listener, cell, part, plan);
}

static void heard_sfh(struct listener *listener, unsigned cell, const struct signal *signal)
{
    const bool ok = signal->result.ok;
    if (ok) {
        sfh_unpack(&listener->sfh, signal->control.payload);
        listener->sfh_frame = geometry_frame(&listener->core.geometry, listener->core.now);
        listener->has_sfh = true;
    }
    report(listener, "superframe", &listener->sfhs, cell, ok ? OUTCOME_OK : OUTCOME_FAILED, &signal->result,
           ok ? describe_sfh(&listener->sfh) : NULL);
}

static void obey_as_addressed(struct core *core, unsigned cell, const struct ie *ie)
{
    const struct map alone = {.count = 1, .ies = {*ie}};
    if ((ie->type == IE_DL_ASSIGNMENT || ie->type == IE_UL_GRANT) && ie->attempt == 0)
        store_drop(&core->store, store_find(&core->store, ie->tag));
    terminal_obey(core, &(struct terminal_identity){.id = ie->station}, cell, &alone);
}

static void heard_block(struct listener *listener, const struct action *action,
                        const struct signal_result *result)
{
    struct core *core = &listener->core;
    struct incoming_map *incoming = incoming_of(listener, action->cell);
    const unsigned blocks = map_blocks(&incoming->header);
    incoming->good_blocks += result->ok;
    if (action->index + 1U < MAP_FIRST_BLOCK + blocks)
        return;
    struct map map;
    if (incoming->good_blocks < blocks ||
        !map_unpack_ies(&map, incoming->body, blocks * map_block_bytes(&incoming->header), &core->geometry,
                        core->now)) {
        report(listener, "map", &listener->maps, action->cell, OUTCOME_FAILED, result, NULL);
        return;
    }
    json_t *ies = json_array();
    for (unsigned i = 0; i < map.count; i++) {
        json_array_append_new(ies, describe_ie(&map.ies[i], &core->geometry, core->now));
        obey_as_addressed(core, action->cell, &map.ies[i]);
    }
    report(listener, "map", &listener->maps, action->cell, OUTCOME_OK, result, json_pack("{so}", "ies", ies));
}

static void heard_burst(struct listener *listener, const struct action *action, const struct signal *signal)
{
    const struct signal_result *result = &signal->result;
    struct tally *tally = &listener->bursts[signal->direction];
    if (action->kind == ACTION_BURST && process_heard_burst(&listener->core, action, signal))
        store_finish(&listener->core.store, action->ie.tag);
    const bool combined = signal->burst.combine && result->present;
    const enum outcome outcome = result->ok ? OUTCOME_OK : result->present ? OUTCOME_FAILED : OUTCOME_ABSENT;
    tally->combined += combined && result->ok;
    json_t *details = describe_burst(&action->ie);
    json_object_set_new(details, "combined", json_boolean(combined));
    report(listener, "burst", tally, action->cell, outcome, result, details);
}

static void heard_reference(struct listener *listener, const struct signal_result *result)
{
    if (!result->present)
        return;
    listener->last_heard = listener->core.now;
    listener->snr_sum_db += result->snr_db;
    listener->references++;
}

void listener_heard(struct listener *listener, struct plan *plan, unsigned first)
{
    const unsigned end = plan->count;
    for (unsigned i = first; i < end; i++) {
        const struct action *action = &listener->core.heard[i];
        const struct signal *signal = &plan->signals[i];
        if (action->kind == ACTION_REFERENCE)
            heard_reference(listener, &signal->result);
        else if (action->kind != ACTION_MAP_PART)
            heard_burst(listener, action, signal);
        else if (action->index == MAP_HEADER)
            heard_header(listener, action->cell, &signal->result, plan);
        else if (action->index == MAP_SFH)
            heard_sfh(listener, action->cell, signal);
        else
            heard_block(listener, action, &signal->result);
    }
    listen_as_told(listener, plan);
}

bool listener_settings_agree(const struct listener *listener, struct error *error)
{
    if (!listener->has_sfh)
        return true;
    if (listener->sfh.version != AIR_VERSION)
        return error_set(error,
                         "cell %u runs version %u of the air interface, and this is %d; use its release",
                         listener->cell, listener->sfh.version, AIR_VERSION);
    /* No burst is opened, so the cell's security does not matter. */
    struct network_config network = listener->core.setup.network;
    for (network.security = SECURITY_ENCRYPT; network.security <= SECURITY_OPEN; network.security++)
        if (sfh_settings(&network) == listener->sfh.settings)
            return true;
    return error_set(error,
                     "cell %u runs on other settings: its superframe header disagrees on the duplex, ratio, "
                     "antennas, legacy subframes or harq; give the cell's own with -c FILE or --set",
                     listener->cell);
}

static json_t *crc_counts(const struct tally *tally)
{
    return json_pack("{sI sI}", "ok", tally->outcomes[OUTCOME_OK], "failed", tally->outcomes[OUTCOME_FAILED]);
}

static json_t *burst_counts(const struct tally *tally)
{
    json_t *counts = json_pack("{sI}", "combined", tally->combined);
    for (enum outcome outcome = 0; outcome < OUTCOMES; outcome++)
        json_object_set_new(counts, outcome_names[outcome], json_integer(tally->outcomes[outcome]));
    return counts;
}

void listener_summarise(const struct listener *listener, json_t *summary)
{
    json_object_set_new(summary, "snr_db", describe_number(listener->snr_sum_db / listener->references, 1));
    json_object_set_new(summary, "headers", crc_counts(&listener->headers));
    json_object_set_new(summary, "superframe_headers", crc_counts(&listener->sfhs));
    json_object_set_new(summary, "maps", crc_counts(&listener->maps));
    json_object_set_new(summary, "dl_bursts", burst_counts(&listener->bursts[DL]));
    if (listener->core.geometry.duplex == DUPLEX_TDD)
        json_object_set_new(summary, "ul_bursts", burst_counts(&listener->bursts[UL]));
}
