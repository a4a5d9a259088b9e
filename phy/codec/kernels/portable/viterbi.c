/* The control code's trellis in plain C, with the butterflies and the 16-bit metrics of x86/viterbi.c. */
#include <string.h>

#include "base/util.h"
#include "phy/codec/kernels/level.h"

enum { BUTTERFLIES = CONV_STATES / 2 };

/* From a byte of 0 or 1 for each state to a bit for each. The product gathers eight in its top byte. */
static uint64_t pack_decisions(const uint8_t took_high[CONV_STATES])
{
    uint64_t decisions = 0;
    for (size_t state = 0; state < CONV_STATES; state += 8) {
        uint64_t eight;
        memcpy(&eight, took_high + state, sizeof eight);
        decisions |= eight * UINT64_C(0x0102040810204080) >> 56 << state;
    }
    return decisions;
}

static uint64_t advance(const struct conv_step *soft, int16_t metrics[CONV_STATES])
{
    int16_t next[CONV_STATES];
    uint8_t took_high[CONV_STATES];
    for (size_t s = 0; s < BUTTERFLIES; s++) {
        int branch = 0;
        for (size_t output = 0; output < CONV_OUTPUTS; output++)
            branch += soft->output[output] * conv_signs[output][s];
        for (size_t bit = 0; bit < 2; bit++, branch = -branch) {
            const int16_t low = (int16_t)(metrics[s] + branch);
            const int16_t high = (int16_t)(metrics[s + BUTTERFLIES] - branch);
            next[2 * s + bit] = (int16_t)MAX(low, high);
            took_high[2 * s + bit] = high > low;
        }
    }
    for (size_t s = 0; s < CONV_STATES; s++)
        metrics[s] = (int16_t)(next[s] - next[0]);
    return pack_decisions(took_high);
}

unsigned KERNEL(viterbi)(const struct conv_step *soft, unsigned bits, unsigned first, unsigned steps,
                         uint64_t *decisions)
{
    int16_t metrics[CONV_STATES] = {0};
    for (unsigned step = 0, at = first; step < steps; step++, at = at + 1 < bits ? at + 1 : 0)
        decisions[step] = advance(soft + at, metrics);
    return best_state(metrics);
}
