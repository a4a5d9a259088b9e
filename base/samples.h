/* Baseband samples as the PHY and the radios exchange them. Full scale is 1. */
#pragma once

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

#include "base/cell.h"

typedef float complex cf32;

enum { MAX_CARRIERS = 2 }; /* 0 is the DL or the TDD carrier, 1 the UL in FDD */

/* The RMS, summed in power over antennas, of a signal that fills every PRU at nominal power. */
#define NOMINAL_RMS 0.125F

/* Samples to send from a device time on. The producer owns the memory. */
struct tx_span {
    int64_t time;
    size_t count; /* 0: stay silent */
    const cf32 *samples[MAX_ANTENNAS];
};
