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

static bool next_span(struct mapper *mapper, struct reader *reader)
{
    struct cell_run run;
    if (!rate_match_next(&reader->match, &run))
        return false;
    struct cell_span *span = &reader->span;
    const unsigned cell_bits = span->modulation * span->streams;
    for (size_t i = 0; i < DIV_CEIL(run.count * cell_bits, 64); i++) {
        const uint64_t word = htole64(rng_next(&reader->scrambler));
        memcpy(mapper->scrambling + i * sizeof word, &word, sizeof word);
    }
    stride_skip(&span->tones, span->count);
    span->first_bit = run.first * cell_bits;
    span->count = run.count;
    span->arrangements = constellation_arrangements(span->modulation, span->streams, run.crv);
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

unsigned mapper_add_block(struct mapper *mapper, unsigned block, int8_t *soft)
{
    const struct soft_label *const labels[MAX_ANTENNAS] = {mapper->soft_labels[0], mapper->soft_labels[1]};
    struct reader reader = start_block(mapper, block);
    const struct cell_span *span = &reader.span;
    unsigned reach = 0;
    while (next_span(mapper, &reader)) {
        mapper->kernels->combine(span, labels, soft);
        reach = MAX(reach, span->first_bit + span->count * span->modulation * span->streams);
    }
    return reach;
}
