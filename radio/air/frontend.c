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

/* In turns times 2^32. */
static int64_t wander_at(const struct air_frontend *frontend, float sign, int64_t time)
{
    return (int64_t)(sign * frontend->wander_turns * crealf(samples_tones_at(&frontend->wander, time)) *
                     0x1p32F);
}

static void add_phase_noise(const struct air_frontend *frontend, float sign, int64_t time, cf32 *samples,
                            size_t count)
{
    if (frontend->wander_turns == 0)
        return;
    const int64_t end = time + (int64_t)count;
    int64_t knot = time - time % WANDER_KNOT_SAMPLES;
    int64_t phase = wander_at(frontend, sign, knot);
    for (; knot < end; knot += WANDER_KNOT_SAMPLES) {
        const int64_t next = wander_at(frontend, sign, knot + WANDER_KNOT_SAMPLES);
        const int64_t step = (next - phase) / WANDER_KNOT_SAMPLES;
        const int64_t from = MAX(knot, time);
        samples_rotate(samples + (from - time), (uint32_t)(phase + step * (from - knot)), (uint32_t)step,
                       (size_t)(MIN(knot + WANDER_KNOT_SAMPLES, end) - from));
        phase = next;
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
