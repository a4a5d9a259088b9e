/*
 * The shapes from which the channel of a chunk of PRUs is built. They are orthonormal over the chunk's
 * pilots, and ordered: first ever quicker ripples across frequency, then the same again for the change with
 * time. One table serves the process; any thread.
 */
#pragma once

#include "phy/ofdm/patch.h"

enum {
    CHUNK_PRUS = 6,
    CHUNK_PILOTS = CHUNK_PRUS * PRU_PILOTS,
    CHUNK_TONES = CHUNK_PRUS * PRU_SUBCARRIERS,
    MAX_SHAPES = 22,
};

struct basis {
    unsigned pilots, tones;
    unsigned still, shapes; /* the first `still` shapes do not change with time */
    unsigned smooth;        /* the first so many hold most of an ordinary channel */
    float by_pilot[CHUNK_PILOTS][MAX_SHAPES];
    float at_pilots[MAX_SHAPES][CHUNK_PILOTS];
    /* A shape is mean + time * slope, with time -1 at the even pilots and +1 at the odd ones. */
    float mean[MAX_SHAPES][CHUNK_TONES];
    float slope[MAX_SHAPES][CHUNK_TONES];
};

/* Call it before basis_of, any number of times. */
void basis_init(void);
const struct basis *basis_of(unsigned prus, unsigned pilot_offset);
