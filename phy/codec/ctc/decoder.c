#include "phy/codec/ctc/decoder.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "phy/codec/crc.h"
#include "phy/codec/kernels/kernels.h"

/*
 * A 16-bit CRC passes one wrong word in 65536, and a failing block has another wrong word after every half
 * iteration. So a word goes to the CRC only when even its weakest bit has a margin. The last word needs less.
 */
enum { EARLY_MARGIN = 3 * SOFT_SCALE, LAST_MARGIN = SOFT_SCALE / 2 };

struct ctc_decoder {
    struct ctc_work work;
    const struct kernels *kernels;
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

unsigned ctc_batch_blocks(const struct ctc_decoder *decoder, const struct ctc_code *code)
{
    return code->slots * (decoder->kernels->lanes / CTC_LANES);
}

static unsigned weakest_margin(const struct ctc_work *work, const struct ctc_code *code, unsigned index)
{
    const uint8_t *margins = work->margins + ctc_first_lane(code, index);
    unsigned weakest = UINT8_MAX;
    for (unsigned window = 0; window < code->windows; window++)
        weakest = MIN(weakest, margins[window]);
    return weakest;
}

static void read_data(const struct ctc_work *work, const struct ctc_code *code, unsigned index, uint8_t *data)
{
    const unsigned first = ctc_first_lane(code, index);
    const unsigned end = first + code->windows;
    const unsigned window_bytes = code->rows / 4;
    for (unsigned lane = first; lane < end; lane++)
        for (unsigned i = 0; i < window_bytes; i++)
            *data++ = work->bytes[i][lane];
}

static void try_word(const struct ctc_work *work, const struct ctc_code *code, unsigned index,
                     struct ctc_block *block)
{
    const size_t bytes = code->couples / 4;
    uint8_t word[MAX_BLOCK_BITS / 8];
    read_data(work, code, index, word);
    if (block->crc_trials > 0 && memcmp(word, block->data, bytes) == 0)
        return;
    memcpy(block->data, word, bytes);
    block->crc_trials++;
    block->ok = crc_check(CRC_BLOCK, word, bytes - CRC_BYTES, 0);
}

/* Returns whether every block is now good. */
static bool judge(struct ctc_decoder *decoder, const struct ctc_code *code, struct ctc_block *blocks,
                  unsigned count, unsigned half, bool last)
{
    bool packed = false;
    bool all_ok = true;
    for (unsigned i = 0; i < count; i++) {
        if (blocks[i].ok)
            continue;
        const bool sure = weakest_margin(&decoder->work, code, i) >= (last ? LAST_MARGIN : EARLY_MARGIN);
        if ((sure || last) && !packed) {
            decoder->kernels->ctc_pack(&decoder->work, code, half);
            packed = true;
        }
        if (sure)
            try_word(&decoder->work, code, i, &blocks[i]);
        else if (last)
            read_data(&decoder->work, code, i, blocks[i].data);
        all_ok &= blocks[i].ok;
    }
    return all_ok;
}

void ctc_decode(struct ctc_decoder *decoder, const struct ctc_code *code, struct ctc_block *blocks,
                size_t count, unsigned max_iterations)
{
    const unsigned halves = 2 * MAX(max_iterations, 1);
    const unsigned most = ctc_batch_blocks(decoder, code);
    for (size_t i = 0; i < count; i++) {
        blocks[i].ok = false;
        blocks[i].crc_trials = 0;
    }
    for (size_t first = 0; first < count; first += most) {
        const unsigned batch = (unsigned)MIN(count - first, most);
        decoder->kernels->ctc_load(&decoder->work, code, blocks + first, batch);
        for (unsigned half = 0; half < halves; half++) {
            decoder->kernels->ctc_half_iteration(&decoder->work, code, half, true);
            if (judge(decoder, code, blocks + first, batch, half, half == halves - 1))
                break;
        }
    }
}

void ctc_decode_fixed(struct ctc_decoder *decoder, const struct ctc_code *code,
                      const struct ctc_block *blocks, size_t count, unsigned iterations)
{
    const unsigned last = 2 * MAX(iterations, 1) - 1;
    const unsigned most = ctc_batch_blocks(decoder, code);
    for (size_t first = 0; first < count; first += most) {
        const unsigned batch = (unsigned)MIN(count - first, most);
        decoder->kernels->ctc_load(&decoder->work, code, blocks + first, batch);
        for (unsigned half = 0; half <= last; half++)
            decoder->kernels->ctc_half_iteration(&decoder->work, code, half, half == last);
        decoder->kernels->ctc_pack(&decoder->work, code, last);
        for (unsigned i = 0; i < batch; i++)
            read_data(&decoder->work, code, i, blocks[first + i].data);
    }
}
