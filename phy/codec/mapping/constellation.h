/*
 * Constellations and their rearrangement. A cell is the coded bits of one tone, over all its streams. A label
 * is one point's bits, the first lowest: those of I from most to least significant, then those of Q. The
 * tables are constant after constellations_init; any thread.
 */
#pragma once

#include <stdalign.h>
#include <stdint.h>

#include "base/burst.h"
#include "base/samples.h"

enum {
    CRV_COUNT = 4,
    ROTATIONS = 12, /* the bits of the largest cell */
    AXIS_LEVELS = 1 << QAM64 / 2,
    DIGIT_BITS = 3,
    MAX_CELL_DIGITS = ROTATIONS / DIGIT_BITS,
    MAX_BUFFER_CELLS = 3 * MAX_BLOCK_BITS / QPSK,
};

/* Where the bits of a cell go. A place is 8 * stream + the bit of that stream's label. */
struct arrangement {
    alignas(16) uint8_t place[16]; /* by bit of the cell */
    int8_t sign[16];               /* -1 for a bit that is sent inverted, else 1 */
};

/* One version of one format. Under a rotation, bit i of a cell takes the part of bit i + rotation, round the
 * cell. */
struct version {
    struct arrangement arrangements[ROTATIONS];
    /* For a sender, which rotates first: by each octal digit of the cell, the places that get a 1. */
    uint32_t labels[MAX_CELL_DIGITS][1 << DIGIT_BITS];
    uint8_t wrapped_rotations[16]; /* modulo the bits of a cell */
};

/* The mean power of points at the odd numbers. */
static inline float constellation_energy(enum modulation modulation)
{
    return 2.0F * (float)((1U << modulation) - 1) / 3.0F;
}

static inline cf32 constellation_point(const float *amplitudes, enum modulation modulation, unsigned label)
{
    return amplitudes[label % AXIS_LEVELS] + I * amplitudes[(label >> modulation / 2) % AXIS_LEVELS];
}

void constellations_init(void);
/* For points of unit mean power, by an axis's bits. It repeats up to AXIS_LEVELS, so higher bits do not
 * matter. */
const float *constellation_amplitudes(enum modulation modulation);
const struct version *constellation_version(enum modulation modulation, unsigned streams, unsigned crv);
/*
 * The rotation of each cell of a circular buffer. The buffer's order has short periods, which would otherwise
 * put the weak bit of every point on one part of a block or on one of its two codes.
 */
const uint8_t *constellation_rotations(void);
