/*
 * From a circular buffer to points. Labels are spread over the tones first and become points in a pass of
 * their own, since scattered bytes stay in the nearest cache and scattered points do not.
 */
#include <string.h>

#include "phy/codec/kernels/x86/simd.h"

/* Eight cells are a whole number of bytes, so one shuffle and one shift unpack every eight alike. */
struct unpacker {
    __m256i bytes, shifts, mask;
};

INLINE struct unpacker unpacker_for(unsigned first_bit, unsigned cell_bits)
{
    const __m256i bits =
        _mm256_add_epi32(_mm256_mullo_epi32(cell_numbers(), _mm256_set1_epi32((int)cell_bits)),
                         _mm256_set1_epi32((int)(first_bit % 8)));
    const __m256i first_bytes = _mm256_mullo_epi32(_mm256_srli_epi32(bits, 3), _mm256_set1_epi32(0x01010101));
    return (struct unpacker){_mm256_add_epi32(first_bytes, _mm256_set1_epi32(0x03020100)),
                             _mm256_and_si256(bits, _mm256_set1_epi32(7)),
                             _mm256_set1_epi32((1 << cell_bits) - 1)};
}

/* Labels whole vectors of cells, and so a few past the end. */
INLINE void label_cells(const struct cell_span *span, const uint8_t *coded, unsigned digits, uint32_t *labels)
{
    const unsigned cell_bits = span->modulation * span->streams;
    const struct unpacker unpacker = unpacker_for(span->first_bit, cell_bits);
    const __m256i width = _mm256_set1_epi32((int)cell_bits);
    const __m256i wrap = load_twice(span->version->wrapped_rotations);
    const uint8_t *scrambling = span->scrambling;
    const uint8_t *rotations = span->rotations;
    const size_t count = span->count;
    __m256i tables[MAX_CELL_DIGITS];
    for (size_t digit = 0; digit < digits; digit++)
        tables[digit] = load256(span->version->labels[digit]);
    for (size_t i = 0, at = span->first_bit / 8; i < count; i += VECTOR_CELLS, at += cell_bits) {
        const __m256i bytes = _mm256_xor_si256(load_twice(coded + at), load_twice(scrambling + at));
        __m256i cells = _mm256_srlv_epi32(_mm256_shuffle_epi8(bytes, unpacker.bytes), unpacker.shifts);
        cells = _mm256_and_si256(cells, unpacker.mask);
        const __m256i turns = _mm256_shuffle_epi8(wrap, _mm256_cvtepu8_epi32(load128(rotations + i)));
        cells = _mm256_or_si256(_mm256_sllv_epi32(cells, turns),
                                _mm256_srlv_epi32(cells, _mm256_sub_epi32(width, turns)));
        __m256i label = _mm256_setzero_si256();
        UNROLLED
        for (size_t digit = 0; digit < digits; digit++, cells = _mm256_srli_epi32(cells, DIGIT_BITS))
            label = _mm256_or_si256(label, _mm256_permutevar8x32_epi32(tables[digit], cells));
        store256(labels + i, label);
    }
}

void KERNEL(arrange)(const struct cell_span *span, const uint8_t *coded, uint16_t *by_tone)
{
    uint32_t labels[MAX_BUFFER_CELLS + VECTOR_CELLS];
    uint32_t tones[MAX_BUFFER_CELLS + VECTOR_CELLS];
    if (span->streams == 1)
        label_cells(span, coded, MAX_CELL_DIGITS / 2, labels);
    else
        label_cells(span, coded, MAX_CELL_DIGITS, labels);
    list_tones(span, tones);
    const size_t count = span->count;
    UNROLLED
    for (size_t i = 0; i < count; i++)
        by_tone[tones[i]] = (uint16_t)labels[i];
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
    for (; i < count; i++)
        points[i] = constellation_point(amplitudes, modulation, labels[i] >> 8 * stream);
}
