/*
 * From a circular buffer to points. Labels are spread over the tones first and become points in a pass of
 * their own, since scattered bytes stay in the nearest cache and scattered points do not.
 */
#include <endian.h>
#include <string.h>

#include "phy/codec/kernels/level.h"

enum { WORD_LABELS = 8 }; /* whose bits one peek always holds */

/* At least 57 bits from that one on. */
INLINE uint64_t peek(const uint8_t *packed, size_t bit)
{
    uint64_t word;
    memcpy(&word, packed + bit / 8, sizeof word);
    return le64toh(word) >> bit % 8;
}

/* Labels whole words of cells, and so a few past the end. */
INLINE void label_cells(struct cell_span span, const uint8_t *coded, enum modulation modulation,
                        unsigned streams, uint16_t *labels)
{
    const size_t cell_bits = (size_t)modulation * streams;
    const size_t word_cells = WORD_LABELS / streams;
    const unsigned mask = (1U << modulation) - 1;
    for (size_t start = 0; start < span.count; start += word_cells) {
        const size_t at = span.first_bit + start * cell_bits;
        uint64_t bits = peek(coded, at) ^ peek(span.scrambling, at);
        UNROLLED
        for (size_t i = 0; i < word_cells; i++, bits >>= cell_bits) {
            const struct arrangement *arrangement = &span.arrangements[span.rotations[start + i]];
            const unsigned second = streams > 1 ? arrangement->labels[1][bits >> modulation & mask] : 0;
            labels[start + i] = (uint16_t)(arrangement->labels[0][bits & mask] | second);
        }
    }
}

INLINE void label_streams(const struct cell_span *span, const uint8_t *coded, enum modulation modulation,
                          uint16_t *labels)
{
    if (span->streams == 1)
        label_cells(*span, coded, modulation, 1, labels);
    else
        label_cells(*span, coded, modulation, 2, labels);
}

void KERNEL(arrange)(const struct cell_span *span, const uint8_t *coded, uint16_t *by_tone)
{
    uint16_t labels[MAX_BUFFER_CELLS + WORD_LABELS];
    if (span->modulation == QPSK)
        label_streams(span, coded, QPSK, labels);
    else if (span->modulation == QAM16)
        label_streams(span, coded, QAM16, labels);
    else
        label_streams(span, coded, QAM64, labels);
    struct stride walk = span->tones;
    const size_t count = span->count;
    UNROLLED
    for (size_t i = 0; i < count; i++)
        by_tone[stride_next(&walk)] = labels[i];
}

void KERNEL(map)(enum modulation modulation, const uint16_t *labels, unsigned stream, size_t count,
                 cf32 *points)
{
    const float *amplitudes = constellation_amplitudes(modulation);
    const unsigned axis_bits = modulation / 2;
    const __m256 table = _mm256_loadu_ps(amplitudes);
    const __m256i shifts = _mm256_set1_epi64x((int64_t)(8 * stream + axis_bits) << 32 | 8 * stream);
    static const uint8_t each_twice[32] = {0, 1, 0, 0, 0, 1, 0, 0, 2, 3, 0, 0, 2, 3, 0, 0,
                                           4, 5, 0, 0, 4, 5, 0, 0, 6, 7, 0, 0, 6, 7, 0, 0};
    size_t i = 0;
    for (; i + 4 <= count; i += 4) {
        int64_t four;
        memcpy(&four, labels + i, sizeof four);
        const __m256i axes = _mm256_shuffle_epi8(_mm256_set1_epi64x(four), load256(each_twice));
        _mm256_storeu_ps((float *)(points + i),
                         _mm256_permutevar8x32_ps(table, _mm256_srlv_epi32(axes, shifts)));
    }
    for (; i < count; i++) {
        const unsigned label = labels[i] >> 8 * stream;
        points[i] = amplitudes[label % AXIS_LEVELS] + I * amplitudes[(label >> axis_bits) % AXIS_LEVELS];
    }
}
