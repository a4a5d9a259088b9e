/* Compiled once for each CPU level, with DSP_LANES and the table's name DSP_TABLE. */
#include "phy/dsp/dsp.h"

#include "phy/dsp/lanes.h"

#define WILDEST_SAMPLE 64.0F
#define LEAST_GAIN 1e-20F
#define LEAST_SNR 1e-6F

struct oscillator {
    struct pairs phasor, step;
};

LANE_INLINE struct oscillator oscillator_start(struct dsp_ramp ramp)
{
    static const float lane_bits[4][16] = {
        {0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1},
        {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1},
        {0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1, 1, 1},
        {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1},
    };
    struct pairs phasor = pairs_all(ramp.gain * dsp_phasor(ramp.turns));
    cf32 step = dsp_phasor(ramp.step);
    for (unsigned bit = 0; 1U << bit != DSP_LANES; bit++, step *= step) {
        const struct pairs change = pairs_scale(pairs_all(step - 1), lanes_load(lane_bits[bit], DSP_LANES));
        phasor = pairs_add(phasor, pairs_multiply(phasor, change));
    }
    /* Squaring has multiplied the step's rounding error, which a long run would multiply again. */
    return (struct oscillator){phasor, pairs_all(dsp_phasor(ramp.step * DSP_LANES))};
}

LANE_INLINE struct pairs oscillator_mix(struct oscillator *oscillator, struct pairs value)
{
    value = pairs_multiply(value, oscillator->phasor);
    oscillator->phasor = pairs_multiply(oscillator->phasor, oscillator->step);
    return value;
}

static void rotate(cf32 *out, const cf32 *in, size_t count, struct dsp_ramp ramp)
{
    struct oscillator oscillator = oscillator_start(ramp);
    EACH_VECTOR(count, pairs_store(out + i, left, oscillator_mix(&oscillator, pairs_load(in + i, left))););
}

LANE_INLINE struct pairs tame(const cf32 *in, ptrdiff_t left, cf32 dc)
{
    static const float ones[16] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    const struct pairs raw = pairs_load(in, left);
    const lanes limit = lanes_load(ones, left) * (WILDEST_SAMPLE * WILDEST_SAMPLE);
    const lanes power = pairs_power(raw);
    return (struct pairs){lanes_if_less(power, limit, raw.re - crealf(dc)),
                          lanes_if_less(power, limit, raw.im - cimagf(dc))};
}

static struct dsp_moments take(cf32 *out, const cf32 *in, size_t count, cf32 dc, struct dsp_ramp ramp)
{
    struct oscillator oscillator = oscillator_start(ramp);
    struct pairs sum = pairs_all(0);
    lanes energy = lanes_all(0);
    EACH_VECTOR(count, {
        const struct pairs value = tame(in + i, left, dc);
        sum = pairs_add(sum, value);
        energy += pairs_power(value);
        pairs_store(out + i, left, oscillator_mix(&oscillator, value));
    });
    return (struct dsp_moments){pairs_sum(sum), lanes_sum(energy)};
}

static void scale(cf32 *out, const cf32 *in, size_t count, float gain)
{
    EACH_VECTOR(2 * count,
                lanes_store((float *)out + i, left, lanes_load((const float *)in + i, left) * gain););
}

static void add(cf32 *out, const cf32 *a, const cf32 *b, size_t count, cf32 gain)
{
    EACH_VECTOR(count, {
        const struct pairs scaled = pairs_multiply(pairs_load(b + i, left), pairs_all(gain));
        pairs_store(out + i, left, pairs_add(pairs_load(a + i, left), scaled));
    });
}

static void multiply(cf32 *out, const cf32 *a, const cf32 *b, size_t count)
{
    EACH_VECTOR(
        count, pairs_store(out + i, left, pairs_multiply(pairs_load(a + i, left), pairs_load(b + i, left))););
}

static void despread(cf32 *out, const cf32 *a, const cf32 *b, size_t count)
{
    EACH_VECTOR(
        count, pairs_store(out + i, left, pairs_despread(pairs_load(a + i, left), pairs_load(b + i, left))););
}

static cf32 correlate(const cf32 *a, const cf32 *b, size_t count)
{
    struct pairs sum = pairs_all(0);
    EACH_VECTOR(count,
                sum = pairs_add(sum, pairs_despread(pairs_load(a + i, left), pairs_load(b + i, left))););
    return pairs_sum(sum);
}

static float energy(const cf32 *in, size_t count)
{
    lanes sum = lanes_all(0);
    EACH_VECTOR(count, sum += pairs_power(pairs_load(in + i, left)););
    return lanes_sum(sum);
}

static struct dsp_peak powers(float *out, const cf32 *in, size_t count, bool accumulate)
{
    lanes highest = lanes_all(0);
    lanes total = lanes_all(0);
    EACH_VECTOR(count, {
        lanes power = pairs_power(pairs_load(in + i, left));
        if (accumulate)
            power += lanes_load(out + i, left);
        lanes_store(out + i, left, power);
        highest = lanes_max(highest, power);
        total += power;
    });
    float each[DSP_LANES];
    lanes_store(each, DSP_LANES, highest);
    struct dsp_peak peak = {0, lanes_sum(total)};
    for (unsigned lane = 0; lane < DSP_LANES; lane++)
        peak.highest = each[lane] > peak.highest ? each[lane] : peak.highest;
    return peak;
}

static float mean_below(const float *in, size_t count, float limit)
{
    lanes total = lanes_all(0);
    lanes above = lanes_all(0);
    EACH_VECTOR(count, {
        const lanes power = lanes_load(in + i, left);
        total += power - lanes_if_less(lanes_all(limit), power, power);
        above += lanes_if_less(lanes_all(limit), power, lanes_all(1));
    });
    const float below = (float)count - lanes_sum(above);
    return below > 0 ? lanes_sum(total) / below : limit;
}

static void keep_above(cf32 *values, const float *in, size_t count, float limit, float gain)
{
    EACH_VECTOR(count, {
        const lanes kept = lanes_if_less(lanes_all(limit), lanes_load(in + i, left), lanes_all(gain));
        pairs_store(values + i, left, pairs_scale(pairs_load(values + i, left), kept));
    });
}

static void combine(cf32 *out, size_t count, const cf32 *weights, size_t rows, const float *matrix,
                    size_t stride)
{
    EACH_VECTOR(count, {
        struct pairs sum = pairs_all(0);
        for (size_t row = 0; row < rows; row++)
            sum = pairs_add(
                sum, pairs_scale(pairs_all(weights[row]), lanes_load(matrix + row * stride + i, left)));
        pairs_store(out + i, left, sum);
    });
}

LANE_INLINE struct pairs channel_at(const struct dsp_tones *tones, unsigned antenna, unsigned stream,
                                    size_t i, ptrdiff_t left)
{
    const struct pairs slope = pairs_load(tones->slope[antenna][stream] + i, left);
    return pairs_add(pairs_load(tones->mean[antenna][stream] + i, left),
                     pairs_scale(slope, lanes_all(tones->time)));
}

LANE_INLINE void combine_antennas(const struct dsp_tones *tones, size_t i, ptrdiff_t left)
{
    struct pairs matched = pairs_all(0);
    lanes gain = lanes_all(LEAST_GAIN);
    for (unsigned antenna = 0; antenna < tones->antennas; antenna++) {
        const struct pairs channel = channel_at(tones, antenna, 0, i, left);
        matched = pairs_add(matched, pairs_despread(pairs_load(tones->received[antenna] + i, left), channel));
        gain += pairs_power(channel);
    }
    pairs_store(tones->points[0] + i, left, pairs_scale(matched, 1.0F / gain));
    lanes_store(tones->snr[0] + i, left, gain * lanes_load(tones->inverse_noise + i, left));
}

static void equalise_one(const struct dsp_tones *tones)
{
    const struct dsp_tones local = *tones;
    EACH_VECTOR(local.count, combine_antennas(&local, i, left););
}

/*
 * With G = H'H / noise and z = H'y / noise, stream s has an SNR of G[s][s] - |G[s][o]|^2 / (G[o][o] + 1)
 * beside the other stream o, and its point is z[s] - G[s][o] z[o] / (G[o][o] + 1), divided by that SNR.
 */
LANE_INLINE void separate_streams(const struct dsp_tones *tones, size_t i, ptrdiff_t left)
{
    const lanes inverse_noise = lanes_load(tones->inverse_noise + i, left);
    struct pairs matched[2] = {pairs_all(0), pairs_all(0)};
    lanes gain[2] = {lanes_all(0), lanes_all(0)};
    struct pairs cross = pairs_all(0);
#pragma GCC unroll 2
    for (unsigned antenna = 0; antenna < 2; antenna++) {
        const struct pairs received = pairs_load(tones->received[antenna] + i, left);
        const struct pairs first = channel_at(tones, antenna, 0, i, left);
        const struct pairs second = channel_at(tones, antenna, 1, i, left);
        matched[0] = pairs_add(matched[0], pairs_despread(received, first));
        matched[1] = pairs_add(matched[1], pairs_despread(received, second));
        gain[0] += pairs_power(first);
        gain[1] += pairs_power(second);
        cross = pairs_add(cross, pairs_despread(second, first));
    }
    cross = pairs_scale(cross, inverse_noise);
#pragma GCC unroll 2
    for (unsigned s = 0; s < 2; s++) {
        const lanes share = 1.0F / (gain[!s] * inverse_noise + 1.0F);
        const lanes snr =
            lanes_max(gain[s] * inverse_noise - pairs_power(cross) * share, lanes_all(LEAST_SNR));
        const struct pairs leak = pairs_scale(pairs_multiply(cross, matched[!s]), -share);
        pairs_store(tones->points[s] + i, left,
                    pairs_scale(pairs_add(matched[s], leak), inverse_noise / snr));
        lanes_store(tones->snr[s] + i, left, snr);
        cross.im = -cross.im;
    }
}

static void equalise_two(const struct dsp_tones *tones)
{
    const struct dsp_tones local = *tones;
    EACH_VECTOR(local.count, separate_streams(&local, i, left););
}

const struct dsp DSP_TABLE = {
    .rotate = rotate,
    .take = take,
    .scale = scale,
    .add = add,
    .multiply = multiply,
    .despread = despread,
    .correlate = correlate,
    .energy = energy,
    .powers = powers,
    .mean_below = mean_below,
    .keep_above = keep_above,
    .combine = combine,
    .equalise = {equalise_one, equalise_two},
};
