/*
 * Bits to constellation points and back, for bursts and for control messages. A codec owns its scratch
 * memory and serves one thread at a time. Only the create functions allocate.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/burst.h"
#include "base/samples.h"

enum { CODEC_MAX_ITERATIONS = 8, CODEC_MAX_TONES = 7 * MAX_PRUS * 7 * PRU_SUBCARRIERS };

struct codec;
/* One burst's soft bits, and the blocks of it that have already passed their CRC. */
struct soft_buffer;

/* Equalised points of unit mean power, free of bias, each with its linear signal-to-noise ratio. */
struct soft_tones {
    size_t count;
    const cf32 *points[MAX_ANTENNAS]; /* by stream */
    const float *snr[MAX_ANTENNAS];
};

struct burst_coding {
    struct burst_format format;
    struct redundancy redundancy;
    uint32_t scrambling;
};

struct decode_job {
    struct soft_buffer *buffer;
    uint8_t *payload;
    bool ok; /* the result */
};

/* Both return NULL without memory. A soft buffer's pages are first touched when it is used. */
struct codec *codec_create(void);
struct soft_buffer *soft_buffer_create(unsigned max_blocks);
/* Empties it and touches all its pages, 15 kB a block, so that a real-time thread meets no page fault. */
void soft_buffer_prefault(struct soft_buffer *buffer);
void codec_destroy(struct codec *codec);
void soft_buffer_destroy(struct soft_buffer *buffer);

/* Fills `tones` points of unit mean power for each stream. */
void codec_encode_burst(struct codec *codec, const struct burst_coding *coding, const uint8_t *payload,
                        size_t tones, cf32 *const points[MAX_ANTENNAS]);
/* Puts a transmission into the buffer: added to it with `combine` and an unchanged size, else alone. */
void codec_load_burst(struct codec *codec, const struct burst_coding *coding, const struct soft_tones *tones,
                      bool combine, struct soft_buffer *buffer);
/* Decodes several bursts at once, so that their blocks can share vectors. A block stops at a good CRC. */
void codec_decode_bursts(struct codec *codec, struct decode_job *jobs, size_t count, unsigned max_iterations);

struct control_coding {
    size_t bytes; /* at most MAX_CONTROL_BYTES; a CRC is added */
    enum modulation modulation;
    uint16_t crc_mask;
    uint32_t scrambling;
};

/* The tail-biting convolutional code, punctured or repeated to fill the tones of one stream. */
void codec_encode_control(struct codec *codec, const struct control_coding *coding, const uint8_t *payload,
                          size_t tones, cf32 *points);
bool codec_decode_control(struct codec *codec, const struct control_coding *coding,
                          const struct soft_tones *tones, uint8_t *payload);
