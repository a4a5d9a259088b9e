/* The codec's parts on their own, without OFDMA. */
#include <stdlib.h>
#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "bench/workload.h"
#include "phy/codec/state.h"

enum {
    BLOCKS = 20,
    FIXED_ITERATIONS = 4,
    TONES = BLOCKS * MAX_BLOCK_BITS / 5,
    SHORT_BLOCK = 17,
    HEADER_TONES = 120
};

struct fixture {
    struct codec *codec;
    struct soft_buffer *buffer;
    uint8_t sent[MAX_BURST_BYTES], received[MAX_BURST_BYTES];

    const struct ctc_code *code;
    unsigned count;
    struct ctc_block blocks[BLOCKS];
    int8_t soft[BLOCKS][CTC_MAX_CODED_BITS + CODED_SLACK];

    struct control_coding control;
    struct soft_tones tones;
    cf32 points[TONES];
    float snr[TONES];
};

/* Rate 5/6. */
static const struct burst_coding burst = {.format = {{BLOCK_SIZES - 1, BLOCKS}, QAM64, 1}};

static void destroy(void *state)
{
    struct fixture *fixture = state;
    codec_destroy(fixture->codec);
    soft_buffer_destroy(fixture->buffer);
    free(fixture);
}

static struct fixture *create(struct error *error)
{
    struct fixture *fixture = workload_memory(sizeof *fixture, error);
    if (!fixture)
        return NULL;
    fixture->codec = codec_create();
    fixture->buffer = soft_buffer_create(BLOCKS);
    if (!fixture->codec || !fixture->buffer) {
        destroy(fixture);
        return workload_no_memory(error);
    }
    struct rng rng = rng_seeded(1, 0);
    for (size_t i = 0; i < MAX_BURST_BYTES; i++)
        fixture->sent[i] = (uint8_t)rng_next(&rng);
    for (size_t i = 0; i < TONES; i++)
        fixture->snr[i] = 1000;
    fixture->tones = (struct soft_tones){TONES, {fixture->points}, {fixture->snr}};
    return fixture;
}

/* Soft bits as from QPSK at 3 dB, where 8 % are wrong and four iterations mend them all. */
static void *create_blocks(unsigned block, unsigned count, unsigned bits_per_couple, double *bits,
                           struct error *error)
{
    struct fixture *fixture = create(error);
    if (!fixture)
        return NULL;
    struct rng rng = rng_seeded(1, 1);
    const struct ctc_code *code = ctc_code(block);
    uint8_t *coded = fixture->codec->coded;
    for (size_t b = 0; b < count; b++) {
        const size_t offset = b * code->couples / 4;
        fixture->codec->mapper.kernels->ctc_encode(code, fixture->sent + offset, coded);
        for (unsigned i = 0; i < bits_per_couple * code->couples; i++) {
            const double llr = (coded[i / 8] >> i % 8 & 1 ? -4 : 4) + sqrt(8) * rng_gaussian(&rng);
            fixture->soft[b][i] = (int8_t)fmax(fmin(round(SOFT_SCALE * llr), INT8_MAX), INT8_MIN);
        }
        fixture->blocks[b] = (struct ctc_block){.code = code,
                                                .soft = fixture->soft[b],
                                                .data = fixture->received + offset,
                                                .has_w = bits_per_couple > 4};
    }
    fixture->code = code;
    fixture->count = count;
    *bits = count * burst_block_bits[block];
    return fixture;
}

static void *create_third_rate(unsigned count, double *bits, struct error *error)
{
    return create_blocks(BLOCK_SIZES - 1, count, CTC_CODED_PER_COUPLE, bits, error);
}

static void *create_half_rate(unsigned count, double *bits, struct error *error)
{
    return create_blocks(BLOCK_SIZES - 1, count, 4, bits, error);
}

static void *create_short(unsigned count, double *bits, struct error *error)
{
    return create_blocks(SHORT_BLOCK, count, CTC_CODED_PER_COUPLE, bits, error);
}

static bool run_blocks(void *state)
{
    struct fixture *fixture = state;
    ctc_decode_fixed(fixture->codec->decoder, fixture->blocks, fixture->count, FIXED_ITERATIONS);
    return memcmp(fixture->sent, fixture->received, fixture->count * fixture->code->couples / 4) == 0;
}

static bool run_encode(void *state)
{
    struct fixture *fixture = state;
    codec_encode_burst(fixture->codec, &burst, fixture->sent, TONES,
                       (cf32 *const[MAX_ANTENNAS]){fixture->points});
    return true;
}

static void *create_burst(unsigned size, double *bits, struct error *error)
{
    (void)size;
    struct fixture *fixture = create(error);
    if (fixture)
        run_encode(fixture);
    *bits = 8.0 * (double)burst_payload_bytes(burst.format.size);
    return fixture;
}

static bool run_decode(void *state)
{
    struct fixture *fixture = state;
    struct decode_job job = {.buffer = fixture->buffer, .payload = fixture->received};
    codec_load_burst(fixture->codec, &burst, &fixture->tones, false, fixture->buffer);
    codec_decode_bursts(fixture->codec, &job, 1, CODEC_MAX_ITERATIONS);
    return job.ok && memcmp(fixture->sent, fixture->received, burst_payload_bytes(burst.format.size)) == 0;
}

static void *create_control(unsigned bytes, double *bits, struct error *error)
{
    struct fixture *fixture = create(error);
    if (!fixture)
        return NULL;
    fixture->control = (struct control_coding){.bytes = bytes, .modulation = QPSK};
    fixture->tones.count = MAX(HEADER_TONES, 12 * (bytes + CRC_BYTES));
    codec_encode_control(fixture->codec, &fixture->control, fixture->sent, fixture->tones.count,
                         fixture->points);
    *bits = 8 * bytes;
    return fixture;
}

static bool run_control(void *state)
{
    struct fixture *fixture = state;
    return codec_decode_control(fixture->codec, &fixture->control, &fixture->tones, fixture->received);
}

const struct workload ctc_batch_workload = {"ctc_decode_mbps",
                                            "turbo decoder, 20 blocks of 4800 bits, 4 iterations",
                                            BLOCKS,
                                            create_third_rate,
                                            run_blocks,
                                            destroy};
const struct workload ctc_single_workload = {
    "ctc_decode_one_block_mbps", "the same, one block at a time", 1, create_third_rate, run_blocks, destroy};
const struct workload ctc_half_rate_workload = {"ctc_decode_half_rate_mbps",
                                                "the same, 20 blocks at rate 1/2 instead of 1/3",
                                                BLOCKS,
                                                create_half_rate,
                                                run_blocks,
                                                destroy};
const struct workload ctc_short_workload = {
    "ctc_decode_short_us", "one block of 400 bits, 4 iterations", 1, create_short, run_blocks, destroy};
const struct workload encode_workload = {
    "burst_encode_mbps", "payload to points, 64QAM 5/6", 0, create_burst, run_encode, destroy};
const struct workload decode_workload = {
    "burst_decode_mbps", "points to checked payload, no noise", 0, create_burst, run_decode, destroy};
const struct workload header_workload = {"header_decode_us", "points to a checked subframe header",
                                         HEADER_BYTES,       create_control,
                                         run_control,        destroy};
const struct workload map_workload = {"map_decode_us",   "points to a checked map of 127 bytes",
                                      MAX_CONTROL_BYTES, create_control,
                                      run_control,       destroy};
