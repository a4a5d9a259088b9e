#include "mac/messages/ie.h"

#include "base/util.h"
#include "mac/messages/fields.h"

enum {
    TYPE_BITS = 4,
    REGION_SYMBOLS = 6, /* the aggregated region counts time in symbols, six to a subframe */
    REGION_FIXED_BITS = 32,
    REGION_TUNNEL_BITS = 24,
};

#define F(member, bits) FIELD_OF(FIELD_PLAIN, struct ie, member, bits)
#define STATION F(station, 9)
#define MEMBERS FIELD_OF(FIELD_OPTIONAL, struct ie, members, 9)
#define BURST_NAME STATION, MEMBERS, F(tag, TAG_BITS)
#define PLACE \
    F(allocation.pru, 7), F(allocation.prus, 7), F(allocation.skip_first, 1), F(allocation.skip_last, 1)
#define FORMAT F(size.block, 6), F(size.blocks, 5), F(axis_bits, 2)
#define HARQ_BURST PLACE, F(allocation.subframes, 3), FORMAT, F(two_streams, 1), F(attempt, 3), F(content, 2)
#define ACK FIELD_OF(FIELD_GATE, struct ie, ack.delay, 5), F(ack.pru, 7), F(ack.channel, 4)
#define ADVANCE FIELD_OF(FIELD_SIGNED, struct ie, advance_samples, 12)
#define LAYOUT(...) ((const struct field[]){__VA_ARGS__, {0}})

static const struct field *const layouts[IE_TYPES] = {
    [IE_DL_ASSIGNMENT] = LAYOUT(BURST_NAME, F(delay, 1), HARQ_BURST, F(spid, 2), F(crv, 2), ACK),
    [IE_UL_GRANT] = LAYOUT(BURST_NAME, F(delay, 5), HARQ_BURST, ACK, F(reach, 3)),
    [IE_UL_FEEDBACK] = LAYOUT(BURST_NAME, F(nak, 1), F(resend, 1)),
    [IE_CODE_REQUEST] = LAYOUT(BURST_NAME, F(downlink, 1), F(rule, 3), ACK, F(reach, 3)),
    [IE_POLL] =
        LAYOUT(STATION, F(delay, 5), PLACE, ADVANCE, FIELD_OF(FIELD_OPTIONAL, struct ie, power_cut_db, 5),
               F(poll_frames, 7), FIELD_OF(FIELD_OPTIONAL, struct ie, awake, 4), F(survey, 1)),
    [IE_RANGING_RESPONSE] = LAYOUT(STATION, F(code, 5), F(superframe, 5), ADVANCE),
    [IE_RELAY_MAP] = LAYOUT(STATION, MEMBERS, PLACE, FORMAT),
    [IE_DIGEST_GRANT] = LAYOUT(STATION, F(delay, 5), PLACE, FORMAT),
    [IE_MONITOR] = LAYOUT(STATION, F(members, 8)),
};

/* The aggregated-HARQ ACK region IE. Its length counts the bytes after itself; four bits pad it to a byte. */
static void put_region(struct bit_writer *writer, const struct ie *ie)
{
    bits_put(writer, (REGION_FIXED_BITS + REGION_TUNNEL_BITS * ie->tunnel_count) / 8, 8);
    bits_put(writer, (uint64_t)ie->ack.delay * REGION_SYMBOLS, 8);
    bits_put(writer, ie->ack.pru, 7);
    bits_put(writer, REGION_SYMBOLS, 5);
    bits_put(writer, ACK_REGION_PRUS, 4);
    bits_put(writer, ie->tunnel_count, 8);
    for (unsigned i = 0; i < ie->tunnel_count; i++) {
        bits_put(writer, ie->tunnels[i].cid, 16);
        bits_put(writer, ie->tunnels[i].channels, 8);
    }
    bits_put(writer, 0, 4);
}

static bool get_region(struct bit_reader *reader, struct ie *ie)
{
    const uint64_t bytes = bits_get(reader, 8);
    const uint64_t symbol = bits_get(reader, 8);
    ie->ack.delay = (uint8_t)(symbol / REGION_SYMBOLS);
    ie->ack.pru = (uint8_t)bits_get(reader, 7);
    const uint64_t symbols = bits_get(reader, 5);
    const uint64_t subchannels = bits_get(reader, 4);
    const uint64_t count = bits_get(reader, 8);
    if (count > MAX_REGION_TUNNELS || bytes * 8 != REGION_FIXED_BITS + REGION_TUNNEL_BITS * count ||
        symbol % REGION_SYMBOLS != 0 || symbols != REGION_SYMBOLS || subchannels != ACK_REGION_PRUS)
        return false;
    ie->tunnel_count = (uint8_t)count;
    for (unsigned i = 0; i < count; i++) {
        ie->tunnels[i].cid = (uint16_t)bits_get(reader, 16);
        ie->tunnels[i].channels = (uint8_t)bits_get(reader, 8);
    }
    bits_get(reader, 4);
    return true;
}

size_t ie_bits(const struct ie *ie)
{
    if (ie->type == IE_AGGREGATED_REGION)
        return TYPE_BITS + 8 + REGION_FIXED_BITS + (size_t)REGION_TUNNEL_BITS * ie->tunnel_count + 4;
    return TYPE_BITS + fields_bits(layouts[ie->type], ie);
}

void ie_put(struct bit_writer *writer, const struct ie *ie)
{
    bits_put(writer, ie->type, TYPE_BITS);
    if (ie->type == IE_AGGREGATED_REGION)
        put_region(writer, ie);
    else
        fields_put(writer, layouts[ie->type], ie);
}

bool ie_get(struct bit_reader *reader, struct ie *ie)
{
    *ie = (struct ie){.allocation.subframes = 1, .reach = 1};
    ie->type = bits_left(reader) < TYPE_BITS ? IE_END : (uint8_t)bits_get(reader, TYPE_BITS);
    if (ie->type == IE_END)
        return true;
    if (ie->type == IE_AGGREGATED_REGION)
        return get_region(reader, ie) && !reader->overrun;
    if (ie->type >= IE_TYPES)
        return false;
    fields_get(reader, layouts[ie->type], ie);
    return !reader->overrun;
}

static bool ack_valid(const struct ie *ie, const struct geometry *geometry, int64_t t, unsigned channels)
{
    const struct allocation region = ack_region(ie->ack.pru);
    return ie->ack.delay > 0 && ie->ack.delay <= MAX_IE_DELAY && ie->reach > 0 &&
           ie->ack.channel + MAX(channels, 1U) <= ACK_REGION_CHANNELS &&
           allocation_valid(geometry, t + ie->ack.delay, UL, &region);
}

static bool burst_valid(const struct ie *ie, const struct geometry *geometry, int64_t t)
{
    const struct burst_format format = ie_format(ie);
    return allocation_valid(geometry, t + ie->delay, ie_direction(ie), &ie->allocation) &&
           burst_size_valid(ie->size) && format.streams <= geometry->antennas &&
           ie->content <= CONTENT_TUNNEL &&
           burst_bits(ie->size) <=
               allocation_tones(geometry, t + ie->delay, &ie->allocation, format.streams) * format.streams *
                   format.modulation;
}

bool ie_valid(const struct ie *ie, const struct geometry *geometry, int64_t t)
{
    unsigned channels = 0;
    switch (ie->type) {
    case IE_DL_ASSIGNMENT:
    case IE_UL_GRANT:
    case IE_RELAY_MAP:
    case IE_DIGEST_GRANT:
        return burst_valid(ie, geometry, t) && (!ie->ack.delay || ack_valid(ie, geometry, t, 1));
    case IE_CODE_REQUEST:
        channels = ie->rule == RULE_DEDICATED ? (unsigned)__builtin_popcount(ie->members) : 1;
        return ie->rule < CODE_RULES && ack_valid(ie, geometry, t, channels);
    case IE_AGGREGATED_REGION:
        for (unsigned i = 0; i < ie->tunnel_count; i++)
            channels += ie->tunnels[i].channels;
        return ack_valid(ie, geometry, t, channels);
    case IE_POLL:
        return allocation_valid(geometry, t + ie->delay, UL, &ie->allocation);
    default:
        return true;
    }
}

enum direction ie_direction(const struct ie *ie)
{
    return ie->type == IE_DL_ASSIGNMENT || ie->type == IE_RELAY_MAP || ie->downlink ? DL : UL;
}

struct burst_format ie_format(const struct ie *ie)
{
    return (struct burst_format){ie->size, (enum modulation)(2 * ie->axis_bits), ie->two_streams ? 2 : 1};
}

void ie_set_format(struct ie *ie, struct burst_format format)
{
    ie->size = format.size;
    ie->axis_bits = (uint8_t)(format.modulation / 2);
    ie->two_streams = format.streams == 2;
}

int64_t ie_last_subframe(const struct ie *ie, int64_t t)
{
    return t + ie->delay + MAX(ie->allocation.subframes, 1) - 1;
}

struct allocation ack_region(unsigned pru)
{
    return (struct allocation){.pru = (uint8_t)pru, .prus = ACK_REGION_PRUS, .subframes = 1};
}
