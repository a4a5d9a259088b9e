/*
 * The tail-biting convolutional code of control messages: K = 7, rate 1/5. Its circular buffer holds each
 * generator's bits in turn, in an order that thins them evenly when the buffer is cut short. The caller owns
 * all memory. Any thread, after conv_init.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/plan.h"

enum {
    CONV_OUTPUTS = 5,
    CONV_STATES = 64,
    CONV_MAX_BYTES = MAX_CONTROL_BYTES + CRC_BYTES,
    CONV_MAX_BITS = 8 * CONV_MAX_BYTES,
    CONV_MAX_CODED_BITS = CONV_OUTPUTS * CONV_MAX_BITS,
};

struct kernels;

/* The soft bits of one step. */
struct conv_step {
    int16_t output[CONV_OUTPUTS];
};

/* What each generator sends, as 1 or -1, when a 0 enters one of the lower 32 states. */
extern int16_t conv_signs[CONV_OUTPUTS][CONV_STATES / 2];

void conv_init(void);
/* Both take 1 to CONV_MAX_BYTES of data, and the whole circular buffer. */
void conv_encode(const uint8_t *data, size_t bytes, uint8_t *coded);
void conv_decode(const struct kernels *kernels, const int8_t *soft, size_t bytes, uint8_t *data);
