/*
 * Whole MACs on the scripted bed. The input picks a network, and then rewrites what its stations decode:
 * maps, relay maps, reports, digests, tunnels, PDUs and codes. No station may ask its PHY for the impossible,
 * no packet may arrive damaged or out of order, and once the air is honest again the cell must recover.
 */
#include "base/util.h"
#include "bench/scripted/bed.h"
#include "mac/messages/ie.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_TAMPERED_FRAMES = 300, SETTLING_FRAMES = 4, RECOVERY_FRAMES = 3000 };

enum { EDIT_PATIENCE = 400 };      /* signals of other kinds, before an edit is passed over */
#define LONG_EDIT_BITS 0x1EFC0000U /* the high bits of `repeats` and `skip` */

/* Leaves `skip` signals of one kind alone, then flips bits in the next `repeats` + 1. */
struct edit {
    unsigned kind, repeats, skip, place, flips;
};

struct script {
    struct bit_reader input;
    struct geometry geometry;
    struct edit edit;
    struct rng rng;
    unsigned extra_edits, patience;
    bool finished;
};

enum edit_kind {
    EDIT_HEADER,
    EDIT_MAP,
    EDIT_REPORT,
    EDIT_RELAY_MAP,
    EDIT_DIGEST,
    EDIT_BURST,
    EDIT_CODE,
    EDIT_ANY
};

/* A run costs so much to set up that the input's edits are followed by many more, which they seed. */
static void next_edit(struct script *script)
{
    uint32_t word = (uint32_t)bits_get(&script->input, 32);
    script->rng.state += word;
    if (script->input.overrun) {
        script->finished = script->extra_edits-- == 0;
        word = (uint32_t)rng_next(&script->rng) & ~LONG_EDIT_BITS;
        word &= rng_chance(&script->rng, 0.5) ? UINT32_MAX : ~0xFFU | 1U << rng_below(&script->rng, 8);
    }
    script->edit =
        (struct edit){word >> 29, word >> 24 & 0x1F, word >> 16 & 0xFF, word >> 8 & 0xFF, word & 0xFF};
    script->patience = EDIT_PATIENCE;
}

static enum edit_kind kind_of(const struct signal *signal)
{
    const bool down = signal->direction == DL;
    switch (signal->kind) {
    case SIGNAL_HEADER:
        return EDIT_HEADER;
    case SIGNAL_CONTROL:
        return down ? EDIT_MAP : EDIT_REPORT;
    case SIGNAL_BURST:
        if (signal->burst.scrambling < 1U << TAG_BITS)
            return EDIT_BURST;
        return down ? EDIT_RELAY_MAP : EDIT_DIGEST;
    case SIGNAL_TILES:
        return EDIT_CODE;
    default:
        return EDIT_ANY;
    }
}

static void apply(const struct edit *edit, struct signal *signal)
{
    struct signal_result *result = &signal->result;
    if (edit->flips == 0) {
        result->ok = false;
    } else if (signal->kind == SIGNAL_BURST) {
        signal->burst.payload[edit->place % burst_payload_bytes(signal->burst.format.size)] ^= edit->flips;
    } else if (signal->kind == SIGNAL_HEADER || signal->kind == SIGNAL_CONTROL) {
        signal->control.payload[edit->place % signal->control.bytes] ^= edit->flips;
    } else if (signal->kind == SIGNAL_TILES) {
        if (signal->tiles.allowed >> edit->flips % 8 & 1)
            result->value = edit->flips % 8;
    } else {
        result->snr_db = (float)(int8_t)edit->place;
        result->cells_heard ^= edit->flips;
    }
}

static void check_signal(const struct geometry *geometry, int64_t t, const struct signal *signal)
{
    const struct allocation *allocation = &signal->allocation;
    require(signal->cell < geometry_cells(geometry));
    require(allocation_valid(geometry, t + 1 - allocation->subframes, signal->direction, allocation));
    if (signal->kind == SIGNAL_BURST)
        require(burst_size_valid(signal->burst.format.size) && signal->burst.payload);
    if (signal->kind == SIGNAL_TILES)
        require(signal->tiles.channel < ACK_REGION_CHANNELS && signal->tiles.allowed);
}

static void tamper(void *context, unsigned receiver, int64_t t, struct signal *signal)
{
    (void)receiver;
    struct script *script = context;
    struct edit *edit = &script->edit;
    check_signal(&script->geometry, t, signal);
    if (script->finished || !signal->result.ok)
        return;
    if (edit->kind != EDIT_ANY && edit->kind != kind_of(signal)) {
        if (script->patience-- == 0)
            next_edit(script);
        return;
    }
    script->patience = EDIT_PATIENCE;
    if (edit->skip > 0) {
        edit->skip--;
        return;
    }
    apply(edit, signal);
    if (edit->repeats-- == 0)
        next_edit(script);
}

static void add_mobile(struct bed_config *config, unsigned parent)
{
    struct bed_station *mobile = &config->stations[bed_add(config, ROLE_MOBILE, parent, 20)];
    mobile->rate_bps[DL] = 4e5;
    mobile->rate_bps[UL] = 1e5;
    mobile->packet_bytes = 200;
}

/* A mobile at the base station, and two behind one relay, two relays or a group. */
static void choose_network(struct bed_config *config, struct bit_reader *input)
{
    struct network_config *network = &config->network;
    network->cell = fuzz_cell(input);
    network->relay.harq = bits_get(input, 1);
    network->relay.tunnel = bits_get(input, 1);
    network->arq = bits_get(input, 1);
    network->harq.long_tti = bits_get(input, 1);
    const unsigned shape = (unsigned)bits_get(input, 4) % 11;
    unsigned parent = bed_add(config, ROLE_RELAY, 0, 30);
    if (shape == 1 && network->cell.ul_subframes != 2) {
        parent = bed_add(config, ROLE_RELAY, parent, 30);
    } else if (shape > 1) {
        config->stations[parent].group = config->stations[bed_add(config, ROLE_RELAY, 0, 30)].group = 1;
        config->groups[0].preamble = shape % 3;
        config->groups[0].ack = shape / 3 % 3;
    }
    add_mobile(config, 0);
    add_mobile(config, parent);
    add_mobile(config, parent);
}

/* Every mobile has received and sent something since `before`. */
static bool carries_traffic(const struct bed *bed, const struct bed_config *config,
                            uint64_t (*before)[DIRECTIONS])
{
    for (unsigned i = 1; i < config->station_count; i++)
        for (unsigned direction = 0; direction < DIRECTIONS; direction++)
            if (config->stations[i].role == ROLE_MOBILE &&
                bed_flow(bed, i, direction)->delivered == before[i][direction])
                return false;
    return true;
}

static void require_recovery(struct bed *bed, const struct bed_config *config)
{
    static uint64_t before[BED_MAX_STATIONS][DIRECTIONS];
    for (unsigned i = 1; i < config->station_count; i++)
        for (unsigned direction = 0; direction < DIRECTIONS; direction++)
            before[i][direction] = bed_flow(bed, i, direction)->delivered;
    for (unsigned frames = 0; !carries_traffic(bed, config, before); frames++) {
        require(frames < RECOVERY_FRAMES);
        bed_run(bed, 1);
    }
    require(bed_drain(bed, RECOVERY_FRAMES));
    for (unsigned i = 1; i < config->station_count; i++) {
        for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
            const struct bed_flow *flow = bed_flow(bed, i, direction);
            require(flow->corrupted == 0 && flow->disordered == 0);
            require(flow->offered == flow->delivered + flow->dropped);
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct script script = {.input = bits_reader(data, size)};
    struct bed_config *config = bed_config_create();
    struct error error;
    choose_network(config, &script.input);
    require(geometry_init(&script.geometry, &config->network.cell, &error));
    struct bed *bed = bed_create(config, &error);
    require(bed != NULL);
    if (config->stations[1].group) {
        /* Members that borrow a preamble need their mobiles to hear it. */
        for (unsigned i = config->station_count - 2; i < config->station_count; i++) {
            medium_link(bed_medium(bed), i, 2, 20);
            medium_link(bed_medium(bed), i, 0,
                        config->groups[0].preamble == GROUP_OWN_PREAMBLE ? NO_LINK_DB : 8);
        }
    }
    script.extra_edits = 8 * (unsigned)bits_get(&script.input, 6);
    if (bits_get(&script.input, 2))
        require(bed_attach(bed, RECOVERY_FRAMES));
    medium_set_losses(bed_medium(bed), (struct losses){.data = 0.1});
    medium_set_tamper(bed_medium(bed), tamper, &script);
    next_edit(&script);
    for (unsigned frames = 0; frames < MOST_TAMPERED_FRAMES && !script.finished; frames++)
        bed_run(bed, 1);
    script.finished = true;
    bed_run(bed, SETTLING_FRAMES);
    require_recovery(bed, config);
    bed_destroy(bed);
    free(config);
    return 0;
}
