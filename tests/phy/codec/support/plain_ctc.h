/* The turbo code in plain C, a bit at a time, sharing no table with the kernels. One thread. */
#pragma once

#include "phy/codec/ctc/code.h"

struct plain_verdict {
    unsigned margin, doubts;
};

/* The subblock interleaver's least J * 2^m that holds the block. */
void plain_subblock_shape(unsigned couples, unsigned *m, unsigned *j);
/* Writes the circular buffer, a bit to a byte. */
void plain_ctc_encode(const struct ctc_parameters *parameters, const uint8_t *data, uint8_t *bits);
/* The kernels' arithmetic to the bit, in windows of `rows` couples, for that many half iterations. */
struct plain_verdict plain_ctc_decode(const struct ctc_parameters *parameters, unsigned rows,
                                      const int8_t *soft, unsigned halves, uint8_t *data);
