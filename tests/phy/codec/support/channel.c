#include "tests/phy/codec/support/channel.h"

#include <string.h>

#include "base/util.h"

#define CLEAN_DB 40.0F

void random_bytes(struct rng *rng, void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)rng_next(rng);
}

void channel_send_burst(struct channel *channel, struct codec *codec, const struct burst_coding *coding,
                        const uint8_t *payload, size_t tones)
{
    channel_fill(channel, tones, 0, db_to_power(CLEAN_DB));
    codec_encode_burst(codec, coding, payload, tones,
                       (cf32 *const[]){channel->points[0], channel->points[1]});
}

void channel_send_control(struct channel *channel, struct codec *codec, const struct control_coding *coding,
                          const uint8_t *payload, size_t tones)
{
    channel_fill(channel, tones, 0, db_to_power(CLEAN_DB));
    codec_encode_control(codec, coding, payload, tones, channel->points[0]);
}

void channel_fill(struct channel *channel, size_t tones, float axes, float snr)
{
    const float point[2] = {axes, axes};
    channel->tones = tones;
    for (size_t stream = 0; stream < MAX_ANTENNAS; stream++) {
        for (size_t i = 0; i < tones; i++) {
            memcpy(&channel->points[stream][i], point, sizeof point);
            channel->snr[stream][i] = snr;
        }
    }
}

void channel_add_noise(struct channel *channel, float snr_db)
{
    const float power = db_to_power(-snr_db);
    for (size_t stream = 0; stream < MAX_ANTENNAS; stream++) {
        for (size_t i = 0; i < channel->tones; i++) {
            const float size = sqrtf(-power * logf((float)(1 - rng_uniform(&channel->rng))));
            const float phase = (float)(2 * M_PI * rng_uniform(&channel->rng));
            channel->points[stream][i] += size * cosf(phase) + I * (size * sinf(phase));
        }
    }
    channel_claim(channel, snr_db);
}

void channel_claim(struct channel *channel, float snr_db)
{
    const float snr = db_to_power(snr_db);
    for (size_t stream = 0; stream < MAX_ANTENNAS; stream++)
        for (size_t i = 0; i < channel->tones; i++)
            channel->snr[stream][i] = snr;
}

struct soft_tones channel_tones(const struct channel *channel)
{
    return (struct soft_tones){
        channel->tones, {channel->points[0], channel->points[1]}, {channel->snr[0], channel->snr[1]}};
}
