#include "mac/roles/terminal.h"

#include "base/util.h"
#include "mac/harq/process.h"

static bool to_group(const struct terminal_identity *identity, const struct ie *ie)
{
    return identity->group && ie->station == identity->group;
}

static bool addressed(const struct terminal_identity *identity, const struct ie *ie)
{
    if (ie->type == IE_AGGREGATED_REGION)
        return false;
    return ie->station == identity->id ||
           (to_group(identity, ie) && (!ie->members || ie->members >> identity->member & 1));
}

static void send_code(struct core *core, const struct terminal_identity *identity, struct action action)
{
    action.kind = ACTION_CODE;
    if (action.ie.rule == RULE_DEDICATED)
        action.ie.ack.channel +=
            (uint8_t)__builtin_popcount(action.ie.members & ((1U << identity->member) - 1));
    if (action.ie.ack.delay)
        core_send_at(core, core->now + action.ie.ack.delay, &action);
}

/* A tunnel's aggregated channels belong to the relay that the same map asks for its code on the tunnel. */
static void send_aggregated(struct core *core, unsigned cell, const struct map *map, unsigned tag)
{
    for (unsigned i = 0; i < map->count; i++)
        for (unsigned k = 0; k < map->ies[i].tunnel_count; k++)
            if (map->ies[i].tunnels[k].cid == tag)
                process_each_aggregated(core, &map->ies[i], k, cell, core->now, core_send_at);
}

static void take_grant(struct core *core, const struct action *action)
{
    struct stored *entry = store_open_burst(&core->store, action->ie.tag, action->ie.size);
    entry->grant = action->ie;
    entry->grant_cell = action->cell;
    entry->done = false;
    core_send_at(core, core->now + action->ie.delay, action);
}

/* Only a NAK that was decoded brings a retransmission, so a lost map never puts one where it is not wanted.
 */
static void take_feedback(struct core *core, const struct ie *feedback)
{
    struct stored *entry = store_find(&core->store, feedback->tag);
    if (!entry || entry->grant.type != IE_UL_GRANT)
        return;
    entry->done = !feedback->nak;
    struct action action = {ACTION_BURST, entry->grant_cell, 0, entry->grant};
    action.ie.attempt = (uint8_t)MIN(action.ie.attempt + 1, MAX_RETRANSMISSIONS);
    action.ie.ack = (struct ack_channel){0};
    if (feedback->nak && feedback->resend && ie_valid(&action.ie, &core->geometry, core->now))
        take_grant(core, &action);
}

static void overhear(struct core *core, struct action action, const struct ie *assignment)
{
    if (assignment->type != IE_DL_ASSIGNMENT)
        return;
    action.ie = *assignment;
    action.ie.content = CONTENT_FORWARDED;
    core_listen_at(core, ie_last_subframe(assignment, core->now), &action);
}

void terminal_obey(struct core *core, const struct terminal_identity *identity, unsigned cell,
                   const struct map *map)
{
    for (unsigned i = 0; i < map->count; i++) {
        const struct ie *ie = &map->ies[i];
        if (!addressed(identity, ie))
            continue;
        struct action action = {ACTION_BURST, (uint8_t)cell, 0, *ie};
        /* In a group's own map, the member list is for its servers. */
        action.ie.members = to_group(identity, ie) ? ie->members : 0;
        switch (ie->type) {
        case IE_DL_ASSIGNMENT:
            core_listen_at(core, ie_last_subframe(ie, core->now), &action);
            send_code(core, identity, action);
            break;
        case IE_UL_GRANT:
            take_grant(core, &action);
            send_code(core, identity, action);
            break;
        case IE_UL_FEEDBACK:
            take_feedback(core, ie);
            break;
        case IE_CODE_REQUEST:
            send_code(core, identity, action);
            send_aggregated(core, cell, map, ie->tag);
            break;
        case IE_POLL:
        case IE_DIGEST_GRANT:
            action.kind = ie->type == IE_POLL ? ACTION_REPORT : ACTION_DIGEST;
            core_send_at(core, core->now + ie->delay, &action);
            break;
        case IE_RELAY_MAP:
            action.kind = ACTION_RELAY_MAP;
            core_listen_at(core, core->now, &action);
            break;
        case IE_MONITOR:
            overhear(core, action, &map->ies[i ? i - 1 : 0]);
            break;
        default:
            break;
        }
    }
}
