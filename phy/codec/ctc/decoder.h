/*
 * Iterates the turbo decoder over blocks of one size and decides when each is done. A decoder owns its
 * scratch memory and serves one thread at a time. Only ctc_decoder_create allocates.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "phy/codec/ctc/code.h"

struct kernels;
struct ctc_decoder;

struct ctc_block {
    const int8_t *soft; /* the whole circular buffer */
    uint8_t *data;      /* the result, CRC included, right or not */
    bool has_w;         /* false promises that every W is zero, which saves work */
    bool ok;            /* from ctc_decode: the decoder was sure of it, and then its CRC passed */
    uint8_t crc_trials; /* from ctc_decode: how many different words were put to the CRC */
};

/* NULL without memory. */
struct ctc_decoder *ctc_decoder_create(const struct kernels *kernels);
void ctc_decoder_destroy(struct ctc_decoder *decoder);

/* How many blocks are decoded in the time of one. */
unsigned ctc_batch_blocks(const struct ctc_decoder *decoder, const struct ctc_code *code);
/* Each block stops at the first half iteration after which it is good. */
void ctc_decode(struct ctc_decoder *decoder, const struct ctc_code *code, struct ctc_block *blocks,
                size_t count, unsigned max_iterations);
/* Runs exactly that many iterations, at least one, and checks nothing. */
void ctc_decode_fixed(struct ctc_decoder *decoder, const struct ctc_code *code,
                      const struct ctc_block *blocks, size_t count, unsigned iterations);
