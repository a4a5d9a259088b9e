#include "mac/sched/draft.h"

#include "mac/sched/calendar.h"
#include "mac/sched/room.h"

#define QAM16_FROM 1.4F /* bits a tone */

enum { IES_A_STEP = 2 };

struct draft *draft_at(struct scheduler *s, const struct cell *cell, int64_t t)
{
    struct draft *draft = &s->plans[cell->index].drafts[t % DRAFT_SUBFRAMES];
    if (draft->t != t) {
        draft->t = t;
        draft->bits = draft->map.count = 0;
        draft->snr_db = INFINITY;
        draft->heard = 0;
    }
    return draft;
}

/*
 * Fills in all but the header's place, and returns the PRUs that it points to. Rounding can favour more
 * blocks, and only by taking the cheapest count does a shorter map always fit where a longer one would have.
 */
static unsigned lay_out(const struct scheduler *s, const struct cell *cell, int64_t t, size_t bits,
                        float snr_db, struct map_header *header)
{
    const struct allocation shape = calendar_dl_shape(s, cell, t);
    *header = (struct map_header){.has_sfh = calendar_has_sfh(s, cell, t),
                                  .skip_first = shape.skip_first,
                                  .skip_last = shape.skip_last};
    const unsigned sfh_prus = header->has_sfh ? SFH_PRUS : 0;
    const float tones = (float)room_tones(s, t, shape, 1);
    const float pru_bits = control_efficiency(snr_db) * tones;
    unsigned fewest = MAX_PRUS + 1;
    for (unsigned blocks = DIV_CEIL(bits, 8 * MAX_MAP_BLOCK_BYTES); bits > 0 && blocks <= MAX_MAP_BLOCKS;
         blocks++) {
        const unsigned words = DIV_CEIL(bits, 16 * blocks);
        const float coded_bits = (float)(16 * words + 8 * CRC_BYTES);
        const unsigned prus = (unsigned)ceilf(coded_bits / pru_bits);
        if (prus > MAX_MAP_BLOCK_PRUS || blocks * prus >= fewest)
            continue;
        header->extra_blocks = (uint8_t)(blocks - 1);
        header->block_words = (uint8_t)words;
        header->block_prus = (uint8_t)prus;
        header->qam16 = coded_bits > QAM16_FROM * tones * (float)prus;
        fewest = blocks * prus;
    }
    return sfh_prus + (bits > 0 ? fewest : 0);
}

/* Keeps the map's claim if it will do, or else moves it. */
static struct claim *hold(struct scheduler *s, const struct cell *cell, int64_t t, unsigned prus,
                          uint64_t heard)
{
    struct slot *slot = room_slot(s, DL, t);
    struct claim *claim = grid_find(slot, CLAIM_MAP, cell->index);
    struct reach reach = {cell_server_sites(cell), heard | cell_server_sites(cell)};
    if (calendar_has_sfh(s, cell, t))
        reach.heard |= s->network->crowded ? cell->audience[0] : ALL_SITES;
    struct blocked blocked = {.band = s->geometry->prus};
    grid_block(slot, reach, claim, &blocked);
    if (claim && claim->prus >= prus && blocked_is_free(&blocked, (struct run){claim->pru, claim->prus})) {
        claim->reach = (struct reach){reach.sites, claim->reach.heard | reach.heard};
        return claim;
    }
    const struct run run = blocked_find(&blocked, prus, control_from_top(s, DL, t));
    if (run.prus < prus)
        return NULL;
    if (claim)
        grid_release(slot, claim);
    return grid_claim(slot, run, reach, CLAIM_MAP, cell->index);
}

static size_t map_section_bytes(const struct scheduler *s, const struct cell *cell, int64_t t, size_t bits)
{
    const bool sfh = calendar_has_sfh(s, cell, t);
    return bits || sfh ? SECTION_HEAD_BYTES + HEADER_BYTES + (sfh ? SFH_BYTES : 0) + DIV_CEIL(bits, 8) : 0;
}

/* The frame of a relay's cell that is being planned has a relay map of a fixed size waiting for it. */
static struct relay_frame *budget_of(struct scheduler *s, const struct cell *cell, int64_t t)
{
    struct relay_frame *relay = &s->plans[cell->index].relay;
    return cell->index != 0 && relay->frame == geometry_frame(s->geometry, t) ? relay : NULL;
}

static size_t growth(const struct scheduler *s, const struct cell *cell, const struct draft *draft,
                     size_t bits)
{
    return map_section_bytes(s, cell, draft->t, draft->bits + bits) -
           map_section_bytes(s, cell, draft->t, draft->bits);
}

bool draft_make_room(struct scheduler *s, const struct target *target, int64_t t, size_t bits)
{
    const struct cell *cell = target->cell;
    const struct draft *draft = draft_at(s, cell, t);
    struct relay_frame *relay = budget_of(s, cell, t);
    if (relay && relay->spent + growth(s, cell, draft, bits) > relay->budget) {
        relay->starved = true;
        return false;
    }
    struct map_header header;
    const unsigned prus =
        lay_out(s, cell, t, draft->bits + bits, fminf(draft->snr_db, target->control_snr_db[DL]), &header);
    const unsigned own_prus = prus - (header.has_sfh ? SFH_PRUS : 0);
    if (draft->map.count + IES_A_STEP > MAX_MAP_IES || prus > s->geometry->prus)
        return false;
    uint8_t *wanted = &s->plans[cell->index].map_prus[geometry_index(s->geometry, t)];
    *wanted = (uint8_t)MAX(*wanted, MIN(own_prus, s->geometry->prus / 3));
    return hold(s, cell, t, prus, draft->heard | target->reach.heard) != NULL;
}

void draft_grow(struct scheduler *s, const struct target *target, int64_t t, size_t bits)
{
    struct draft *draft = draft_at(s, target->cell, t);
    struct relay_frame *relay = budget_of(s, target->cell, t);
    if (relay)
        relay->spent += growth(s, target->cell, draft, bits);
    draft->bits += bits;
    draft->snr_db = fminf(draft->snr_db, target->control_snr_db[DL]);
    draft->heard |= target->reach.heard;
}

struct ie *draft_add(struct scheduler *s, const struct target *target, int64_t t, const struct ie *ie)
{
    struct map *map = &draft_at(s, target->cell, t)->map;
    draft_grow(s, target, t, ie_bits(ie));
    map->ies[map->count] = *ie;
    return &map->ies[map->count++];
}

bool draft_try_add(struct scheduler *s, const struct target *target, int64_t t, const struct ie *ie)
{
    return draft_make_room(s, target, t, ie_bits(ie)) && draft_add(s, target, t, ie);
}

/* The claim, cut to the size of the header that it fills in; or NULL if there is nothing to send. */
static struct claim *settle(struct scheduler *s, const struct cell *cell, struct draft *draft)
{
    struct slot *slot = room_slot(s, DL, draft->t);
    const unsigned prus = lay_out(s, cell, draft->t, draft->bits, draft->snr_db, &draft->map.header);
    struct claim *claim = grid_find(slot, CLAIM_MAP, cell->index);
    if (prus == 0 && claim)
        grid_release(slot, claim);
    if (prus == 0)
        return NULL;
    if (!claim || claim->prus < prus)
        return hold(s, cell, draft->t, prus, draft->heard);
    if (control_from_top(s, DL, draft->t))
        claim->pru += claim->prus - prus;
    claim->prus = (uint8_t)prus;
    return claim;
}

void draft_trim(struct scheduler *s, const struct cell *cell, int64_t t)
{
    settle(s, cell, draft_at(s, cell, t));
}

size_t draft_section_bytes(struct scheduler *s, const struct cell *cell, int64_t t)
{
    const size_t amble = calendar_amble(s, cell, t) != SIGNAL_PREAMBLE ? SECTION_HEAD_BYTES : 0;
    return amble +
           (calendar_has_map(s, cell, t) ? map_section_bytes(s, cell, t, draft_at(s, cell, t)->bits) : 0);
}

static struct sfh make_sfh(const struct scheduler *s, const struct cell *cell, int64_t t)
{
    const struct zones *zones = calendar_zones(s, t);
    return (struct sfh){
        .version = AIR_VERSION,
        .frame = (uint16_t)geometry_frame(s->geometry, t),
        .epoch = cell->epoch,
        .settings = sfh_settings(&s->core->setup.network),
        .depth = (uint8_t)cell->depth,
        .ranging_delay = (uint8_t)MAX(calendar_ranging(s, cell, t) - t, 0),
        .dl_access_subframes = (uint8_t)zones->access[DL],
        .ul_access_subframes = (uint8_t)zones->access[UL],
    };
}

void draft_finish(struct scheduler *s, const struct cell *cell, int64_t t, struct bit_writer *sections)
{
    const enum signal_kind amble = calendar_amble(s, cell, t);
    const uint16_t time = t % (1 << SECTION_TIME_BITS);
    if (amble != SIGNAL_PREAMBLE)
        section_put(sections, &(struct section){SECTION_AMBLE, time, amble, 0, NULL});
    if (!calendar_has_map(s, cell, t))
        return;
    struct draft *draft = draft_at(s, cell, t);
    const struct claim *claim = settle(s, cell, draft);
    if (!claim) {
        s->core->counters.maps_unsent += draft->bits > 0;
        struct slot *slot = room_slot(s, DL, t);
        for (struct claim *header; (header = grid_find(slot, CLAIM_HEADER, cell->index));)
            grid_release(slot, header);
        return;
    }
    draft->map.header.pru = claim->pru;
    draft->map.sfh = make_sfh(s, cell, t);
    uint8_t bytes[MAX_MAP_SECTION_BYTES];
    const size_t length = section_pack_map(&draft->map, bytes);
    section_put(sections,
                &(struct section){SECTION_MAP, time, (uint16_t)cell->index, (uint16_t)length, bytes});
}
