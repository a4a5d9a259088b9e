#include "phy/codec/codec.h"

#include <stdlib.h>
#include <string.h>

#include "phy/codec/crc.h"
#include "phy/codec/evidence.h"
#include "phy/codec/randomizer.h"
#include "phy/codec/state.h"

struct codec *codec_create_with(const struct kernels *kernels)
{
    crc_init();
    randomizer_init();
    ctc_codes_init();
    conv_init();
    evidence_init();
    constellations_init();

    struct codec *codec = malloc(sizeof *codec);
    if (!codec)
        return NULL;
    /* A compiler would turn memset into calloc, and leave the page faults to a real-time thread. */
    explicit_bzero(codec, sizeof *codec);
    codec->mapper.kernels = kernels;
    codec->decoder = ctc_decoder_create(kernels);
    if (!codec->decoder) {
        free(codec);
        return NULL;
    }
    return codec;
}

struct codec *codec_create(void)
{
    return codec_create_with(kernels_for(cpu_level()));
}

void codec_destroy(struct codec *codec)
{
    if (!codec)
        return;
    ctc_decoder_destroy(codec->decoder);
    free(codec);
}
