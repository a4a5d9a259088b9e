/* The channel between two ports, as a function of time. The air owns it; any threads may carry at once. */
#pragma once

#include "radio/air/air.h"
#include "radio/air/emission.h"
#include "radio/kernels.h"

enum {
    AIR_BLOCK = SAMPLES_BLOCK,
    AIR_FILTER_TAPS = 20,
    AIR_FILTER_PHASES = 512,
    AIR_MAX_ECHOES = 6,
    AIR_MAX_RATE_HZ = 61440000,
    AIR_MAX_RESPONSE = 256, /* taps of the longest channel at the highest rate */
};

/* Row p interpolates at p / AIR_FILTER_PHASES of a sample past tap AIR_FILTER_TAPS / 2 - 1. */
struct air_interpolator {
    float rows[AIR_FILTER_PHASES + 1][AIR_FILTER_TAPS];
};

struct air_gain {
    int64_t air_time;
    float amplitude;
};

/* Indexed by carrier, antenna at end 0, antenna at end 1 and echo. */
struct air_fading {
    struct tones tones[MAX_CARRIERS][MAX_ANTENNAS][MAX_ANTENNAS][AIR_MAX_ECHOES];
};

struct air_link {
    const struct air_config *air;
    const struct air_interpolator *interpolator; /* needed if `filtered` */
    unsigned port[2];
    double clock_error[2];                /* of each end: ppm / 1e6 */
    uint64_t phase_step[2][MAX_CARRIERS]; /* the frequency offset heard at each end */
    bool filtered;                        /* false when the delay is a constant whole number of samples */
    unsigned update_samples;              /* the channel is constant for this long; divides AIR_BLOCK */
    unsigned echoes;
    double delay_samples[AIR_MAX_ECHOES];
    float echo_amplitude[AIR_MAX_ECHOES];
    struct air_fading *fading; /* NULL for AWGN */
    struct air_gain *gains;    /* in order of time */
    size_t gain_count;
};

/* Part of one aligned block of a receiver's time. */
struct air_window {
    unsigned end; /* of the link that listens: 0 or 1 */
    unsigned carrier;
    int64_t time;
    size_t count;
    cf32 *samples[MAX_ANTENNAS];
};

/* NULL when memory runs out. Release it with free. */
struct air_interpolator *air_interpolator_create(void);

/* Takes a link with only `air`, `port` and `clock_error` set. False when memory runs out; free it anyway. */
bool air_link_init(struct air_link *link, const struct air_link_config *config);
void air_link_free(struct air_link *link);
/* False when memory runs out. */
bool air_link_set_snr(struct air_link *link, int64_t air_time, double snr_db);
/* How far behind a listener's time any link may read its sender. */
size_t air_link_history(unsigned rate_hz);

/* Adds what arrives from the other end's emission. */
void air_link_carry(const struct air_link *link, const struct air_emission *emission,
                    const struct air_window *window);
