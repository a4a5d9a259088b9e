#include "radio/air/frontend.h"

#include "base/util.h"

enum { WANDER_KNOT_SAMPLES = 32 }; /* the phase error is linear between knots */
#define WANDER_CORNER_HZ 10e3      /* its spectrum is flat up to here, then falls by 20 dB a decade */
#define WANDER_COVERED 0.9         /* the share of that spectrum that the tones are drawn from */

void air_frontend_init(struct air_frontend *frontend, const struct air_port_config *config, unsigned rate_hz,
                       struct rng *rng)
{
    const double q_gain = pow(10, config->iq_gain_db / 20);
    const double skew = config->iq_phase_deg * M_PI / 180;
    *frontend = (struct air_frontend){
        .dc = (cf32)(config->dc_offset * cexp(I * 2 * M_PI * rng_uniform(rng))),
        .imbalanced = config->iq_gain_db != 0 || config->iq_phase_deg != 0,
        .q_from_i = (float)(q_gain * sin(skew)),
        .q_from_q = (float)(q_gain * cos(skew)),
        .clip_level = (float)config->clip_level,
        .wander_turns = (float)(M_SQRT2 * config->phase_noise_deg / 360),
    };
    for (unsigned i = 0; i < SAMPLES_TONES; i++) {
        const double quantile = WANDER_COVERED * (i + rng_uniform(rng)) / SAMPLES_TONES;
        frontend->wander.step[i] = samples_phase_step(WANDER_CORNER_HZ * tan(M_PI_2 * quantile), rate_hz);
        frontend->wander.phase[i] = rng_next(rng);
    }
}

/* Whole blocks, so that each sample's phase is the same however the time is cut up. */
RADIO_WIDE static void wander_over(const struct air_frontend *frontend, float sign, int64_t block,
                                   uint32_t turns[SAMPLES_BLOCK])
{
    float knots[SAMPLES_KNOTS];
    samples_tones_along(&frontend->wander, block, WANDER_KNOT_SAMPLES, knots);
    const float scale = sign * frontend->wander_turns * 0x1p32F;
    for (size_t knot = 0; knot < SAMPLES_BLOCK / WANDER_KNOT_SAMPLES; knot++) {
        const int64_t phase = (int64_t)(scale * knots[knot]);
        const int64_t step = ((int64_t)(scale * knots[knot + 1]) - phase) / WANDER_KNOT_SAMPLES;
        for (uint32_t i = 0; i < WANDER_KNOT_SAMPLES; i++)
            turns[knot * WANDER_KNOT_SAMPLES + i] = (uint32_t)phase + i * (uint32_t)step;
    }
}

static void add_phase_noise(const struct air_frontend *frontend, float sign, int64_t time, cf32 *samples,
                            size_t count)
{
    for (size_t done = 0, part; frontend->wander_turns != 0 && done < count; done += part) {
        const size_t skip = ((size_t)time + done) % SAMPLES_BLOCK;
        part = MIN(count - done, SAMPLES_BLOCK - skip);
        _Alignas(64) uint32_t turns[SAMPLES_BLOCK];
        wander_over(frontend, sign, time + (int64_t)done - (int64_t)skip, turns);
        samples_rotate(samples + done, turns + skip, part);
    }
}

RADIO_VECTORISED static void unbalance(float *parts, float q_from_i, float q_from_q, cf32 dc, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const float re = parts[2 * i];
        parts[2 * i] = re + crealf(dc);
        parts[2 * i + 1] = q_from_i * re + q_from_q * parts[2 * i + 1] + cimagf(dc);
    }
}

void air_frontend_send(const struct air_frontend *frontend, int64_t time, cf32 *samples, size_t count)
{
    if (frontend->clip_level > 0)
        samples_clip(samples, frontend->clip_level, count);
    if (frontend->imbalanced)
        unbalance((float *)samples, frontend->q_from_i, frontend->q_from_q, 0, count);
    add_phase_noise(frontend, 1, time, samples, count);
}

void air_frontend_receive(const struct air_frontend *frontend, int64_t time, cf32 *samples, size_t count)
{
    add_phase_noise(frontend, -1, time, samples, count);
    if (frontend->imbalanced || frontend->dc != 0)
        unbalance((float *)samples, frontend->q_from_i, frontend->q_from_q, frontend->dc, count);
    if (frontend->clip_level > 0)
        samples_clip(samples, frontend->clip_level, count);
}
