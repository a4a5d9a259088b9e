#include "phy/codec/convolutional.h"

#include <pthread.h>
#include <string.h>

#include "phy/codec/kernels/kernels.h"
#include "phy/codec/mapping/stride.h"

enum {
    MEMORY = 6,
    OVERLAP = 48, /* steps before and after the message, in which the paths merge */
};

/* The highest of the seven bits taps the newest bit. */
static const uint8_t generators[CONV_OUTPUTS] = {0171, 0133, 0165, 0117, 0127};

int16_t conv_signs[CONV_OUTPUTS][CONV_STATES / 2];

/* By the last seven bits, the newest lowest: each generator's bit, in a byte of its own. */
static uint64_t outputs[2 * CONV_STATES];

static void build_tables(void)
{
    for (unsigned history = 0; history < 2 * CONV_STATES; history++) {
        for (unsigned output = 0; output < CONV_OUTPUTS; output++) {
            unsigned bit = 0;
            for (unsigned age = 0; age <= MEMORY; age++)
                bit ^= history >> age & generators[output] >> (MEMORY - age) & 1;
            outputs[history] |= (uint64_t)bit << 8 * output;
            if (history < CONV_STATES && history % 2 == 0)
                conv_signs[output][history / 2] = bit ? -1 : 1;
        }
    }
}

void conv_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
}

void conv_encode(const uint8_t *data, size_t bytes, uint8_t *coded)
{
    const unsigned bits = 8 * (unsigned)bytes;
    uint8_t histories[CONV_MAX_BITS] = {0};
    unsigned history = data[bytes - 1];
    for (unsigned i = 0; i < bits; i++) {
        history = (history << 1 | (data[i / 8] >> (7 - i % 8) & 1)) % (2 * CONV_STATES);
        histories[i] = (uint8_t)history;
    }
    struct stride walk = stride_over(bits, 0);
    for (size_t i = 0; i < bytes; i++) {
        uint64_t packed = 0;
        for (unsigned bit = 0; bit < 8; bit++)
            packed |= outputs[histories[stride_next(&walk)]] << bit;
        for (size_t output = 0; output < CONV_OUTPUTS; output++)
            coded[output * bytes + i] = (uint8_t)(packed >> 8 * output);
    }
}

void conv_decode(const struct kernels *kernels, const int8_t *soft, size_t bytes, uint8_t *data)
{
    const unsigned bits = 8 * (unsigned)bytes;
    if (bits == 0)
        return;
    struct conv_step steps[CONV_MAX_BITS];
    struct stride walk = stride_over(bits, 0);
    for (unsigned i = 0; i < bits; i++) {
        struct conv_step *step = &steps[stride_next(&walk)];
        for (unsigned output = 0; output < CONV_OUTPUTS; output++)
            step->output[output] = (int16_t)soft[output * bits + i];
    }

    uint64_t decisions[CONV_MAX_BITS + 2 * OVERLAP];
    const unsigned count = bits + 2 * OVERLAP;
    unsigned state = kernels->viterbi(steps, bits, (bits - OVERLAP % bits) % bits, count, decisions);
    memset(data, 0, bytes);
    for (unsigned step = count; step-- > OVERLAP;) {
        const unsigned i = step - OVERLAP;
        if (i < bits)
            data[i / 8] |= (uint8_t)((state & 1) << (7 - i % 8));
        state = state >> 1 | (unsigned)(decisions[step] >> state & 1) << (MEMORY - 1);
    }
}
