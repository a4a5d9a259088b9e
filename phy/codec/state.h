/* A codec's insides, for the files that implement codec.h and for tests that choose the kernels. */
#pragma once

#include "phy/codec/codec.h"
#include "phy/codec/ctc/decoder.h"
#include "phy/codec/mapping/mapper.h"

struct codec {
    struct ctc_decoder *decoder;
    struct mapper mapper;
    uint8_t coded[CTC_MAX_CODED_BITS / 8 + CODED_SLACK];
    uint8_t burst[MAX_BURST_BYTES]; /* a payload and the CRC over all of it */
};

struct codec *codec_create_with(const struct kernels *kernels);
