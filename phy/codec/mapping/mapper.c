#include "phy/codec/mapping/mapper.h"

#include <endian.h>
#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "phy/codec/mapping/rate_match.h"

/* A block's way through its buffer and over the tones. */
struct reader {
    struct rate_match match;
    struct rng scrambler;
    size_t scrambled_words;
    struct cell_span span;
};

static unsigned tone_pattern(const struct redundancy *redundancy)
{
    if (!redundancy->reorder)
        return 0;
    return (redundancy->direction == DL ? redundancy->spid : redundancy->attempt) % STRIDE_PATTERNS;
}

bool mapper_start(struct mapper *mapper, const struct mapping *mapping)
{
    const enum modulation modulation = mapping->modulation;
    if ((modulation != QPSK && modulation != QAM16 && modulation != QAM64) || mapping->streams < 1 ||
        mapping->streams > MAX_ANTENNAS || mapping->tones < 1 || mapping->tones > CODEC_MAX_TONES)
        return false;
    mapper->mapping = *mapping;
    mapper->walk = stride_over((uint32_t)mapping->tones, tone_pattern(&mapping->redundancy));
    return true;
}

static struct reader start_block(const struct mapper *mapper, unsigned block)
{
    const struct mapping *mapping = &mapper->mapping;
    const unsigned buffer_cells = mapping->buffer_bits / (mapping->modulation * mapping->streams);
    const unsigned tones = (unsigned)mapping->tones;
    const unsigned before = tones * block / mapping->blocks;
    const unsigned cells = tones * (block + 1) / mapping->blocks - before;
    struct reader reader = {
        .match = rate_match_start(&mapping->redundancy, buffer_cells, cells),
        .scrambler = rng_seeded(mapping->scrambling, block),
        .span = {.modulation = mapping->modulation,
                 .streams = mapping->streams,
                 .tones = mapper->walk,
                 .scrambling = mapper->scrambling},
    };
    stride_skip(&reader.span.tones, before);
    return reader;
}

/*
 * A coded bit is scrambled alike each time it is sent, or a version's inversions would be lost. QPSK has no
 * versions; it changes with every lap instead, lest repeated points add up to peaks.
 */
static void draw_scrambling(struct mapper *mapper, struct reader *reader, size_t end_bit)
{
    if (reader->span.modulation == QPSK)
        reader->scrambled_words = 0;
    struct rng scrambler = reader->scrambler;
    size_t words = reader->scrambled_words;
    for (; words < DIV_CEIL(end_bit, 64); words++) {
        const uint64_t word = htole64(rng_next(&scrambler));
        memcpy(mapper->scrambling + words * sizeof word, &word, sizeof word);
    }
    reader->scrambler = scrambler;
    reader->scrambled_words = words;
}

static bool next_span(struct mapper *mapper, struct reader *reader)
{
    struct cell_run run;
    if (!rate_match_next(&reader->match, &run))
        return false;
    struct cell_span *span = &reader->span;
    const unsigned cell_bits = span->modulation * span->streams;
    draw_scrambling(mapper, reader, (run.first + run.count) * cell_bits);
    stride_skip(&span->tones, span->count);
    span->first_bit = run.first * cell_bits;
    span->count = run.count;
    span->version = constellation_version(span->modulation, span->streams, run.crv);
    span->rotations = constellation_rotations() + run.first;
    return true;
}

void mapper_put_block(struct mapper *mapper, unsigned block, const uint8_t *coded)
{
    struct reader reader = start_block(mapper, block);
    while (next_span(mapper, &reader))
        mapper->kernels->arrange(&reader.span, coded, mapper->labels);
}

void mapper_take_points(const struct mapper *mapper, cf32 *const points[MAX_ANTENNAS])
{
    const struct mapping *mapping = &mapper->mapping;
    for (unsigned stream = 0; stream < mapping->streams; stream++)
        mapper->kernels->map(mapping->modulation, mapper->labels, stream, mapping->tones, points[stream]);
}

void mapper_put_tones(struct mapper *mapper, const struct soft_tones *tones)
{
    const struct mapping *mapping = &mapper->mapping;
    for (unsigned stream = 0; stream < mapping->streams; stream++)
        mapper->kernels->demap(mapping->modulation, tones->points[stream], tones->snr[stream], mapping->tones,
                               mapper->soft_labels[stream]);
}

void mapper_add_block(struct mapper *mapper, unsigned block, int8_t *soft, unsigned *filled)
{
    const struct soft_label *const labels[MAX_ANTENNAS] = {mapper->soft_labels[0], mapper->soft_labels[1]};
    struct reader reader = start_block(mapper, block);
    const struct cell_span *span = &reader.span;
    while (next_span(mapper, &reader)) {
        soft_extend(soft, filled, span->first_bit + span->count * span->modulation * span->streams);
        mapper->kernels->combine(span, labels, soft);
    }
}
