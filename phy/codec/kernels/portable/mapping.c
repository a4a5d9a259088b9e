/* From a circular buffer to points and back, in plain C. */
#include <math.h>
#include <stdlib.h>

#include "base/util.h"
#include "phy/codec/kernels/level.h"

/* At least 17 bits from that one on. */
static unsigned peek(const uint8_t *packed, size_t bit)
{
    const uint8_t *bytes = packed + bit / 8;
    return (bytes[0] | (unsigned)bytes[1] << 8 | (unsigned)bytes[2] << 16) >> bit % 8;
}

void KERNEL(arrange)(const struct cell_span *span, const uint8_t *coded, uint16_t *by_tone)
{
    const unsigned cell_bits = span->modulation * span->streams;
    struct stride walk = span->tones;
    for (size_t i = 0, bit = span->first_bit; i < span->count; i++, bit += cell_bits) {
        const unsigned cell = (peek(coded, bit) ^ peek(span->scrambling, bit)) & ((1U << cell_bits) - 1);
        const unsigned turn = span->version->wrapped_rotations[span->rotations[i]];
        const unsigned rotated = cell << turn | cell >> (cell_bits - turn);
        unsigned labels = 0;
        for (unsigned digit = 0; digit < MAX_CELL_DIGITS; digit++)
            labels |= span->version->labels[digit][(rotated >> digit * DIGIT_BITS) % (1 << DIGIT_BITS)];
        by_tone[stride_next(&walk)] = (uint16_t)labels;
    }
}

void KERNEL(map)(enum modulation modulation, const uint16_t *labels, unsigned stream, size_t count,
                 cf32 *points)
{
    const float *amplitudes = constellation_amplitudes(modulation);
    for (size_t i = 0; i < count; i++)
        points[i] = constellation_point(amplitudes, modulation, labels[i] >> 8 * stream);
}

/* For 0 to 2^22. Adding 2^23 pushes the fraction out, which rounds as the vector conversions do. */
static int round_size(float size)
{
    const float whole = size + 0x1p23F;
    return (int)(whole - 0x1p23F);
}

/*
 * Max-log is exactly x for a sign bit between the two inner points, and steeper by x past each further
 * boundary. Each lower bit is the sign bit of the axis folded in two.
 */
INLINE void demap_axis(float axis, int gain, unsigned axis_bits, int8_t *soft)
{
    const bool sane = fabsf(axis) < INT16_MAX && axis != 0;
    int x = sane ? round_size(fabsf(axis)) * (1 - 2 * (axis < 0)) : 0;
    UNROLLED
    for (unsigned bit = 0; bit < axis_bits; bit++) {
        const int levels = 1 << (axis_bits - bit);
        int sum = 0;
        for (int boundary = 0; boundary < levels; boundary += 2)
            sum += MAX(abs(x) - boundary * DEMAP_UNIT, 0);
        const int product = (MIN(sum, INT16_MAX) * (1 - 2 * (x < 0)) * gain * sane + (1 << 14)) >> 15;
        soft[bit] = (int8_t)CLAMP(product, -INT8_MAX, INT8_MAX);
        x = levels / 2 * DEMAP_UNIT - abs(x);
    }
}

INLINE void demap_all(enum modulation modulation, const cf32 *points, const float *snr, size_t count,
                      struct soft_label *labels)
{
    const float scale = DEMAP_UNIT * sqrtf(constellation_energy(modulation));
    for (size_t i = 0; i < count; i++) {
        const float exact = snr[i] * demap_gain(modulation);
        const int gain = exact > 0 ? round_size(MIN(exact, INT16_MAX)) : 0;
        demap_axis(crealf(points[i]) * scale, gain, modulation / 2, labels[i].bits);
        demap_axis(cimagf(points[i]) * scale, gain, modulation / 2, labels[i].bits + modulation / 2);
    }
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

void KERNEL(combine)(const struct cell_span *span, const struct soft_label *const labels[MAX_ANTENNAS],
                     int8_t *restrict soft)
{
    const unsigned cell_bits = span->modulation * span->streams;
    struct stride walk = span->tones;
    for (size_t i = 0, bit = span->first_bit; i < span->count; i++, bit += cell_bits) {
        const struct arrangement *arrangement = &span->version->arrangements[span->rotations[i]];
        const uint32_t tone = stride_next(&walk);
        const unsigned flips = peek(span->scrambling, bit);
        for (unsigned k = 0; k < cell_bits; k++) {
            const unsigned place = arrangement->place[k];
            const int sign = arrangement->sign[k] * (1 - 2 * (int)(flips >> k & 1));
            const int sum = soft[bit + k] + sign * labels[place / 8][tone].bits[place % 8];
            soft[bit + k] = (int8_t)CLAMP(sum, INT8_MIN, INT8_MAX);
        }
    }
}
