#include "radio/remote/wire.h"

#include <assert.h>
#include <string.h>

#include "base/util.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
              "messages are copied to and from memory as they are");

#define MAX_TIME (INT64_C(1) << 52)
enum { MAX_RATE_HZ = 1000000000, MAX_SPAN = 1 << 24, CARRIER_0 = (1 << MAX_ANTENNAS) - 1 };

static const char magic[4] = {'M', 'R', 'B', 'S'};

struct header {
    char magic[4];
    uint16_t version, type;
    uint32_t channels, count;
    int64_t time;
};

struct welcome {
    double frequency_hz[MAX_CARRIERS];
    uint32_t rate_hz, max_step, max_ahead;
    uint16_t antennas, carriers;
};

static_assert(sizeof(struct header) == WIRE_HEADER_BYTES && sizeof(struct welcome) == 32, "no padding");

enum body { NO_BODY, TEXT, AIR, SAMPLES };

static const struct layout {
    const char *name;
    enum body body;
    bool counted; /* has a count and channels */
    size_t max_text;
} layouts[WIRE_TYPES] = {
    [WIRE_JOIN] = {"JOIN", TEXT, false, NAME_SIZE - 1},
    [WIRE_WELCOME] = {"WELCOME", AIR, false, 0},
    [WIRE_REFUSED] = {"REFUSED", TEXT, false, WIRE_MAX_TEXT},
    [WIRE_WRITE] = {"WRITE", SAMPLES, true, 0},
    [WIRE_READ] = {"READ", NO_BODY, true, 0},
    [WIRE_SAMPLES] = {"SAMPLES", SAMPLES, true, 0},
    [WIRE_PING] = {"PING", NO_BODY, false, 0},
    [WIRE_STRANGER] = {"STRANGER", NO_BODY, false, 0},
    [WIRE_LEAVE] = {"LEAVE", NO_BODY, false, 0},
};

unsigned wire_channels(const struct air_config *air)
{
    const unsigned antennas = (1U << air->antennas) - 1;
    return air->carriers > 1 ? antennas | antennas << MAX_ANTENNAS : antennas;
}

static size_t offset_of(const struct wire_message *message, unsigned channel)
{
    const size_t before = (size_t)__builtin_popcount(message->channels & ((1U << channel) - 1));
    return WIRE_HEADER_BYTES + before * message->count * sizeof(cf32);
}

cf32 *wire_place(const struct wire_message *message, void *bytes, unsigned channel)
{
    return (cf32 *)bytes + offset_of(message, channel) / sizeof(cf32);
}

size_t wire_size(const struct wire_message *message)
{
    switch (layouts[message->type].body) {
    case TEXT:
        return WIRE_HEADER_BYTES + strlen(message->text);
    case AIR:
        return WIRE_HEADER_BYTES + sizeof(struct welcome);
    case SAMPLES:
        return offset_of(message, WIRE_CHANNELS);
    default:
        return WIRE_HEADER_BYTES;
    }
}

static struct welcome welcome_to(const struct air_config *air)
{
    return (struct welcome){
        .frequency_hz = {air->frequency_hz[0], air->carriers > 1 ? air->frequency_hz[1] : 0},
        .rate_hz = air->rate_hz,
        .max_step = (uint32_t)air->max_step,
        .max_ahead = (uint32_t)air->max_ahead,
        .antennas = (uint16_t)air->antennas,
        .carriers = (uint16_t)air->carriers,
    };
}

size_t wire_pack(const struct wire_message *message, void *bytes)
{
    struct header header = {.version = WIRE_VERSION,
                            .type = (uint16_t)message->type,
                            .channels = message->channels,
                            .count = (uint32_t)message->count,
                            .time = message->time};
    memcpy(header.magic, magic, sizeof magic);
    memcpy(bytes, &header, sizeof header);
    const size_t size = wire_size(message);
    const enum body body = layouts[message->type].body;
    if (body == TEXT)
        memcpy((char *)bytes + sizeof header, message->text, size - sizeof header);
    if (body == AIR) {
        const struct welcome welcome = welcome_to(&message->air);
        memcpy((char *)bytes + sizeof header, &welcome, sizeof welcome);
    }
    for (unsigned channel = 0; body == SAMPLES && channel < WIRE_CHANNELS; channel++) {
        if (message->channels >> channel & 1 && message->samples[channel])
            memcpy(wire_place(message, bytes, channel), message->samples[channel],
                   message->count * sizeof(cf32));
    }
    return size;
}

/* These return the fault, or NULL. */

static const char *check_header(const struct header *header, const struct layout *layout)
{
    if (layout->body == SAMPLES ? header->time < 0 || header->time > MAX_TIME : header->time != 0)
        return "its time is out of range";
    if (layout->counted ? header->count < 1 || header->count > WIRE_MAX_COUNT : header->count != 0)
        return "its count is out of range";
    if (header->channels >> (layout->counted ? WIRE_CHANNELS : 0))
        return "it names channels that cannot exist";
    if (header->type == WIRE_WRITE && !(header->channels & CARRIER_0) == !(header->channels & ~CARRIER_0))
        return "it must name the channels of one carrier";
    return NULL;
}

static const char *parse_text(const char *text, size_t size, size_t max_size, struct wire_message *message)
{
    if (size < 1 || size > max_size)
        return "its text is empty or too long";
    for (size_t i = 0; i < size; i++) {
        if ((unsigned char)text[i] < ' ' || text[i] == 0x7f)
            return "its text has a control character";
    }
    memcpy(message->text, text, size);
    return NULL;
}

static const char *parse_air(const char *body, struct air_config *air)
{
    struct welcome welcome;
    memcpy(&welcome, body, sizeof welcome);
    *air = (struct air_config){
        .rate_hz = welcome.rate_hz,
        .antennas = welcome.antennas,
        .carriers = welcome.carriers,
        .frequency_hz = {welcome.frequency_hz[0], welcome.frequency_hz[1]},
        .max_step = welcome.max_step,
        .max_ahead = welcome.max_ahead,
    };
    if (air->antennas < 1 || air->antennas > MAX_ANTENNAS || air->carriers < 1 ||
        air->carriers > MAX_CARRIERS)
        return "its antennas or carriers are out of range";
    if (air->rate_hz < 1 || air->rate_hz > MAX_RATE_HZ || air->max_step < 1 || air->max_step > MAX_SPAN ||
        air->max_ahead < 1 || air->max_ahead > MAX_SPAN)
        return "its rate or limits are out of range";
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        const double hz = air->frequency_hz[carrier];
        if (signbit(hz) || !(carrier < air->carriers ? hz >= 1 && hz <= 1e12 : hz == 0))
            return "a frequency is out of range";
    }
    return NULL;
}

static const char *parse_body(const void *bytes, size_t size, struct wire_message *message)
{
    const struct layout *layout = &layouts[message->type];
    const char *body = (const char *)bytes + WIRE_HEADER_BYTES;
    if (layout->body == TEXT)
        return parse_text(body, size - WIRE_HEADER_BYTES, layout->max_text, message);
    if (size != wire_size(message))
        return "its length does not match its header";
    for (unsigned channel = 0; layout->body == SAMPLES && channel < WIRE_CHANNELS; channel++) {
        if (message->channels >> channel & 1)
            message->samples[channel] = (const cf32 *)bytes + offset_of(message, channel) / sizeof(cf32);
    }
    return layout->body == AIR ? parse_air(body, &message->air) : NULL;
}

bool wire_parse(const void *bytes, size_t size, struct wire_message *message, struct error *error)
{
    struct header header;
    if (size < sizeof header || memcmp(bytes, magic, sizeof magic) != 0)
        return error_set(error, "a message is not of the virtual air's protocol; check the endpoint");
    memcpy(&header, bytes, sizeof header);
    if (header.version != WIRE_VERSION)
        return error_set(error, "a message is of protocol version %u, not %d; run one release at both ends",
                         header.version, WIRE_VERSION);
    if (header.type < WIRE_JOIN || header.type >= WIRE_TYPES)
        return error_set(error, "a message has the unknown type %u", header.type);
    *message = (struct wire_message){
        .type = header.type, .channels = header.channels, .count = header.count, .time = header.time};
    const char *fault = check_header(&header, &layouts[header.type]);
    if (!fault)
        fault = parse_body(bytes, size, message);
    return !fault || error_set(error, "a %s message is malformed: %s", layouts[header.type].name, fault);
}
