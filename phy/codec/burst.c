/* Turbo-coded bursts: segmentation, soft buffers, and batching blocks for the decoder. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "phy/codec/crc.h"
#include "phy/codec/evidence.h"
#include "phy/codec/randomizer.h"
#include "phy/codec/state.h"

enum {
    QUEUE_BLOCKS = 64,
    /* Up to this size the decoder can be sure of a word that it made of noise, so the word needs evidence. */
    LONGEST_WEIGHED_BITS = 1632,
    SPARE_EVIDENCE_BITS = 20, /* the shortest block at rate 5/6 has 26 to give */
};

struct block_state {
    bool passed;
    unsigned filled; /* soft bits */
};

struct soft_buffer {
    unsigned max_blocks;
    struct burst_size size; /* no blocks: empty */
    struct block_state states[MAX_BURST_BLOCKS];
    /* Each block's data, then its soft bits. They lie close, so that a short burst touches few pages. */
    uint8_t memory[];
};

/* Blocks that wait to share the decoder's vectors. */
struct queue {
    unsigned count;
    struct ctc_block blocks[QUEUE_BLOCKS];
    struct block_state *states[QUEUE_BLOCKS];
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
    const bool afresh = !combine || !burst_size_equal(size, buffer->size);
    buffer->size = size;
    mapper_put_tones(&codec->mapper, tones);
    for (unsigned block = 0; block < size.blocks; block++) {
        struct block_state *state = &buffer->states[block];
        if (afresh)
            *state = (struct block_state){0};
        if (!state->passed)
            mapper_add_block(&codec->mapper, block, block_soft(buffer, block), &state->filled);
    }
}

static bool credible(struct codec *codec, const struct ctc_block *block, unsigned soft_bits)
{
    const unsigned bits = 2 * block->code->couples;
    if (bits > LONGEST_WEIGHED_BITS)
        return true;
    codec->mapper.kernels->ctc_encode(block->code, block->data, codec->coded);
    return evidence_reaches(codec->coded, block->soft, soft_bits, bits - 8 * CRC_BYTES + SPARE_EVIDENCE_BITS);
}

static void decode_queue(struct codec *codec, struct queue *queue, unsigned iterations)
{
    ctc_decode(codec->decoder, queue->blocks, queue->count, MIN(iterations, CODEC_MAX_ITERATIONS));
    for (unsigned i = 0; i < queue->count; i++) {
        struct block_state *state = queue->states[i];
        state->passed = queue->blocks[i].ok && credible(codec, &queue->blocks[i], state->filled);
    }
    queue->count = 0;
}

static void enqueue(struct queue *queue, struct soft_buffer *buffer, unsigned block)
{
    struct block_state *state = &buffer->states[block];
    const unsigned first_w = 2U * burst_block_bits[buffer->size.block];
    const bool has_w = state->filled > first_w;
    soft_extend(block_soft(buffer, block), &state->filled, has_w ? coded_bits(buffer->size) : first_w);
    queue->states[queue->count] = state;
    queue->blocks[queue->count++] = (struct ctc_block){.code = ctc_code(buffer->size.block),
                                                       .soft = block_soft(buffer, block),
                                                       .has_w = has_w,
                                                       .checked_again = buffer->size.blocks > 1,
                                                       .data = block_data(buffer, block)};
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
    struct queue queue;
    queue.count = 0;
    for (size_t i = 0; i < count; i++) {
        struct soft_buffer *buffer = jobs[i].buffer;
        for (unsigned block = 0; block < buffer->size.blocks; block++) {
            if (!buffer->states[block].passed)
                enqueue(&queue, buffer, block);
            if (queue.count == QUEUE_BLOCKS)
                decode_queue(codec, &queue, max_iterations);
        }
    }
    decode_queue(codec, &queue, max_iterations);
    for (size_t i = 0; i < count; i++)
        jobs[i].ok = assemble(codec, jobs[i].buffer, jobs[i].payload);
}
