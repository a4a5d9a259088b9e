/*
 * Encoded ACK/NAK. C0 is ACK and C1 a station's own NAK; a relay passes C0 up as it is and Ck as Ck+1, so the
 * code that arrives names the link that failed. A group counts as one more station. No state; any thread.
 *
 *   RULE_OWN         has it decoded the burst? If not, how far out did an UL burst get?
 *   RULE_PATH        did a DL burst reach the end of its round?
 *   RULE_FORWARD     the code from below, whatever this station holds; C1 if none came
 *   RULE_DESIGNATED  a group's designated member passes the mobile's ACK up as C0, and anything else as C2
 *   RULE_SHARED_ACK  a member sends C0 if it has decoded, on a channel shared with the others
 *   RULE_SHARED_NAK  a member sends C1 if it has not
 *   RULE_DEDICATED   a member sends C0 or C1 on its own channel
 */
#pragma once

#include "mac/harq/store.h"

enum { CODE_ACK, CODE_NAK, CODE_NEXT_NAK, CODE_MEMBERS_NAK, HIGHEST_CODE = 7 };

/* The code that a station with this entry, or none, sends; NO_CODE for silence. It uses up `below`. */
unsigned code_form(struct stored *entry, enum code_rule rule);
/* A bit for each code that can answer the IE. */
uint8_t code_allowed(const struct ie *ie);
/* Notes what was heard in answer to the IE, or NO_CODE. `member` sent it, if the channel is dedicated. */
void code_take(struct stored *entry, const struct ie *ie, unsigned member, unsigned code);

static inline bool code_rule_is_members(unsigned rule)
{
    return rule >= RULE_SHARED_ACK;
}
