/*
 * Batches blocks of any sizes for the turbo decoder, iterates, and decides when each is done. A block's
 * result depends on nothing but its own soft bits. A decoder owns its scratch memory and serves one thread at
 * a time. Only ctc_decoder_create allocates.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "phy/codec/ctc/code.h"

struct kernels;
struct ctc_decoder;

struct ctc_block {
    const struct ctc_code *code;
    const int8_t *soft; /* the circular buffer, and CODED_SLACK */
    uint8_t *data;      /* the result, CRC included, right or not */
    bool has_w;         /* without it the buffer ends before W, which saves work */
    bool checked_again; /* a CRC over several blocks follows, so a few doubts need not hold this one up */
    /* From ctc_decode: */
    bool ok;            /* the decoder was sure of it, and then its CRC passed */
    uint8_t crc_trials; /* how many different words were put to the CRC */
    uint8_t halves;     /* half iterations that it took */
};

/* NULL without memory. */
struct ctc_decoder *ctc_decoder_create(const struct kernels *kernels);
void ctc_decoder_destroy(struct ctc_decoder *decoder);

/* Each block stops at the first half iteration after which it is good, or once it is hopeless. */
void ctc_decode(struct ctc_decoder *decoder, struct ctc_block *blocks, size_t count, unsigned max_iterations);
/* Runs exactly that many iterations, at least one, and checks nothing. */
void ctc_decode_fixed(struct ctc_decoder *decoder, struct ctc_block *blocks, size_t count,
                      unsigned iterations);
