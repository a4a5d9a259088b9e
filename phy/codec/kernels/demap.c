/* From equalised points to soft bits in a circular buffer. */
#include <math.h>
#include <string.h>

#include "phy/codec/kernels/level.h"

enum { POINTS_PER_VECTOR = 4 };

/* Beyond these, soft bits have long saturated, and products would overflow. */
#define MAX_SNR 1e4F
#define MAX_AMPLITUDE 1e3F

INLINE __m256 magnitude(__m256 x)
{
    return _mm256_andnot_ps(_mm256_set1_ps(-0.0F), x);
}

/* How far x lies outside -limit to limit, with its sign. */
INLINE __m256 excess(__m256 x, float limit)
{
    return _mm256_sub_ps(x, _mm256_min_ps(_mm256_max_ps(x, _mm256_set1_ps(-limit)), _mm256_set1_ps(limit)));
}

/*
 * Points lie at the odd numbers. Max-log is exactly x for a sign bit between two of them, and steeper by x
 * past each further boundary. Each lower bit is the sign bit of the axis folded in two.
 */
INLINE __m256 sign_bit(__m256 x, unsigned bits_left)
{
    __m256 soft = x;
    UNROLLED
    for (unsigned boundary = 2; boundary < 1U << bits_left; boundary += 2)
        soft = _mm256_add_ps(soft, excess(x, (float)boundary));
    return soft;
}

INLINE __m256i demap_vector(enum modulation modulation, const cf32 *points, const float *snr)
{
    static const uint8_t label_order[3][16] = {
        {0, 1, 12, 12, 12, 12, 12, 12, 2, 3, 12, 12, 12, 12, 12, 12},
        {0, 4, 1, 5, 12, 12, 12, 12, 2, 6, 3, 7, 12, 12, 12, 12},
        {0, 4, 8, 1, 5, 9, 12, 12, 2, 6, 10, 3, 7, 11, 12, 12},
    };
    const unsigned axis_bits = modulation / 2;
    const float energy = constellation_energy(modulation);
    const __m128 four = _mm_loadu_ps(snr);
    __m256 gain = _mm256_set_m128(_mm_unpackhi_ps(four, four), _mm_unpacklo_ps(four, four));
    __m256 x = _mm256_mul_ps(_mm256_loadu_ps((const float *)points), _mm256_set1_ps(sqrtf(energy)));

    /* A NaN fails either comparison. */
    const __m256 sane = _mm256_and_ps(_mm256_cmp_ps(magnitude(x), _mm256_set1_ps(MAX_AMPLITUDE), _CMP_LT_OQ),
                                      _mm256_cmp_ps(gain, _mm256_setzero_ps(), _CMP_GT_OQ));
    x = _mm256_and_ps(x, sane);
    gain = _mm256_min_ps(_mm256_and_ps(gain, sane), _mm256_set1_ps(MAX_SNR));
    gain = _mm256_mul_ps(gain, _mm256_set1_ps(4 * SOFT_SCALE / energy));

    __m256i soft[3] = {0};
    UNROLLED
    for (unsigned bit = 0; bit < axis_bits; bit++) {
        const unsigned bits_left = axis_bits - bit;
        soft[bit] = _mm256_cvtps_epi32(_mm256_mul_ps(sign_bit(x, bits_left), gain));
        x = _mm256_sub_ps(_mm256_set1_ps((float)(1U << (bits_left - 1))), magnitude(x));
    }
    const __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(soft[0], soft[1]),
                                             _mm256_packs_epi32(soft[2], _mm256_setzero_si256()));
    /* -128 has no opposite. */
    return _mm256_shuffle_epi8(_mm256_max_epi8(bytes, _mm256_set1_epi8(-INT8_MAX)),
                               load_twice(label_order[axis_bits - 1]));
}

INLINE void demap_all(enum modulation modulation, const cf32 *points, const float *snr, size_t count,
                      struct soft_label *labels)
{
    const size_t rest = count % POINTS_PER_VECTOR;
    const size_t whole = count - rest;
    for (size_t i = 0; i < whole; i += POINTS_PER_VECTOR)
        store256(labels + i, demap_vector(modulation, points + i, snr + i));
    if (rest == 0)
        return;
    cf32 last_points[POINTS_PER_VECTOR] = {0};
    float last_snr[POINTS_PER_VECTOR] = {0};
    memcpy(last_points, points + whole, rest * sizeof *points);
    memcpy(last_snr, snr + whole, rest * sizeof *snr);
    const __m256i last = demap_vector(modulation, last_points, last_snr);
    memcpy(labels + whole, &last, rest * sizeof *labels);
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
INLINE void collect(struct cell_span span, const struct soft_label *first, const struct soft_label *second,
                    int8_t *to)
{
    for (size_t i = 0; i < span.count; i++, to += span.cell_bits) {
        const struct arrangement *arrangement = &span.arrangements[span.rotations[i]];
        __m128i cell = load_label(first + span.tones[i]);
        if (second)
            cell = _mm_unpacklo_epi64(cell, load_label(second + span.tones[i]));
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
    int8_t received[CTC_MAX_CODED_BITS + CODED_SLACK];
    if (span->streams == 1)
        collect(*span, labels[0], NULL, received);
    else
        collect(*span, labels[0], labels[1], received);
    const size_t bits = (size_t)span->count * span->cell_bits;
    const uint8_t *scrambling = span->scrambling;
    for (size_t i = 0; i < bits; i += 32) {
        const __m256i flip = expand_bits(scrambling + i / 8);
        const __m256i plain = _mm256_sub_epi8(_mm256_xor_si256(load256(received + i), flip), flip);
        store256(soft + i, _mm256_adds_epi8(load256(soft + i), plain));
    }
}
