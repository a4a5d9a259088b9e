/* The faults of one port's analogue parts, as functions of time. Read-only once made; any thread. */
#pragma once

#include "base/rng.h"
#include "radio/air/air.h"
#include "radio/kernels.h"

struct air_frontend {
    cf32 dc;
    bool imbalanced;
    float q_from_i, q_from_q;
    float clip_level;
    float wander_turns; /* scales the real part of `wander` into the LO's phase error */
    struct tones wander;
};

void air_frontend_init(struct air_frontend *frontend, const struct air_port_config *config, unsigned rate_hz,
                       struct rng *rng);
/* Both work in place. */
void air_frontend_send(const struct air_frontend *frontend, int64_t time, cf32 *samples, size_t count);
void air_frontend_receive(const struct air_frontend *frontend, int64_t time, cf32 *samples, size_t count);
