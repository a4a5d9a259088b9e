/* Turbo-coded bursts: segmentation, soft buffers, and batching blocks for the decoder. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "phy/codec/crc.h"
#include "phy/codec/randomizer.h"
#include "phy/codec/state.h"

struct block_state {
    bool passed, has_w;
};

struct soft_buffer {
    unsigned max_blocks;
    struct burst_size size; /* no blocks: empty */
    struct block_state states[MAX_BURST_BLOCKS];
    /* For each block its data, then its soft bits. They lie close, so that a short burst touches few pages.
     */
    uint8_t memory[];
};

/* Blocks of one size that wait to share the decoder's vectors. */
struct batch {
    const struct ctc_code *code;
    unsigned count;
    struct ctc_block blocks[MAX_LANES];
    struct block_state *states[MAX_LANES];
};

static size_t block_bytes(struct burst_size size)
{
    return burst_block_bits[size.block] / 8U;
}

static unsigned coded_bits(struct burst_size size)
{
    return burst_block_bits[size.block] / 2U * CTC_CODED_PER_COUPLE;
}

static size_t block_memory(struct burst_size size)
{
    return block_bytes(size) + coded_bits(size) + CODED_SLACK;
}

static uint8_t *block_data(struct soft_buffer *buffer, unsigned block)
{
    return buffer->memory + block * block_memory(buffer->size);
}

static int8_t *block_soft(struct soft_buffer *buffer, unsigned block)
{
    return (int8_t *)block_data(buffer, block) + block_bytes(buffer->size);
}

struct soft_buffer *soft_buffer_create(unsigned max_blocks)
{
    const struct burst_size largest = {BLOCK_SIZES - 1, (uint8_t)MIN(max_blocks, MAX_BURST_BLOCKS)};
    struct soft_buffer *buffer = malloc(sizeof *buffer + largest.blocks * block_memory(largest));
    if (buffer)
        *buffer = (struct soft_buffer){.max_blocks = largest.blocks};
    return buffer;
}

void soft_buffer_prefault(struct soft_buffer *buffer)
{
    const struct burst_size largest = {BLOCK_SIZES - 1, (uint8_t)buffer->max_blocks};
    buffer->size = (struct burst_size){0, 0};
    memset(buffer->memory, 0, largest.blocks * block_memory(largest));
}

void soft_buffer_destroy(struct soft_buffer *buffer)
{
    free(buffer);
}

/* False for a transmission that cannot exist. */
static bool start_mapper(struct codec *codec, const struct burst_coding *coding, size_t tones)
{
    if (!burst_size_valid(coding->format.size))
        return false;
    const struct mapping mapping = {
        .modulation = coding->format.modulation,
        .streams = coding->format.streams,
        .blocks = coding->format.size.blocks,
        .buffer_bits = coded_bits(coding->format.size),
        .tones = tones,
        .redundancy = coding->redundancy,
        .scrambling = coding->scrambling,
    };
    return mapper_start(&codec->mapper, &mapping);
}

void codec_encode_burst(struct codec *codec, const struct burst_coding *coding, const uint8_t *payload,
                        size_t tones, cf32 *const points[MAX_ANTENNAS])
{
    if (!start_mapper(codec, coding, tones))
        return;
    const struct burst_size size = coding->format.size;
    const size_t share = block_bytes(size) - CRC_BYTES;
    memcpy(codec->burst, payload, burst_payload_bytes(size));
    if (size.blocks > 1)
        crc_append(CRC_BURST, codec->burst, burst_payload_bytes(size), 0);
    for (unsigned block = 0; block < size.blocks; block++) {
        uint8_t data[MAX_BLOCK_BITS / 8];
        randomizer_apply(codec->burst + block * share, data, share);
        crc_append(CRC_BLOCK, data, share, 0);
        codec->mapper.kernels->ctc_encode(ctc_code(size.block), data, codec->coded);
        mapper_put_block(&codec->mapper, block, codec->coded);
    }
    mapper_take_points(&codec->mapper, points);
}

void codec_load_burst(struct codec *codec, const struct burst_coding *coding, const struct soft_tones *tones,
                      bool combine, struct soft_buffer *buffer)
{
    const struct burst_size size = coding->format.size;
    if (!start_mapper(codec, coding, tones->count) || size.blocks > buffer->max_blocks) {
        buffer->size = (struct burst_size){0, 0};
        return;
    }
    const bool afresh = !combine || size.block != buffer->size.block || size.blocks != buffer->size.blocks;
    const unsigned first_w = 2U * burst_block_bits[size.block];
    buffer->size = size;
    mapper_put_tones(&codec->mapper, tones);
    for (unsigned block = 0; block < size.blocks; block++) {
        struct block_state *state = &buffer->states[block];
        if (afresh) {
            *state = (struct block_state){0};
            memset(block_data(buffer, block), 0, block_memory(size));
        }
        if (!state->passed)
            state->has_w |= mapper_add_block(&codec->mapper, block, block_soft(buffer, block)) > first_w;
    }
}

static void decode_batch(struct codec *codec, struct batch *batch, unsigned iterations)
{
    ctc_decode(codec->decoder, batch->code, batch->blocks, batch->count, iterations);
    for (unsigned i = 0; i < batch->count; i++)
        batch->states[i]->passed = batch->blocks[i].ok;
    batch->count = 0;
}

static void decode_size(struct codec *codec, const struct decode_job *jobs, size_t count, unsigned size_index,
                        unsigned iterations)
{
    struct batch batch = {.code = ctc_code(size_index)};
    for (size_t i = 0; i < count; i++) {
        struct soft_buffer *buffer = jobs[i].buffer;
        if (buffer->size.block != size_index)
            continue;
        for (unsigned block = 0; block < buffer->size.blocks; block++) {
            struct block_state *state = &buffer->states[block];
            if (state->passed)
                continue;
            batch.states[batch.count] = state;
            batch.blocks[batch.count++] = (struct ctc_block){
                .soft = block_soft(buffer, block), .data = block_data(buffer, block), .has_w = state->has_w};
            if (batch.count == ctc_batch_blocks(codec->decoder, batch.code))
                decode_batch(codec, &batch, iterations);
        }
    }
    decode_batch(codec, &batch, iterations);
}

static bool assemble(struct codec *codec, struct soft_buffer *buffer, uint8_t *payload)
{
    const struct burst_size size = buffer->size;
    if (size.blocks == 0)
        return false;
    const size_t share = block_bytes(size) - CRC_BYTES;
    bool ok = true;
    for (unsigned block = 0; block < size.blocks; block++) {
        randomizer_apply(block_data(buffer, block), codec->burst + block * share, share);
        ok &= buffer->states[block].passed;
    }
    memcpy(payload, codec->burst, burst_payload_bytes(size));
    if (!ok || size.blocks == 1 || crc_check(CRC_BURST, codec->burst, burst_payload_bytes(size), 0))
        return ok;
    /* Some block is wrong in spite of its CRC, or belongs to another burst. None can be trusted. */
    buffer->size = (struct burst_size){0, 0};
    return false;
}

void codec_decode_bursts(struct codec *codec, struct decode_job *jobs, size_t count, unsigned max_iterations)
{
    uint64_t sizes = 0;
    for (size_t i = 0; i < count; i++)
        sizes |= UINT64_C(1) << jobs[i].buffer->size.block;
    for (unsigned size_index = 0; size_index < BLOCK_SIZES; size_index++)
        if (sizes >> size_index & 1)
            decode_size(codec, jobs, count, size_index, MIN(max_iterations, CODEC_MAX_ITERATIONS));
    for (size_t i = 0; i < count; i++)
        jobs[i].ok = assemble(codec, jobs[i].buffer, jobs[i].payload);
}
