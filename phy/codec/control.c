/* Control messages: a masked CRC and the convolutional code, mapped like a burst of one block. */
#include <string.h>

#include "phy/codec/crc.h"
#include "phy/codec/evidence.h"
#include "phy/codec/state.h"

/* Evidence beyond the payload's own bits. A mobile tries a thousand times a second, mostly on nothing. */
enum { SPARE_EVIDENCE_BITS = 24 };

/* False for a message that cannot exist. */
static bool start_mapper(struct codec *codec, const struct control_coding *coding, size_t tones)
{
    const struct mapping mapping = {
        .modulation = coding->modulation,
        .streams = 1,
        .blocks = 1,
        .buffer_bits = CONV_OUTPUTS * 8 * (unsigned)(coding->bytes + CRC_BYTES),
        .tones = tones,
        .redundancy = {.direction = DL, .rearrange = true},
        .scrambling = coding->scrambling,
    };
    return coding->bytes <= MAX_CONTROL_BYTES && mapper_start(&codec->mapper, &mapping);
}

void codec_encode_control(struct codec *codec, const struct control_coding *coding, const uint8_t *payload,
                          size_t tones, cf32 *points)
{
    if (!start_mapper(codec, coding, tones))
        return;
    uint8_t data[CONV_MAX_BYTES];
    memcpy(data, payload, coding->bytes);
    crc_append(CRC_BLOCK, data, coding->bytes, coding->crc_mask);
    conv_encode(data, coding->bytes + CRC_BYTES, codec->coded);
    mapper_put_block(&codec->mapper, 0, codec->coded);
    mapper_take_points(&codec->mapper, (cf32 *const[MAX_ANTENNAS]){points});
}

bool codec_decode_control(struct codec *codec, const struct control_coding *coding,
                          const struct soft_tones *tones, uint8_t *payload)
{
    if (!start_mapper(codec, coding, tones->count))
        return false;
    const unsigned coded_bits = codec->mapper.mapping.buffer_bits;
    int8_t soft[CONV_MAX_CODED_BITS + CODED_SLACK];
    unsigned filled = 0;
    mapper_put_tones(&codec->mapper, tones);
    mapper_add_block(&codec->mapper, 0, soft, &filled);
    soft_extend(soft, &filled, coded_bits);

    uint8_t data[CONV_MAX_BYTES];
    conv_decode(codec->mapper.kernels, soft, coding->bytes + CRC_BYTES, data);
    memcpy(payload, data, coding->bytes);
    if (!crc_check(CRC_BLOCK, data, coding->bytes, coding->crc_mask))
        return false;
    conv_encode(data, coding->bytes + CRC_BYTES, codec->coded);
    return evidence_reaches(codec->coded, soft, coded_bits,
                            8 * (unsigned)coding->bytes + SPARE_EVIDENCE_BITS);
}
