#include "phy/ofdm/sequences.h"

#include <pthread.h>

#include "base/rng.h"
#include "phy/ofdm/ofdm.h"

enum {
    SEED = 80216,
    REFERENCE_KINDS = SIGNAL_LATE_AMBLE + 1,
    REFERENCE_SIDE = MAX_TONES / 4,
    /* Every cell, direction and subframe reads the pilots' sequence from a place of its own. */
    PILOT_SHIFT = 7,
    PILOT_VALUES = PILOT_SHIFT * MAX_SUBFRAMES * DIRECTIONS * MAX_CELLS + MAX_PRUS * PRU_PILOTS,
};

static cf32 references[REFERENCE_KINDS][MAX_CELLS][2 * REFERENCE_SIDE + 1];
static cf32 pilots[PILOT_VALUES];

static void draw(cf32 *values, size_t count, uint64_t stream)
{
    const float part = (float)M_SQRT1_2;
    struct rng rng = rng_seeded(SEED, stream);
    for (size_t i = 0; i < count; i++) {
        const uint64_t bits = rng_next(&rng);
        values[i] = (bits & 1 ? -part : part) + I * (bits & 2 ? -part : part);
    }
}

static void draw_all(void)
{
    draw(pilots, PILOT_VALUES, 0);
    for (unsigned kind = 0; kind < REFERENCE_KINDS; kind++) {
        for (unsigned cell = 0; cell < MAX_CELLS; cell++) {
            draw(references[kind][cell], 2 * REFERENCE_SIDE + 1, 1 + kind * MAX_CELLS + cell);
            references[kind][cell][REFERENCE_SIDE] = 0;
        }
    }
}

void sequences_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, draw_all);
}

const cf32 *sequence_reference(enum signal_kind kind, unsigned cell)
{
    return references[kind][cell] + REFERENCE_SIDE;
}

const cf32 *sequence_pilots(unsigned cell, enum direction direction, unsigned subframe_index)
{
    return pilots + PILOT_SHIFT * ((subframe_index * DIRECTIONS + direction) * MAX_CELLS + cell);
}
