#include "phy/codec/ctc/decoder.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "phy/codec/crc.h"
#include "phy/codec/kernels/kernels.h"

/*
 * A 16-bit CRC passes one wrong word in 65536, and a failing block has another wrong word after every half
 * iteration. So a word goes to the CRC only when no bit of it is in doubt. The last word needs less.
 */
enum { LAST_MARGIN = SOFT_SCALE / 2 };

/* Where a second CRC follows. It saves a half iteration in eight near the threshold, for half a trial more.
 */
enum { FEW_DOUBTS = 8 };

/* These halve the time spent on a block that is far from decodable, and cost at most 3 % more errors. */
enum { PROGRESS_HALVES = 6, MANY_DOUBTS = 120, LEAST_PROGRESS_PERCENT = 20 };

/* The couples in doubt after each of the latest half iterations. */
struct progress {
    uint16_t doubts[PROGRESS_HALVES];
};

struct ctc_decoder {
    struct ctc_work work;
    const struct kernels *kernels;
    struct ctc_batch batch;
    struct progress progress[CTC_PACKED_LANES];
    unsigned last_half;
    bool fixed;
};

struct ctc_decoder *ctc_decoder_create(const struct kernels *kernels)
{
    struct ctc_decoder *decoder = aligned_alloc(alignof(struct ctc_decoder), sizeof *decoder);
    if (!decoder)
        return NULL;
    memset(decoder, 0, sizeof *decoder);
    decoder->kernels = kernels;
    return decoder;
}

void ctc_decoder_destroy(struct ctc_decoder *decoder)
{
    free(decoder);
}

static const struct ctc_kernels *layout_of(const struct ctc_decoder *decoder)
{
    const bool aligned = decoder->batch.members[0].block->code->decode_aligned;
    return aligned ? decoder->kernels->ctc_aligned : decoder->kernels->ctc_packed;
}

static void try_word(const struct ctc_decoder *decoder, const struct ctc_member *member, unsigned half)
{
    struct ctc_block *block = member->block;
    const size_t bytes = block->code->couples / 4;
    uint8_t word[MAX_BLOCK_BITS / 8];
    layout_of(decoder)->read(&decoder->work, member, half, word);
    if (block->crc_trials > 0 && memcmp(word, block->data, bytes) == 0)
        return;
    memcpy(block->data, word, bytes);
    block->crc_trials++;
    block->ok = crc_check(CRC_BLOCK, word, bytes - CRC_BYTES, 0);
}

/*
 * A block is hopeless if many couples are in doubt and three iterations have hardly changed that. The change
 * counts against the fewer of the doubtful and the sure couples, so that a slow start is progress too.
 */
static bool hopeless(struct progress *progress, const struct ctc_code *code, unsigned half, unsigned doubts)
{
    uint16_t *earlier = &progress->doubts[half % PROGRESS_HALVES];
    const int cleared = *earlier - (int)doubts;
    *earlier = (uint16_t)doubts;
    return half >= PROGRESS_HALVES && doubts > MANY_DOUBTS &&
           cleared * 100 <= LEAST_PROGRESS_PERCENT * (int)MIN(doubts, code->couples - doubts);
}

/* Returns whether the block is done. */
static bool judge(struct ctc_decoder *decoder, unsigned index, unsigned half)
{
    const struct ctc_member *member = &decoder->batch.members[index];
    struct ctc_block *block = member->block;
    const struct ctc_code *code = block->code;
    const unsigned runs = code->decode_aligned ? 2 : 1;
    const unsigned windows = code->decode_aligned ? code->alignment.pairs : code->packing.windows;
    unsigned margin = UINT8_MAX;
    unsigned doubts = 0;
    for (unsigned run = 0, first = member->lane; run < runs; run++, first += CTC_HALF_LANES) {
        for (unsigned lane = first; lane < first + windows; lane++) {
            margin = MIN(margin, decoder->work.margins[lane]);
            doubts += decoder->work.doubts[lane];
        }
    }
    const bool last = hopeless(&decoder->progress[index], code, half, doubts) || half == decoder->last_half;
    if (doubts <= (block->checked_again ? FEW_DOUBTS : 0) || (last && margin >= LAST_MARGIN))
        try_word(decoder, member, half);
    else if (last)
        layout_of(decoder)->read(&decoder->work, member, half, block->data);
    block->halves = (uint8_t)(half + 1);
    return last || block->ok;
}

static void iterate_until_done(struct ctc_decoder *decoder)
{
    struct ctc_batch *batch = &decoder->batch;
    for (unsigned half = 0, left = batch->count; left > 0; half++) {
        layout_of(decoder)->half_iteration(&decoder->work, batch, half, true);
        for (unsigned i = 0; i < batch->count; i++) {
            if (!batch->members[i].done && judge(decoder, i, half)) {
                batch->members[i].done = true;
                left--;
            }
        }
    }
}

static void iterate_fixed(struct ctc_decoder *decoder)
{
    const struct ctc_batch *batch = &decoder->batch;
    const unsigned last = decoder->last_half;
    for (unsigned half = 0; half <= last; half++)
        layout_of(decoder)->half_iteration(&decoder->work, batch, half, half == last);
    for (unsigned i = 0; i < batch->count; i++)
        layout_of(decoder)->read(&decoder->work, &batch->members[i], last, batch->members[i].block->data);
}

/* Decodes the batch and empties it. */
static void flush(struct ctc_decoder *decoder)
{
    struct ctc_batch *batch = &decoder->batch;
    if (batch->count == 0)
        return;
    layout_of(decoder)->load(&decoder->work, batch);
    if (decoder->fixed)
        iterate_fixed(decoder);
    else
        iterate_until_done(decoder);
    batch->count = batch->lanes = 0;
    batch->has_w = false;
}

static void admit(struct ctc_decoder *decoder, struct ctc_block *block, unsigned lanes, unsigned most_lanes)
{
    struct ctc_batch *batch = &decoder->batch;
    if (batch->lanes + lanes > most_lanes)
        flush(decoder);
    batch->members[batch->count++] = (struct ctc_member){.block = block, .lane = batch->lanes};
    batch->lanes += lanes;
    batch->has_w |= block->has_w;
}

static void decode_all(struct ctc_decoder *decoder, struct ctc_block *blocks, size_t count,
                       unsigned iterations)
{
    decoder->last_half = 2 * MAX(iterations, 1) - 1;
    for (size_t i = 0; i < count; i++)
        if (!blocks[i].code->decode_aligned)
            admit(decoder, &blocks[i], blocks[i].code->packing.windows, CTC_PACKED_LANES);
    flush(decoder);
    /* Each round takes the aligned blocks of one size, and finds the next larger. */
    for (unsigned couples = 0, next = 0; couples <= CTC_MAX_COUPLES; couples = next) {
        next = CTC_MAX_COUPLES + 1;
        for (size_t i = 0; i < count; i++) {
            const struct ctc_code *code = blocks[i].code;
            if (code->decode_aligned && code->couples == couples)
                admit(decoder, &blocks[i], CTC_LANES, decoder->kernels->lanes);
            else if (code->decode_aligned && code->couples > couples)
                next = MIN(next, code->couples);
        }
        flush(decoder);
    }
}

void ctc_decode(struct ctc_decoder *decoder, struct ctc_block *blocks, size_t count, unsigned max_iterations)
{
    for (size_t i = 0; i < count; i++) {
        blocks[i].ok = false;
        blocks[i].crc_trials = 0;
    }
    decoder->fixed = false;
    decode_all(decoder, blocks, count, max_iterations);
}

void ctc_decode_fixed(struct ctc_decoder *decoder, struct ctc_block *blocks, size_t count,
                      unsigned iterations)
{
    decoder->fixed = true;
    decode_all(decoder, blocks, count, iterations);
}
