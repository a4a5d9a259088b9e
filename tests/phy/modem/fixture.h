/* What the modem's tests share: a rig that fails the test on any fault, and signals to put in plans. */
#pragma once

#include "tests/support/test.h"

#include "base/rng.h"
#include "base/util.h"
#include "bench/modem/rig.h"

enum { BASE, MOBILE, JOIN_FRAMES = 12, FIRST_FRAME = JOIN_FRAMES + 2 };

#define assert_near(value, expected, tolerance)                                                       \
    do {                                                                                              \
        const double got = (value);                                                                   \
        if (!(fabs(got - (expected)) <= (tolerance)))                                                 \
            fail_msg("%s is %g, not %g +- %g", #value, got, (double)(expected), (double)(tolerance)); \
    } while (0)

void start(struct rig *rig, const struct rig_setup *setup);
/* A base station of cell 0 and a mobile that has followed it up to FIRST_FRAME. */
void start_pair(struct rig *rig, struct cell_config cell, struct air_link_config link);
/* Station 0 is the base station, and all others are its mobiles; otherwise as start_pair. */
void start_star(struct rig *rig, const struct rig_setup *setup);
/* The base station sends a frame's preamble, and all others follow it. */
void follow(struct rig *rig, int64_t frame);
void set_snr(struct rig *rig, unsigned a, unsigned b, int64_t t, double snr_db);
struct cell_config fdd_cell(unsigned bandwidth_khz, unsigned antennas);
int64_t subframe(const struct rig *rig, int64_t frame, enum direction direction, unsigned nth);

/* A burst that starts in subframe t, as large as fits at `rate`. Its payload is to be given. */
struct signal burst_signal(const struct rig *rig, int64_t t, enum direction direction,
                           struct allocation allocation, enum modulation modulation, unsigned streams,
                           double rate);
/* Sends a coded signal with a payload that follows from `seed`, in all its subframes. */
void send_seeded(struct rig *rig, unsigned from, int64_t t, struct signal signal, uint64_t seed);
/* Listens for what send_seeded sent. A CRC that passes on another payload fails the test. */
struct signal_result hear_seeded(struct rig *rig, unsigned to, int64_t t, struct signal signal,
                                 uint64_t seed);
/* Both. The seed is t. */
struct signal_result carry(struct rig *rig, unsigned from, unsigned to, int64_t t, struct signal signal);
