#include "mac/harq/codes.h"

/* Silence from below is taken for that station's own NAK. */
static unsigned passed_up(unsigned below)
{
    if (below == NO_CODE)
        return CODE_NEXT_NAK;
    return below == CODE_ACK ? CODE_ACK : below + 1;
}

static unsigned own_code(const struct stored *entry, unsigned below)
{
    if (entry->have)
        return CODE_ACK;
    if (entry->members_state != MEMBERS_UNASKED)
        return entry->members_state == MEMBERS_HAVE_IT ? CODE_NAK : CODE_NEXT_NAK;
    return below == NO_CODE ? CODE_NAK : below + 1;
}

/* The mobile's ACK outweighs the members' status: it proves one had the burst, even if their ACKs cancelled.
 */
static unsigned path_code(const struct stored *entry, unsigned below)
{
    if (below == CODE_ACK)
        return CODE_ACK;
    if (!entry->have)
        return CODE_NAK;
    if (entry->members_state != MEMBERS_UNASKED)
        return entry->members_state == MEMBERS_HAVE_IT ? CODE_MEMBERS_NAK : CODE_NEXT_NAK;
    return passed_up(below);
}

unsigned code_form(struct stored *entry, enum code_rule rule)
{
    struct stored nothing = {.below = NO_CODE};
    if (!entry)
        entry = &nothing;
    const unsigned below = entry->below;
    switch (rule) {
    case RULE_SHARED_ACK:
        return entry->have ? CODE_ACK : NO_CODE;
    case RULE_SHARED_NAK:
        return entry->have ? NO_CODE : CODE_NAK;
    case RULE_DEDICATED:
        return entry->have ? CODE_ACK : CODE_NAK;
    default:
        break;
    }
    entry->below = NO_CODE;
    if (rule == RULE_OWN)
        return own_code(entry, below);
    entry->done |= below == CODE_ACK && !entry->is_tunnel;
    if (rule == RULE_FORWARD && below == NO_CODE)
        return CODE_NAK;
    return rule == RULE_PATH ? path_code(entry, below) : passed_up(below);
}

uint8_t code_allowed(const struct ie *ie)
{
    if (ie->rule == RULE_SHARED_ACK)
        return 1U << CODE_ACK;
    if (ie->rule == RULE_SHARED_NAK)
        return 1U << CODE_NAK;
    if (ie->rule == RULE_DEDICATED)
        return 1U << CODE_ACK | 1U << CODE_NAK;
    if (ie->rule == RULE_DESIGNATED)
        return 1U << CODE_ACK | 1U << CODE_NEXT_NAK;
    return (uint8_t)((2U << ie->reach) - 1);
}

void code_take(struct stored *entry, const struct ie *ie, unsigned member, unsigned code)
{
    if (!code_rule_is_members(ie->rule)) {
        entry->below = (uint8_t)code;
        return;
    }
    bool have_it = ie->rule == RULE_SHARED_ACK ? code == CODE_ACK : code == NO_CODE;
    if (ie->rule == RULE_DEDICATED) {
        entry->members_acked |= code == CODE_ACK ? 1U << member : 0;
        have_it = entry->members_acked != 0;
    }
    entry->members_state = have_it ? MEMBERS_HAVE_IT : MEMBERS_LACK_IT;
    /* A reach of 1 says that the round ends at the members. */
    if (ie->reach == 1)
        entry->below = have_it ? CODE_ACK : CODE_NAK;
}
