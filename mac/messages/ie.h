/*
 * The information elements of an A-MAP. Each says when its signals fall, in subframes after the map, so only
 * the base station needs the timing tables and the zones. Plain values; any thread.
 */
#pragma once

#include "base/bits.h"
#include "base/plan.h"
#include "mac/config.h"

enum {
    TAG_BITS = 14,
    MAX_IE_DELAY = 31,
    MAX_REGION_TUNNELS = 4,
    MAX_ADVANCE_SAMPLES = 2047,
    MAX_POWER_CUT_DB = 31,
    MAX_POLL_FRAMES = 127,
    PARENT_MEMBER = MAX_GROUP_MEMBERS, /* the group's parent, in a member list */
};

enum ie_type {
    IE_END,
    IE_DL_ASSIGNMENT,
    IE_UL_GRANT,
    IE_UL_FEEDBACK,
    IE_CODE_REQUEST, /* asks a relay or a group for its ACK/NAK code on a burst */
    IE_POLL,         /* asks for a report, and sets the station's advance and power */
    IE_RANGING_RESPONSE,
    IE_RELAY_MAP,         /* points to the burst with a relay's coming maps */
    IE_DIGEST_GRANT,      /* lets a relay pass on the reports and ranging codes that it heard */
    IE_AGGREGATED_REGION, /* the value is its extended-2 UIUC */
    IE_MONITOR,           /* members overhear the DL assignment before it */
    IE_TYPES,
};

enum burst_content {
    CONTENT_FORWARDED, /* the station only passes it on */
    CONTENT_OWN,       /* a PDU to or from the station */
    CONTENT_TUNNEL,    /* PDUs for the station's mobiles */
};

/* How a station forms its code on a burst. See mac/harq/codes.h. */
enum code_rule {
    RULE_OWN,
    RULE_PATH,
    RULE_FORWARD,
    RULE_DESIGNATED,
    RULE_SHARED_ACK,
    RULE_SHARED_NAK,
    RULE_DEDICATED,
    CODE_RULES,
};

/* Where a code is sent. */
struct ack_channel {
    uint8_t delay; /* 0: there is none */
    uint8_t pru;   /* the first of the ACK region */
    uint8_t channel;
};

/* Each type uses some of the fields; the rest are 0. */
struct ie {
    uint8_t type;
    uint16_t station; /* or a group */
    /* A member list. To a group, the members that act; in a group's map, those that serve this station. */
    uint16_t members;
    uint16_t tag; /* names a burst on every link of its path */

    uint8_t delay;
    struct allocation allocation;
    struct burst_size size;
    uint8_t axis_bits; /* half the bits of a symbol */
    bool two_streams;
    uint8_t attempt; /* above 0, the receiver combines */
    uint8_t spid, crv;
    uint8_t content;

    struct ack_channel ack;
    uint8_t rule;
    uint8_t reach; /* the highest code that can occur */
    bool downlink; /* a code request is about a DL burst */

    bool nak;
    bool resend; /* with a NAK: send again, as the last grant said */

    int16_t advance_samples;
    uint8_t power_cut_db;
    uint8_t poll_frames; /* between polls */
    uint8_t awake;       /* 1 + the only subframe whose maps will address the station, or 0 */
    bool survey;         /* the station is to say which cells it hears */

    uint8_t code, superframe; /* of the ranging that is answered */

    uint8_t tunnel_count;
    struct {
        uint16_t cid; /* the tag of the tunnel's burst */
        uint8_t channels;
    } tunnels[MAX_REGION_TUNNELS];
};

size_t ie_bits(const struct ie *ie);
void ie_put(struct bit_writer *writer, const struct ie *ie);
/* False for one that is cut short or of no known type. At the end of the data it gives IE_END. */
bool ie_get(struct bit_reader *reader, struct ie *ie);
/* Whether a map in subframe t can mean it: the PHY is handed nothing that fails this. */
bool ie_valid(const struct ie *ie, const struct geometry *geometry, int64_t t);

enum direction ie_direction(const struct ie *ie);
struct burst_format ie_format(const struct ie *ie);
void ie_set_format(struct ie *ie, struct burst_format format);
/* The last subframe of its allocation, for a map in subframe t. */
int64_t ie_last_subframe(const struct ie *ie, int64_t t);
/* The ACK region that starts at that PRU. */
struct allocation ack_region(unsigned pru);
