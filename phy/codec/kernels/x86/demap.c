/* From equalised points to soft bits in a circular buffer. */
#include <math.h>
#include <string.h>

#include "phy/codec/kernels/x86/simd.h"

enum { POINTS_PER_VECTOR = 8, UNIT = DEMAP_UNIT };

/* Each point's gain from distance to soft bit, twice over: those of points 0, 1, 4, 5 and then 2, 3, 6, 7. */
INLINE __m256i load_gains(enum modulation modulation, const float *snr)
{

    const __m256 gains = _mm256_mul_ps(_mm256_loadu_ps(snr), _mm256_set1_ps(demap_gain(modulation)));
    const __m256 positive = _mm256_and_ps(gains, _mm256_cmp_ps(gains, _mm256_setzero_ps(), _CMP_GT_OQ));
    const __m256i fixed = _mm256_cvtps_epi32(_mm256_min_ps(positive, _mm256_set1_ps(INT16_MAX)));
    return _mm256_permute4x64_epi64(_mm256_or_si256(fixed, _mm256_slli_epi32(fixed, 16)), 0xD8);
}

/* The max-log rule of portable/mapping.c. */
INLINE __m256i sign_bit(__m256i x, unsigned bits_left)
{
    if (bits_left == 1)
        return x;
    const __m256i size = _mm256_abs_epi16(x);
    __m256i sum = size;
    for (unsigned boundary = 2; boundary < 1U << bits_left; boundary += 2)
        sum = _mm256_adds_epi16(sum, _mm256_subs_epu16(size, _mm256_set1_epi16((int16_t)(boundary * UNIT))));
    return _mm256_sign_epi16(sum, x);
}

/* From each rank's soft bits for eight points, in the order of the gains, to their labels. */
INLINE void store_labels(const __m256i soft[3], unsigned axis_bits, struct soft_label *labels)
{
    static const uint8_t label_order[3][16] = {
        {0, 1, 6, 6, 6, 6, 6, 6, 8, 9, 6, 6, 6, 6, 6, 6},
        {0, 2, 1, 3, 6, 6, 6, 6, 8, 10, 9, 11, 6, 6, 6, 6},
        {0, 2, 4, 1, 3, 5, 6, 6, 8, 10, 12, 9, 11, 13, 6, 6},
    };
    /* -128 has no opposite. */
    const __m256i least = _mm256_set1_epi8(-INT8_MAX);
    const __m256i outer = _mm256_max_epi8(_mm256_packs_epi16(soft[0], soft[2]), least);
    const __m256i middle = _mm256_max_epi8(_mm256_packs_epi16(soft[1], _mm256_setzero_si256()), least);
    const __m256i upper = _mm256_unpacklo_epi16(outer, middle);
    const __m256i lower = _mm256_unpackhi_epi16(outer, middle);
    const __m256i order = load_twice(label_order[axis_bits - 1]);
    store256(labels, _mm256_shuffle_epi8(_mm256_unpacklo_epi32(upper, lower), order));
    store256(labels + 4, _mm256_shuffle_epi8(_mm256_unpackhi_epi32(upper, lower), order));
}

INLINE void demap_vector(enum modulation modulation, const cf32 *points, const float *snr,
                         struct soft_label *labels)
{
    const unsigned axis_bits = modulation / 2;
    const __m256 scale = _mm256_set1_ps(UNIT * sqrtf(constellation_energy(modulation)));
    const __m256i gains = load_gains(modulation, snr);
    /* An axis that is exactly zero or far outside the constellation is erased. A NaN fails the tests too. */
    __m256i halves[2];
    __m256i sane[2];
    UNROLLED
    for (size_t i = 0; i < 2; i++) {
        const __m256 values = _mm256_mul_ps(_mm256_loadu_ps((const float *)(points + 4 * i)), scale);
        const __m256 size = _mm256_andnot_ps(_mm256_set1_ps(-0.0F), values);
        const __m256 in_range = _mm256_and_ps(_mm256_cmp_ps(size, _mm256_set1_ps(INT16_MAX), _CMP_LT_OQ),
                                              _mm256_cmp_ps(size, _mm256_setzero_ps(), _CMP_GT_OQ));
        halves[i] = _mm256_cvtps_epi32(_mm256_and_ps(values, in_range));
        sane[i] = _mm256_castps_si256(in_range);
    }
    const __m256i gain = _mm256_and_si256(gains, _mm256_packs_epi32(sane[0], sane[1]));
    __m256i x = _mm256_packs_epi32(halves[0], halves[1]);
    __m256i soft[3] = {0};
    UNROLLED
    for (unsigned bit = 0; bit < axis_bits; bit++) {
        const unsigned bits_left = axis_bits - bit;
        soft[bit] = _mm256_mulhrs_epi16(sign_bit(x, bits_left), gain);
        x = _mm256_sub_epi16(_mm256_set1_epi16((int16_t)(UNIT << (bits_left - 1))), _mm256_abs_epi16(x));
    }
    store_labels(soft, axis_bits, labels);
}

INLINE void demap_all(enum modulation modulation, const cf32 *points, const float *snr, size_t count,
                      struct soft_label *labels)
{
    const size_t rest = count % POINTS_PER_VECTOR;
    const size_t whole = count - rest;
    for (size_t i = 0; i < whole; i += POINTS_PER_VECTOR)
        demap_vector(modulation, points + i, snr + i, labels + i);
    if (rest == 0)
        return;
    cf32 last_points[POINTS_PER_VECTOR] = {0};
    float last_snr[POINTS_PER_VECTOR] = {0};
    memcpy(last_points, points + whole, rest * sizeof *points);
    memcpy(last_snr, snr + whole, rest * sizeof *snr);
    struct soft_label last[POINTS_PER_VECTOR];
    demap_vector(modulation, last_points, last_snr, last);
    memcpy(labels + whole, last, rest * sizeof *labels);
}

void KERNEL(demap)(enum modulation modulation, const cf32 *points, const float *snr, size_t count,
                   struct soft_label *labels)
{
    if (modulation == QPSK)
        demap_all(QPSK, points, snr, count, labels);
    else if (modulation == QAM16)
        demap_all(QAM16, points, snr, count, labels);
    else
        demap_all(QAM64, points, snr, count, labels);
}

INLINE __m128i load_label(const struct soft_label *label)
{
    int64_t bits;
    memcpy(&bits, label, sizeof bits);
    return _mm_cvtsi64_si128(bits);
}

/* Each cell's store runs over into the next cell's place, which is written after it. */
INLINE void collect(const struct cell_span *span, const struct soft_label *first,
                    const struct soft_label *second, int8_t *to)
{
    const size_t cell_bits = (size_t)span->modulation * span->streams;
    const struct arrangement *arrangements = span->version->arrangements;
    const uint8_t *rotations = span->rotations;
    const size_t count = span->count;
    uint32_t tones[MAX_BUFFER_CELLS + VECTOR_CELLS];
    list_tones(span, tones);
    UNROLLED
    for (size_t i = 0; i < count; i++, to += cell_bits) {
        const uint32_t tone = tones[i];
        const struct arrangement *arrangement = &arrangements[rotations[i]];
        __m128i cell = load_label(first + tone);
        if (second)
            cell = _mm_unpacklo_epi64(cell, load_label(second + tone));
        cell = _mm_shuffle_epi8(cell, load128(arrangement->place));
        _mm_storeu_si128((__m128i *)to, _mm_sign_epi8(cell, load128(arrangement->sign)));
    }
    store256(to, _mm256_setzero_si256());
}

/* All ones in each byte whose bit, of 32, is set. */
INLINE __m256i expand_bits(const uint8_t *packed)
{
    const int64_t each = 0x0101010101010101;
    const __m256i bit = _mm256_set1_epi64x((int64_t)0x8040201008040201);
    int32_t bits;
    memcpy(&bits, packed, sizeof bits);
    const __m256i bytes =
        _mm256_shuffle_epi8(_mm256_set1_epi32(bits), _mm256_set_epi64x(3 * each, 2 * each, each, 0));
    return _mm256_cmpeq_epi8(_mm256_and_si256(bytes, bit), bit);
}

void KERNEL(combine)(const struct cell_span *span, const struct soft_label *const labels[MAX_ANTENNAS],
                     int8_t *soft)
{
    /* Back to the start of a byte of scrambling, with zeros. */
    const size_t lead = span->first_bit % 8;
    int8_t received[CTC_MAX_CODED_BITS + CODED_SLACK];
    memset(received, 0, 8);
    if (span->streams == 1)
        collect(span, labels[0], NULL, received + lead);
    else
        collect(span, labels[0], labels[1], received + lead);
    const size_t bits = lead + (size_t)span->count * span->modulation * span->streams;
    soft += span->first_bit - lead;
    const uint8_t *scrambling = span->scrambling + span->first_bit / 8;
    for (size_t i = 0; i < bits; i += 32) {
        const __m256i flip = expand_bits(scrambling + i / 8);
        const __m256i plain = _mm256_sub_epi8(_mm256_xor_si256(load256(received + i), flip), flip);
        store256(soft + i, _mm256_adds_epi8(load256(soft + i), plain));
    }
}
