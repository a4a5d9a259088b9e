#include "phy/codec/mapping/mapper.h"

#include <endian.h>
#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "phy/codec/mapping/rate_match.h"
#include "phy/codec/mapping/stride.h"

/* A block's way through its buffer and over the tones. */
struct reader {
    const struct mapping *mapping;
    struct rate_match match;
    struct stride walk;
    struct rng scrambler;
    unsigned first_bit; /* of the span, in the buffer */
    struct cell_span span;
};

bool mapping_valid(const struct mapping *mapping)
{
    const bool known =
        mapping->modulation == QPSK || mapping->modulation == QAM16 || mapping->modulation == QAM64;
    return known && mapping->streams >= 1 && mapping->streams <= MAX_ANTENNAS && mapping->tones >= 1 &&
           mapping->tones <= CODEC_MAX_TONES;
}

static unsigned tone_pattern(const struct redundancy *redundancy)
{
    if (!redundancy->reorder)
        return 0;
    return (redundancy->direction == DL ? redundancy->spid : redundancy->attempt) % STRIDE_PATTERNS;
}

static struct reader start_block(const struct mapping *mapping, unsigned block)
{
    const unsigned cell_bits = mapping->modulation * mapping->streams;
    const unsigned tones = (unsigned)mapping->tones;
    const unsigned before = tones * block / mapping->blocks;
    const unsigned cells = tones * (block + 1) / mapping->blocks - before;
    struct reader reader = {
        .mapping = mapping,
        .match = rate_match_start(&mapping->redundancy, mapping->buffer_bits / cell_bits, cells),
        .walk = stride_over(tones, tone_pattern(&mapping->redundancy)),
        .scrambler = rng_seeded(mapping->scrambling, block),
        .span = {.cell_bits = cell_bits, .streams = mapping->streams},
    };
    stride_skip(&reader.walk, before);
    return reader;
}

static bool next_span(struct mapper *mapper, struct reader *reader)
{
    struct cell_run run;
    if (!rate_match_next(&reader->match, &run))
        return false;
    struct cell_span *span = &reader->span;
    stride_list(&reader->walk, run.count, mapper->tones);
    for (size_t i = 0; i < DIV_CEIL(run.count * span->cell_bits, 64); i++) {
        const uint64_t word = htole64(rng_next(&reader->scrambler));
        memcpy(mapper->scrambling + i * sizeof word, &word, sizeof word);
    }
    reader->first_bit = run.first * span->cell_bits;
    span->count = run.count;
    span->arrangements = constellation_arrangements(reader->mapping->modulation, span->streams, run.crv);
    span->rotations = constellation_rotations() + run.first;
    span->tones = mapper->tones;
    span->scrambling = mapper->scrambling;
    return true;
}

/* At least 57 bits from that one on. */
static uint64_t peek(const uint8_t *packed, size_t bit)
{
    uint64_t word;
    memcpy(&word, packed + bit / 8, sizeof word);
    return le64toh(word) >> bit % 8;
}

/* Inlined for each format, so that its shifts are constants. */
static inline __attribute__((always_inline)) void send_span(const struct reader *reader, const uint8_t *coded,
                                                            cf32 *const points[MAX_ANTENNAS],
                                                            enum modulation modulation, unsigned streams)
{
    const struct cell_span span = reader->span;
    const cf32 *constellation = constellation_points(modulation);
    const size_t cell_bits = (size_t)modulation * streams;
    const size_t word_cells = 8 / streams;
    const unsigned mask = (1U << modulation) - 1;
    cf32 *first = points[0];
    cf32 *second = points[streams - 1];
    for (size_t start = 0; start < span.count; start += word_cells) {
        uint64_t bits =
            peek(coded, reader->first_bit + start * cell_bits) ^ peek(span.scrambling, start * cell_bits);
#pragma GCC unroll 8
        for (size_t i = start; i < start + word_cells; i++, bits >>= cell_bits) {
            if (i == span.count)
                return;
            const struct arrangement *arrangement = &span.arrangements[span.rotations[i]];
            unsigned labels = arrangement->labels[0][bits & mask];
            if (streams > 1) {
                labels |= arrangement->labels[1][bits >> modulation & mask];
                memcpy(second + span.tones[i], constellation + (labels >> 8), sizeof(cf32));
                labels &= mask;
            }
            memcpy(first + span.tones[i], constellation + labels, sizeof(cf32));
        }
    }
}

static inline __attribute__((always_inline)) void send_streams(const struct reader *reader,
                                                               const uint8_t *coded,
                                                               cf32 *const points[MAX_ANTENNAS],
                                                               enum modulation modulation)
{
    if (reader->span.streams == 1)
        send_span(reader, coded, points, modulation, 1);
    else
        send_span(reader, coded, points, modulation, 2);
}

void mapper_send(struct mapper *mapper, const struct mapping *mapping, unsigned block, const uint8_t *coded,
                 cf32 *const points[MAX_ANTENNAS])
{
    struct reader reader = start_block(mapping, block);
    while (next_span(mapper, &reader)) {
        if (mapping->modulation == QPSK)
            send_streams(&reader, coded, points, QPSK);
        else if (mapping->modulation == QAM16)
            send_streams(&reader, coded, points, QAM16);
        else
            send_streams(&reader, coded, points, QAM64);
    }
}

void mapper_receive(struct mapper *mapper, const struct mapping *mapping, const struct soft_tones *tones)
{
    for (unsigned stream = 0; stream < mapping->streams; stream++)
        mapper->kernels->demap(mapping->modulation, tones->points[stream], tones->snr[stream], mapping->tones,
                               mapper->labels[stream]);
}

unsigned mapper_combine(struct mapper *mapper, const struct mapping *mapping, unsigned block, int8_t *soft)
{
    const struct soft_label *const labels[MAX_ANTENNAS] = {mapper->labels[0], mapper->labels[1]};
    struct reader reader = start_block(mapping, block);
    unsigned reach = 0;
    while (next_span(mapper, &reader)) {
        mapper->kernels->combine(&reader.span, labels, soft + reader.first_bit);
        reach = MAX(reach, reader.first_bit + reader.span.count * reader.span.cell_bits);
    }
    return reach;
}
