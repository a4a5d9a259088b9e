/* The codec under a scheduler's load: a subframe's bursts, points to payloads, at an SNR where some fail. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "bench/link.h"
#include "bench/workload.h"

enum { MOST_BURSTS = 20, SUBFRAMES = 4, STREAM_TONES = 96 * 96 };

/* Bursts of rising sizes, in 64QAM at rate 5/6 on two streams. */
struct load {
    unsigned bursts;
    struct burst_size first;
    unsigned size_step;
    double snr_db; /* for about a tenth of them to fail */
};

enum { FULL, SHORT };

static const struct load loads[] = {
    [FULL] = {6, {BLOCK_SIZES - 1, 3}, 0, 17.35},
    [SHORT] = {MOST_BURSTS, {15, 1}, 1, 17.4},
};

struct fixture {
    struct codec *codec;
    unsigned bursts;
    struct burst_coding codings[MOST_BURSTS];
    struct decode_job jobs[MOST_BURSTS];
    struct soft_tones tones[SUBFRAMES][MOST_BURSTS];
    uint8_t sent[MAX_BURST_BYTES], received[MOST_BURSTS][MAX_BURST_BYTES];
    cf32 points[MAX_ANTENNAS][SUBFRAMES * STREAM_TONES];
    float snr[MAX_ANTENNAS][SUBFRAMES * STREAM_TONES];
};

static void destroy(void *state)
{
    struct fixture *fixture = state;
    codec_destroy(fixture->codec);
    for (size_t i = 0; i < fixture->bursts; i++)
        soft_buffer_destroy(fixture->jobs[i].buffer);
    free(fixture);
}

static void send_all(struct fixture *fixture, double snr_db)
{
    struct rng rng = rng_seeded(1, 0);
    for (size_t i = 0; i < MAX_BURST_BYTES; i++)
        fixture->sent[i] = (uint8_t)rng_next(&rng);
    size_t used = 0;
    for (size_t i = 0; i < SUBFRAMES * fixture->bursts; i++) {
        const struct burst_coding *coding = &fixture->codings[i % fixture->bursts];
        const size_t count = DIV_CEIL(burst_bits(coding->format.size), 10);
        cf32 *const points[] = {fixture->points[0] + used, fixture->points[1] + used};
        float *const snr[] = {fixture->snr[0] + used, fixture->snr[1] + used};
        codec_encode_burst(fixture->codec, coding, fixture->sent, count, points);
        for (size_t stream = 0; stream < MAX_ANTENNAS; stream++)
            link_add_noise(&rng, snr_db, count, points[stream], snr[stream]);
        fixture->tones[i / fixture->bursts][i % fixture->bursts] =
            (struct soft_tones){count, {points[0], points[1]}, {snr[0], snr[1]}};
        used += count;
    }
}

static void *create(unsigned kind, double *bits, struct error *error)
{
    const struct load *load = &loads[kind];
    struct fixture *fixture = workload_memory(sizeof *fixture, error);
    if (!fixture)
        return NULL;
    fixture->bursts = load->bursts;
    fixture->codec = codec_create();
    bool complete = fixture->codec != NULL;
    *bits = 0;
    for (unsigned i = 0; i < load->bursts; i++) {
        const struct burst_size size = {(uint8_t)(load->first.block + i * load->size_step),
                                        load->first.blocks};
        fixture->codings[i] = (struct burst_coding){.format = {size, QAM64, 2}, .scrambling = i};
        fixture->jobs[i] = (struct decode_job){soft_buffer_create(size.blocks), fixture->received[i], false};
        complete &= fixture->jobs[i].buffer != NULL;
        *bits += 8.0 * SUBFRAMES * (double)burst_payload_bytes(size);
    }
    if (!complete) {
        destroy(fixture);
        return workload_no_memory(error);
    }
    send_all(fixture, load->snr_db);
    return fixture;
}

static bool run(void *state)
{
    struct fixture *fixture = state;
    unsigned good = 0;
    for (size_t subframe = 0; subframe < SUBFRAMES; subframe++) {
        for (size_t i = 0; i < fixture->bursts; i++)
            codec_load_burst(fixture->codec, &fixture->codings[i], &fixture->tones[subframe][i], false,
                             fixture->jobs[i].buffer);
        codec_decode_bursts(fixture->codec, fixture->jobs, fixture->bursts, CODEC_MAX_ITERATIONS);
        for (size_t i = 0; i < fixture->bursts; i++)
            good += fixture->jobs[i].ok && memcmp(fixture->sent, fixture->received[i],
                                                  burst_payload_bytes(fixture->codings[i].format.size)) == 0;
    }
    return 4 * good >= 3 * SUBFRAMES * fixture->bursts;
}

const struct workload full_load_workload = {
    "noisy_decode_mbps",
    "the same on two streams, so noisy that a tenth of the bursts fail",
    FULL,
    create,
    run,
    destroy};
const struct workload short_load_workload = {"noisy_short_decode_mbps",
                                             "the same with 20 bursts of different sizes, 320 to 2944 bits",
                                             SHORT,
                                             create,
                                             run,
                                             destroy};
