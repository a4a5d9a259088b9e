#include "bench/scripted/medium.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "mac/harq/store.h"
#include "mac/messages/map.h"

#define AUDIBLE_DB (-7.0F)
#define CODING_GAP_DB 1.5F

enum { HISTORY = 32, ON_AIR = 2048 };

struct emission {
    unsigned station;
    int64_t start;
    float power;
    struct signal signal;
    uint8_t *payload; /* a copy, or NULL */
    size_t bytes;
};

struct on_air {
    unsigned count;
    struct emission emissions[ON_AIR];
};

struct listener {
    unsigned id;
    float information[MAX_SOFT_BUFFERS];
};

struct medium {
    struct geometry geometry;
    unsigned stations;
    float *gain, *link_loss; /* stations by stations */
    struct listener *listeners;
    struct losses losses;
    struct violations violations;
    struct rng rng;
    tamper_function *tamper;
    void *context;
    struct on_air air[HISTORY]; /* by first subframe */
};

/* What reaches a receiver in the place of one signal. */
struct arrival {
    float wanted, unwanted;
    const struct emission *source;
    bool collided;
};

struct medium *medium_create(const struct geometry *geometry, unsigned stations, uint64_t seed)
{
    struct medium *medium = calloc(1, sizeof *medium);
    if (!medium)
        return NULL;
    medium->geometry = *geometry;
    medium->stations = stations;
    medium->rng = rng_seeded(seed, 1);
    medium->gain = calloc((size_t)stations * stations, sizeof(float));
    medium->link_loss = calloc((size_t)stations * stations, sizeof(float));
    medium->listeners = calloc(stations, sizeof *medium->listeners);
    if (medium->gain && medium->link_loss && medium->listeners)
        return medium;
    medium_destroy(medium);
    return NULL;
}

static struct on_air *air_at(struct medium *medium, int64_t t)
{
    return &medium->air[(t + HISTORY) % HISTORY];
}

static void clear(struct on_air *air)
{
    while (air->count > 0)
        free(air->emissions[--air->count].payload);
}

void medium_destroy(struct medium *medium)
{
    if (!medium)
        return;
    for (unsigned i = 0; i < HISTORY; i++)
        clear(&medium->air[i]);
    free(medium->gain);
    free(medium->link_loss);
    free(medium->listeners);
    free(medium);
}

static void set_pair(const struct medium *medium, float *table, unsigned a, unsigned b, float value)
{
    table[a * medium->stations + b] = table[b * medium->stations + a] = value;
}

void medium_link(struct medium *medium, unsigned a, unsigned b, float snr_db)
{
    set_pair(medium, medium->gain, a, b, snr_db > NO_LINK_DB ? db_to_power(snr_db) : 0);
}

void medium_set_link_loss(struct medium *medium, unsigned a, unsigned b, double chance)
{
    set_pair(medium, medium->link_loss, a, b, (float)chance);
}

void medium_set_losses(struct medium *medium, struct losses losses)
{
    medium->losses = losses;
}

void medium_set_tamper(struct medium *medium, tamper_function *tamper, void *context)
{
    medium->tamper = tamper;
    medium->context = context;
}

void medium_set_id(struct medium *medium, unsigned station, unsigned id)
{
    medium->listeners[station].id = id;
}

const struct violations *medium_violations(const struct medium *medium)
{
    return &medium->violations;
}

static bool is_reference(const struct signal *signal)
{
    return signal->kind <= SIGNAL_LATE_AMBLE;
}

static uint8_t *payload_of(const struct signal *signal, size_t *bytes)
{
    *bytes = 0;
    if (signal->kind == SIGNAL_BURST && signal->burst.payload) {
        *bytes = burst_payload_bytes(signal->burst.format.size);
        return signal->burst.payload;
    }
    if (signal->kind != SIGNAL_HEADER && signal->kind != SIGNAL_CONTROL)
        return NULL;
    *bytes = signal->control.bytes;
    return signal->control.payload;
}

/* Symbols, on an axis with room for every gap, from the first of a signal to one past its last. */
struct span {
    int64_t first, end;
};

static struct span span_of(const struct geometry *geometry, const struct signal *signal, int64_t start)
{
    const int64_t last = start + signal->allocation.subframes - 1;
    struct span span = {
        geometry_start(geometry, start),
        geometry_start(geometry, last) +
            geometry->symbols[geometry_index(geometry, last)] * geometry->symbol_samples,
    };
    const bool inner = signal->kind == SIGNAL_TILES;
    span.first += signal->allocation.skip_first || inner ? geometry->symbol_samples : 0;
    span.end -= signal->allocation.skip_last || inner ? geometry->symbol_samples : 0;
    if (signal->kind == SIGNAL_LATE_AMBLE)
        span.first = span.end - geometry->symbol_samples;
    else if (is_reference(signal))
        span.end = span.first + geometry->symbol_samples;
    return span;
}

static bool share_prus(const struct medium *medium, const struct signal *a, const struct signal *b)
{
    for (unsigned mirrored = 0; mirrored < 4; mirrored++) {
        if ((mirrored & 1 && a->kind != SIGNAL_HEADER) || (mirrored & 2 && b->kind != SIGNAL_HEADER))
            continue;
        const unsigned a_pru = mirrored & 1 ? medium->geometry.prus - 1 - a->cell : a->allocation.pru;
        const unsigned b_pru = mirrored & 2 ? medium->geometry.prus - 1 - b->cell : b->allocation.pru;
        if (a_pru < b_pru + b->allocation.prus && b_pru < a_pru + a->allocation.prus)
            return true;
    }
    return false;
}

static bool overlap(const struct medium *medium, const struct signal *a, int64_t a_start,
                    const struct emission *b)
{
    const struct signal *other = &b->signal;
    if (a->direction != other->direction || !share_prus(medium, a, other) ||
        (is_reference(a) && is_reference(other)) ||
        (a->kind == SIGNAL_RANGING && other->kind == SIGNAL_RANGING))
        return false;
    if (a->kind == SIGNAL_TILES && other->kind == SIGNAL_TILES &&
        a->allocation.pru == other->allocation.pru && a->cell == other->cell &&
        a->tiles.channel != other->tiles.channel)
        return false;
    const struct span x = span_of(&medium->geometry, a, a_start);
    const struct span y = span_of(&medium->geometry, other, b->start);
    return x.first < y.end && y.first < x.end;
}

void medium_send(struct medium *medium, unsigned station, int64_t t, const struct plan *plan,
                 float ul_power_db)
{
    struct on_air *air = air_at(medium, t);
    const unsigned before = air->count;
    for (unsigned i = 0; i < plan->count && air->count < ON_AIR; i++) {
        const struct signal *signal = &plan->signals[i];
        for (unsigned k = before; k < air->count; k++)
            medium->violations.self_overlap += overlap(medium, signal, t, &air->emissions[k]);
        struct emission *emission = &air->emissions[air->count++];
        *emission = (struct emission){station, t,    signal->direction == UL ? db_to_power(ul_power_db) : 1,
                                      *signal, NULL, 0};
        const uint8_t *payload = payload_of(signal, &emission->bytes);
        emission->payload = payload ? malloc(emission->bytes) : NULL;
        if (emission->payload)
            memcpy(emission->payload, payload, emission->bytes);
    }
}

static bool same_burst(const struct burst_signal *a, const struct burst_signal *b)
{
    return a->scrambling == b->scrambling && burst_size_equal(a->format.size, b->format.size) &&
           a->format.modulation == b->format.modulation && a->format.streams == b->format.streams &&
           a->redundancy.spid == b->redundancy.spid && a->redundancy.crv == b->redundancy.crv &&
           a->redundancy.attempt == b->redundancy.attempt;
}

static bool same_signal(const struct signal *a, const struct signal *b)
{
    if (a->kind != b->kind || a->direction != b->direction || a->cell != b->cell ||
        memcmp(&a->allocation, &b->allocation, sizeof a->allocation) != 0)
        return false;
    if (a->kind == SIGNAL_BURST)
        return same_burst(&a->burst, &b->burst);
    if (a->kind == SIGNAL_TILES)
        return a->tiles.channel == b->tiles.channel;
    return (a->kind != SIGNAL_HEADER && a->kind != SIGNAL_CONTROL) ||
           (a->control.crc_mask == b->control.crc_mask && a->control.bytes == b->control.bytes);
}

/* Senders add up only if they send the same bits. */
static bool same_contents(const struct emission *a, const struct emission *b)
{
    if (a->signal.kind == SIGNAL_TILES)
        return a->signal.tiles.value == b->signal.tiles.value;
    return a->bytes == b->bytes && (a->bytes == 0 || memcmp(a->payload, b->payload, a->bytes) == 0);
}

static bool is_known(const struct medium *medium, unsigned station)
{
    return station == 0 || medium->listeners[station].id != 0;
}

static void add_emission(const struct medium *medium, unsigned station, const struct signal *signal,
                         int64_t start, const struct emission *emission, struct arrival *arrival)
{
    const float power = emission->power * medium->gain[station * medium->stations + emission->station];
    if (power <= 0)
        return;
    if (emission->start == start && same_signal(signal, &emission->signal) &&
        (!arrival->source || same_contents(arrival->source, emission))) {
        arrival->wanted += power;
        arrival->source = emission;
    } else if (overlap(medium, signal, start, emission)) {
        arrival->unwanted += power;
        /* Two entering mobiles with one id can leave a group's members with different bursts under one tag.
         */
        const bool mixed =
            signal->direction == UL && signal->kind == SIGNAL_BURST && same_signal(signal, &emission->signal);
        arrival->collided |= power > db_to_power(AUDIBLE_DB) && is_known(medium, emission->station) && !mixed;
    }
}

/* A radio needs a gap between sending and listening on a carrier. */
static bool deafens(const struct geometry *geometry, const struct emission *own, const struct signal *signal,
                    int64_t start)
{
    const struct span sent = span_of(geometry, &own->signal, own->start);
    const struct span heard = span_of(geometry, signal, start);
    return geometry_carrier(geometry, own->signal.direction) ==
               geometry_carrier(geometry, signal->direction) &&
           sent.first <= heard.end && heard.first <= sent.end;
}

/* A cell's other stations may read its maps too, but need not be able to. */
static bool is_meant_for(const struct medium *medium, unsigned station, int64_t t,
                         const struct emission *emission)
{
    const struct signal *signal = &emission->signal;
    if (!is_known(medium, station) || !is_known(medium, emission->station))
        return false;
    if (signal->kind != SIGNAL_CONTROL || signal->direction == UL)
        return true;
    struct map map;
    map_unpack_ies(&map, emission->payload, emission->bytes, &medium->geometry, t);
    const bool first_block =
        signal->control.crc_mask ==
        map_signal(&(struct map_header){0}, signal->cell, MAP_FIRST_BLOCK, NULL).control.crc_mask;
    for (unsigned i = 0; i < map.count && first_block; i++)
        if (map.ies[i].station == medium->listeners[station].id)
            return true;
    return false;
}

static struct arrival gather(struct medium *medium, unsigned station, int64_t t, const struct signal *signal)
{
    struct arrival arrival = {0};
    const int64_t start = t + 1 - signal->allocation.subframes;
    bool deaf = false;
    for (int64_t at = t + 1; at > start - MAX_SUBFRAMES; at--) {
        const struct on_air *air = air_at(medium, at);
        for (const struct emission *emission = air->emissions; emission < air->emissions + air->count;
             emission++) {
            if (emission->start + emission->signal.allocation.subframes < start)
                continue;
            if (emission->station == station)
                deaf |= deafens(&medium->geometry, emission, signal, start);
            else if (at <= t)
                add_emission(medium, station, signal, start, emission, &arrival);
        }
    }
    medium->violations.half_duplex += deaf && arrival.source && signal->kind != SIGNAL_HEADER &&
                                      is_meant_for(medium, station, t, arrival.source);
    if (deaf)
        arrival = (struct arrival){0};
    return arrival;
}

static float information(const struct medium *medium, const struct signal *signal, int64_t t, float snr_db)
{
    const bool burst = signal->kind == SIGNAL_BURST;
    const unsigned streams = burst ? signal->burst.format.streams : 1;
    const unsigned tones = allocation_tones(&medium->geometry, t + 1 - signal->allocation.subframes,
                                            &signal->allocation, streams);
    const float bits = log2f(1 + db_to_power(snr_db - CODING_GAP_DB) / (float)streams);
    const float copies = signal->kind == SIGNAL_HEADER ? 4 : 1; /* two PRUs, boosted */
    return copies * (float)(tones * streams) *
           fminf(bits, (float)(burst ? signal->burst.format.modulation : signal->control.modulation));
}

static bool decodes(struct medium *medium, unsigned station, int64_t t, const struct signal *signal,
                    const struct emission *source)
{
    const bool burst = signal->kind == SIGNAL_BURST;
    const float snr_db = signal->result.snr_db + 0.5F * (float)rng_gaussian(&medium->rng);
    const bool harq = burst && signal->burst.scrambling < 1U << TAG_BITS;
    const double chance =
        harq ? medium->losses.data + medium->link_loss[station * medium->stations + source->station]
             : medium->losses.maps;
    float total =
        source->payload && !rng_chance(&medium->rng, chance) ? information(medium, signal, t, snr_db) : 0;
    if (harq && signal->burst.soft_buffer != NO_SOFT_BUFFER) {
        float *kept = &medium->listeners[station].information[signal->burst.soft_buffer];
        /* Pilots without data poison a buffer. */
        total = source->payload ? total + (signal->burst.combine ? *kept : 0) : -INFINITY;
        *kept = total;
    }
    return total >= 8.0F * (float)(source->bytes + CRC_BYTES);
}

static void read_tiles(struct medium *medium, struct signal *signal, const struct emission *source)
{
    struct signal_result *result = &signal->result;
    result->present = result->ok = !rng_chance(&medium->rng, medium->losses.feedback);
    result->value = source->signal.tiles.value;
    if (rng_chance(&medium->rng, medium->losses.misread))
        result->value = (uint8_t)rng_below(&medium->rng, 8);
    while (!(signal->tiles.allowed >> result->value & 1))
        result->value = (result->value + 1) % 8;
}

static void read_ranging(struct medium *medium, unsigned station, int64_t t, const struct signal *signal,
                         struct plan *plan)
{
    const struct on_air *air = air_at(medium, t);
    uint32_t seen = 0;
    /* Like the PHY, it looks in a plan's first ranging region only. */
    for (const struct signal *other = plan->signals; other < signal; other++)
        if (other->kind == SIGNAL_RANGING)
            return;
    for (const struct emission *emission = air->emissions; emission < air->emissions + air->count;
         emission++) {
        const float snr_db = power_to_db(medium->gain[station * medium->stations + emission->station]);
        const unsigned code = emission->signal.ranging_code;
        if (!same_signal(signal, &emission->signal) || snr_db < AUDIBLE_DB || seen >> code & 1 ||
            plan->ranging_hits == MAX_RANGING_HITS)
            continue;
        seen |= UINT32_C(1) << code;
        plan->ranging[plan->ranging_hits++] = (struct ranging_hit){(uint8_t)code, 0, snr_db};
    }
}

static void read_reference(const struct medium *medium, unsigned station, int64_t t, struct signal *signal)
{
    const struct on_air *air = &medium->air[t % HISTORY];
    signal->result.ok = true;
    signal->result.two_stream_snr_db = signal->result.snr_db - 3;
    signal->result.cells_measured = UINT32_MAX;
    for (const struct emission *emission = air->emissions; emission < air->emissions + air->count; emission++)
        if (emission->signal.kind == signal->kind &&
            medium->gain[station * medium->stations + emission->station] > db_to_power(AUDIBLE_DB))
            signal->result.cells_heard |= UINT32_C(1) << emission->signal.cell;
}

static void receive(struct medium *medium, unsigned station, int64_t t, struct signal *signal,
                    struct plan *plan)
{
    const struct arrival arrival = gather(medium, station, t, signal);
    signal->result = (struct signal_result){.snr_db = power_to_db(arrival.wanted / (1 + arrival.unwanted))};
    if (!arrival.source)
        return;
    medium->violations.collisions += arrival.collided && is_meant_for(medium, station, t, arrival.source);
    signal->result.present = signal->result.snr_db > AUDIBLE_DB;
    if (!signal->result.present)
        return;
    size_t bytes = 0;
    uint8_t *payload = payload_of(signal, &bytes);
    if (is_reference(signal))
        read_reference(medium, station, t, signal);
    else if (signal->kind == SIGNAL_TILES)
        read_tiles(medium, signal, arrival.source);
    else if (signal->kind == SIGNAL_RANGING)
        read_ranging(medium, station, t, signal, plan);
    else if ((signal->result.ok = decodes(medium, station, t, signal, arrival.source)))
        memcpy(payload, arrival.source->payload, bytes);
    else
        memset(payload, UINT8_MAX, bytes);
}

void medium_receive(struct medium *medium, unsigned station, int64_t t, struct plan *plan, unsigned first)
{
    for (unsigned i = first; i < plan->count; i++) {
        receive(medium, station, t, &plan->signals[i], plan);
        if (medium->tamper)
            medium->tamper(medium->context, station, t, &plan->signals[i]);
    }
}

int medium_search(const struct medium *medium, unsigned station, int64_t t, int cell)
{
    const struct on_air *air = &medium->air[t % HISTORY];
    int found = ANY_CELL;
    float best = db_to_power(AUDIBLE_DB);
    for (const struct emission *emission = air->emissions; emission < air->emissions + air->count;
         emission++) {
        const float gain = medium->gain[station * medium->stations + emission->station];
        if (emission->signal.kind == SIGNAL_PREAMBLE && gain > best &&
            (cell == ANY_CELL || cell == emission->signal.cell)) {
            found = emission->signal.cell;
            best = gain;
        }
    }
    return found;
}

void medium_silence(struct medium *medium, unsigned station)
{
    for (struct on_air *air = medium->air; air < medium->air + HISTORY; air++) {
        unsigned kept = 0;
        for (unsigned i = 0; i < air->count; i++) {
            if (air->emissions[i].station == station)
                free(air->emissions[i].payload);
            else
                air->emissions[kept++] = air->emissions[i];
        }
        air->count = kept;
    }
}

void medium_pass(struct medium *medium, int64_t t)
{
    clear(air_at(medium, t - 2 * MAX_SUBFRAMES));
}
