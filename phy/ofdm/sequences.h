/* The pseudo-random QPSK sequences of the air interface. One table serves the process; any thread. */
#pragma once

#include "base/plan.h"
#include "base/samples.h"

/* Call it before the others, any number of times. */
void sequences_init(void);

/* A reference symbol's values, indexed by half the subcarrier's signed number. The one at DC is 0. */
const cf32 *sequence_reference(enum signal_kind kind, unsigned cell);
/* Values for a subframe's pilots, PRU_PILOTS for each PRU from PRU 0 on. They also scramble ACK tiles. */
const cf32 *sequence_pilots(unsigned cell, enum direction direction, unsigned subframe_index);
