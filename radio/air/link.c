/* Sets links up. carry.c runs them. */
#include "radio/air/link.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#include "base/rng.h"
#include "base/util.h"

#define LIGHT_M_PER_S 299792458.0
#define FILTER_STOPBAND_DB 52.0F
/* Holding a fading channel still for this share of a Doppler period leaves an error 44 dB down. */
#define DOPPLER_TURNS_PER_UPDATE 0.005

enum { MIN_UPDATE_SAMPLES = 64 };

/* The last two are channels B (outdoor to indoor and pedestrian) and A (vehicular) of ITU-R M.1225. */
static const struct profile {
    unsigned echoes;
    double delay_ns[AIR_MAX_ECHOES];
    float power_db[AIR_MAX_ECHOES];
} profiles[] = {
    [AIR_AWGN] = {1, {0}, {0}},
    [AIR_PED_B] = {6, {0, 200, 800, 1200, 2300, 3700}, {0, -0.9F, -4.9F, -8, -7.8F, -23.9F}},
    [AIR_VEH_A] = {6, {0, 310, 710, 1090, 1730, 2510}, {0, -1, -9, -10, -15, -20}},
};

struct air_interpolator *air_interpolator_create(void)
{
    enum { LENGTH = AIR_FILTER_TAPS * AIR_FILTER_PHASES + 1 };
    float prototype[LENGTH];
    struct air_interpolator *interpolator = malloc(sizeof *interpolator);
    if (!interpolator)
        return NULL;
    liquid_firdes_kaiser(LENGTH, 0.5F / AIR_FILTER_PHASES, FILTER_STOPBAND_DB, 0, prototype);
    for (size_t phase = 0; phase <= AIR_FILTER_PHASES; phase++) {
        for (size_t tap = 0; tap < AIR_FILTER_TAPS; tap++)
            interpolator->rows[phase][tap] = prototype[(tap + 1) * AIR_FILTER_PHASES - phase];
    }
    return interpolator;
}

static void set_echoes(struct air_link *link, const struct air_link_config *config)
{
    const struct profile *profile = &profiles[config->channel];
    float total = 0;
    for (unsigned echo = 0; echo < profile->echoes; echo++)
        total += db_to_power(profile->power_db[echo]);
    link->echoes = profile->echoes;
    for (unsigned echo = 0; echo < profile->echoes; echo++) {
        const double delay_s = config->distance_m / LIGHT_M_PER_S + profile->delay_ns[echo] * 1e-9;
        link->delay_samples[echo] = delay_s * link->air->rate_hz;
        link->echo_amplitude[echo] = sqrtf(db_to_power(profile->power_db[echo]) / total);
    }
}

static void set_offsets(struct air_link *link, double cfo_hz)
{
    const struct air_config *air = link->air;
    for (unsigned carrier = 0; carrier < air->carriers; carrier++) {
        const double frequency_hz = air->frequency_hz[carrier];
        const double at_end_1_hz = cfo_hz * frequency_hz / air->frequency_hz[0] +
                                   (link->clock_error[0] - link->clock_error[1]) * frequency_hz;
        link->phase_step[1][carrier] = samples_phase_step(at_end_1_hz, air->rate_hz);
        link->phase_step[0][carrier] = samples_phase_step(-at_end_1_hz, air->rate_hz);
    }
}

/* Clarke's model: one ray from each of SAMPLES_TONES sectors. Half a circle gives every shift once. */
static void draw_rays(struct tones *tones, double doppler_hz, unsigned rate_hz, struct rng *rng)
{
    for (unsigned ray = 0; ray < SAMPLES_TONES; ray++) {
        const double angle = M_PI * (ray + rng_uniform(rng)) / SAMPLES_TONES;
        tones->step[ray] = samples_phase_step(doppler_hz * cos(angle), rate_hz);
        tones->phase[ray] = rng_next(rng);
    }
}

static void set_fading(struct air_link *link, double speed_kmh)
{
    const struct air_config *air = link->air;
    struct rng rng = rng_seeded(air->seed, (uint64_t)(link->port[0] + 1) << 32 | link->port[1]);
    for (unsigned carrier = 0; carrier < air->carriers; carrier++) {
        const double doppler_hz = speed_kmh / 3.6 / LIGHT_M_PER_S * air->frequency_hz[carrier];
        while (link->update_samples > MIN_UPDATE_SAMPLES &&
               doppler_hz * link->update_samples / air->rate_hz > DOPPLER_TURNS_PER_UPDATE)
            link->update_samples /= 2;
        for (unsigned pair = 0; pair < air->antennas * air->antennas; pair++) {
            struct tones *echoes = link->fading->tones[carrier][pair / air->antennas][pair % air->antennas];
            for (unsigned echo = 0; echo < link->echoes; echo++)
                draw_rays(&echoes[echo], doppler_hz, air->rate_hz, &rng);
        }
    }
}

bool air_link_init(struct air_link *link, const struct air_link_config *config)
{
    set_echoes(link, config);
    set_offsets(link, config->cfo_hz);
    link->update_samples = AIR_BLOCK;
    link->filtered = link->echoes > 1 || link->clock_error[0] != link->clock_error[1] ||
                     fabs(remainder(link->delay_samples[0], 1.0)) > 0.5 / AIR_FILTER_PHASES;
    if (config->channel != AIR_AWGN) {
        link->fading = calloc(1, sizeof *link->fading);
        if (!link->fading)
            return false;
        set_fading(link, config->speed_kmh);
    }
    return air_link_set_snr(link, 0, config->snr_db);
}

void air_link_free(struct air_link *link)
{
    free(link->fading);
    free(link->gains);
}

bool air_link_set_snr(struct air_link *link, int64_t air_time, double snr_db)
{
    struct air_gain *gains = realloc(link->gains, (link->gain_count + 1) * sizeof *gains);
    if (!gains)
        return false;
    size_t place = link->gain_count;
    while (place > 0 && gains[place - 1].air_time > air_time)
        place--;
    memmove(gains + place + 1, gains + place, (link->gain_count - place) * sizeof *gains);
    /* The noise covers the whole band, and the signal only its occupied share. */
    const double received_rms = AIR_NOISE_RMS * sqrt(pow(10, snr_db / 10) * link->air->occupied);
    gains[place] = (struct air_gain){air_time, (float)(received_rms / NOMINAL_RMS)};
    link->gains = gains;
    link->gain_count++;
    return true;
}

size_t air_link_history(unsigned rate_hz)
{
    return (size_t)(AIR_MAX_DISTANCE_M / LIGHT_M_PER_S * rate_hz) + AIR_MAX_RESPONSE;
}
