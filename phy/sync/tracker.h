/*
 * A station's idea of its parent's frame clock and carrier, on its own sample clock and oscillator. A base
 * station's is never updated. Plain values; one thread.
 */
#pragma once

#include "phy/ofdm/ofdm.h"

struct tracker {
    /* The sample at `position` from the start of frame 0 arrives at `time` + `late_samples`. */
    int64_t position, time;
    double late_samples, drift;
    double covariance[2][2];  /* of those two */
    double cfo, cfo_variance; /* in turns a sample */
    unsigned surprises;       /* measurements in a row that were far from the prediction */
};

/* How far a reference symbol was from where it was expected. */
struct sync_error {
    double late_samples, late_variance;
    double cfo, cfo_variance;
};

void tracker_start(struct tracker *tracker, int64_t position, int64_t time, double cfo);
/* Where a position on the frame axis lies. */
struct placement tracker_place(const struct tracker *tracker, int64_t position);
void tracker_update(struct tracker *tracker, const struct geometry *geometry, int64_t position,
                    const struct sync_error *error);
