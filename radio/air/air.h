/*
 * The virtual air: sums every linked transmitter into each receiver through delay, gain, fading, frequency
 * offset and noise. What a port hears depends only on the seed, on what was sent and on the time.
 *
 * Times are sample counts from 0. Each port has a clock of its own, which equals air time unless its
 * oscillator has an error (see air_port_time).
 *
 * One thread builds the air. After that it is stepped without locks: in each step, any threads read
 * different ports up to the same air time T and write those ports' future samples, with a barrier between
 * steps. Whatever starts before T + air_lead() must have been written in an earlier step. For threads that
 * run freely, see radio/air/hub.h. Reading and writing never allocate or block.
 */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "base/samples.h"

enum { AIR_MAX_PORTS = 512, AIR_TURNAROUND_US = 20, AIR_MAX_DISTANCE_M = 100000 };

/* The noise at every receive antenna. A 45 dB link arrives at about NOMINAL_RMS. */
#define AIR_NOISE_RMS 0.0007F

struct air_config {
    unsigned rate_hz;
    unsigned antennas;
    unsigned carriers; /* 1 for TDD, 2 for FDD */
    double frequency_hz[MAX_CARRIERS];
    double occupied; /* the share of the sample rate that a full signal's subcarriers cover */
    uint64_t seed;
    size_t max_step;  /* the most air time that one step covers */
    size_t max_ahead; /* how far past what a port has read its writes may end; sets the memory a port takes */
};

/* Zeros give an ideal radio. All but the DC offset act on both sending and receiving. */
struct air_port_config {
    char name[NAME_SIZE];
    double ppm;             /* oscillator error, of the carriers and the sample clock alike */
    double dc_offset;       /* magnitude added to received samples; full scale is 1 */
    double iq_gain_db;      /* Q over I */
    double iq_phase_deg;    /* departure from quadrature */
    double phase_noise_deg; /* RMS */
    double clip_level;      /* I and Q are each limited to this; full scale is 1; 0: no limit */
};

enum air_channel { AIR_AWGN, AIR_PED_B, AIR_VEH_A };

struct air_link_config {
    char a[NAME_SIZE], b[NAME_SIZE];
    double snr_db; /* Es/N0 per occupied subcarrier, at each receive antenna, of a sender at NOMINAL_RMS */
    enum air_channel channel;
    double speed_kmh;
    double distance_m; /* sets the delay only */
    double cfo_hz;     /* b hears a this much too high on carrier 0, and a hears b this much too low */
};

/* Where received samples go, by carrier and antenna. A NULL channel is skipped. */
struct rx_buffers {
    cf32 *samples[MAX_CARRIERS][MAX_ANTENNAS];
};

enum air_write_result {
    AIR_WRITTEN,
    AIR_LATE,     /* it starts before the end of what the port has read, or has written on that carrier */
    AIR_TOO_EARLY /* it ends beyond max_ahead, or too many separate bursts are waiting */
};

struct air;

/* NULL on failure. */
struct air *air_create(const struct air_config *config, struct error *error);
void air_destroy(struct air *air);
/* Ports are numbered from 0 in the order added. */
bool air_add_port(struct air *air, const struct air_port_config *config, struct error *error);
/* Joins two ports, both ways. Pairs with no link do not hear each other. */
bool air_add_link(struct air *air, const struct air_link_config *config, struct error *error);
/* Gives a link another SNR from an air time on. Call it while building, or between steps. */
bool air_set_snr(struct air *air, const char *a, const char *b, int64_t air_time, double snr_db,
                 struct error *error);

const struct air_config *air_get_config(const struct air *air);
/* The number of a port, or -1. */
int air_find_port(const struct air *air, const char *name);
/* How far past the end of a read the air looks: a turnaround, and half of an interpolation filter. */
unsigned air_lead(unsigned rate_hz);
/* What a port's clock shows at an air time. A step to air time T reads each port up to this. */
int64_t air_port_time(const struct air *air, unsigned port, int64_t air_time);
/* The inverse, to within a sample. */
int64_t air_time_at_port(const struct air *air, unsigned port, int64_t port_time);

/*
 * What a port hears from `time` on its own clock. While it sends on a carrier, and for AIR_TURNAROUND_US
 * either side, it hears only noise there.
 */
void air_read(struct air *air, unsigned port, int64_t time, size_t count, const struct rx_buffers *buffers);
/* Copies a span in, or drops it whole. Write a carrier's spans in order of time. A NULL antenna is silent. */
enum air_write_result air_write(struct air *air, unsigned port, unsigned carrier, const struct tx_span *span);
/* For a station that stops or starts at `time`: skips its reading to then and takes back later writes. */
void air_reset_port(struct air *air, unsigned port, int64_t time);
