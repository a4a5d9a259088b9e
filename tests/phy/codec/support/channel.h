/* Random data, and points on their way from an encoder to a decoder. The caller owns everything. */
#pragma once

#include "base/rng.h"
#include "phy/codec/codec.h"

struct channel {
    struct rng rng;
    size_t tones;
    cf32 points[MAX_ANTENNAS][CODEC_MAX_TONES];
    float snr[MAX_ANTENNAS][CODEC_MAX_TONES];
};

void random_bytes(struct rng *rng, void *bytes, size_t count);

/* Puts a transmission on the channel, free of noise. */
void channel_send_burst(struct channel *channel, struct codec *codec, const struct burst_coding *coding,
                        const uint8_t *payload, size_t tones);
void channel_send_control(struct channel *channel, struct codec *codec, const struct control_coding *coding,
                          const uint8_t *payload, size_t tones);
/* Makes every point and every SNR the same. */
void channel_fill(struct channel *channel, size_t tones, float axes, float snr);
/* Adds white noise, and tells the receiver of it. */
void channel_add_noise(struct channel *channel, float snr_db);
/* Tells the receiver of another SNR. */
void channel_claim(struct channel *channel, float snr_db);
struct soft_tones channel_tones(const struct channel *channel);
