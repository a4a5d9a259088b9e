#include "bench/link.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

enum { LOWEST_RATE_INVERSE = 32, VERSIONS = 4 };

_Static_assert(MAX_BLOCK_BITS *LOWEST_RATE_INVERSE / QPSK <= CODEC_MAX_TONES, "the lowest rate must fit");

struct link {
    struct codec *codec;
    struct soft_buffer *buffer;
    struct rng rng;
    cf32 points[MAX_ANTENNAS][CODEC_MAX_TONES];
    float snr[MAX_ANTENNAS][CODEC_MAX_TONES];
};

bool link_parse_block(const struct setting *setting, const char *text, struct error *error)
{
    char sizes[BLOCK_SIZES * sizeof " 4800"];
    size_t used = 0;
    for (unsigned block = 0; block < BLOCK_SIZES; block++) {
        const char *size = sizes + used + 1;
        used += (size_t)snprintf(sizes + used, sizeof sizes - used, " %u", burst_block_bits[block]);
        if (strcmp(text, size) == 0) {
            *(unsigned *)setting->value = block;
            return true;
        }
    }
    return error_set(error, "give a turbo block size:%s", sizes);
}

bool link_parse_rate(const struct setting *setting, const char *text, struct error *error)
{
    double terms[2] = {0, 1};
    const bool read = command_numbers(text, '/', terms, 2) > 0 && terms[1] > 0;
    if (!read || terms[0] > terms[1] || terms[0] * LOWEST_RATE_INVERSE < terms[1])
        return error_set(error, "give a code rate from 1/%d to 1, such as 5/6 or 0.4", LOWEST_RATE_INVERSE);
    *(double *)setting->value = terms[0] / terms[1];
    return true;
}

struct link *link_create(struct error *error)
{
    struct link *link = calloc(1, sizeof *link);
    if (link) {
        link->codec = codec_create();
        link->buffer = soft_buffer_create(1);
        if (link->codec && link->buffer)
            return link;
    }
    link_destroy(link);
    error_set(error, "no memory for the codec; free some and try again");
    return NULL;
}

void link_destroy(struct link *link)
{
    if (!link)
        return;
    codec_destroy(link->codec);
    soft_buffer_destroy(link->buffer);
    free(link);
}

enum modulation link_modulation(const struct link_setup *setup)
{
    static const enum modulation listed[] = {QPSK, QAM16, QAM64};
    return listed[setup->modulation];
}

size_t link_tones(const struct link_setup *setup)
{
    const double exact =
        burst_block_bits[setup->block] / setup->rate / (link_modulation(setup) * setup->streams);
    return (size_t)ceil(exact - 1e-6);
}

/* The SPID and the version both follow the attempt, as the scheduler has them. */
static struct burst_coding coding_of(const struct link_setup *setup, unsigned attempt, uint32_t scrambling)
{
    return (struct burst_coding){
        .format = {{(uint8_t)setup->block, 1}, link_modulation(setup), (uint8_t)setup->streams},
        .redundancy = {.direction = setup->direction,
                       .incremental = setup->incremental,
                       .rearrange = setup->rearrange,
                       .spid = attempt % VERSIONS,
                       .crv = attempt % VERSIONS,
                       .attempt = (uint8_t)attempt},
        .scrambling = scrambling,
    };
}

void link_add_noise(struct rng *rng, double snr_db, size_t count, cf32 *points, float *snr)
{
    const float linear = db_to_power((float)snr_db);
    for (size_t i = 0; i < count; i++) {
        /* The power of complex Gaussian noise is exponential, and its phase uniform. */
        const float size = sqrtf(-logf((float)(1 - rng_uniform(rng))) / linear);
        const float phase = (float)(2 * M_PI * rng_uniform(rng));
        points[i] += size * cosf(phase) + I * (size * sinf(phase));
        snr[i] = linear;
    }
}

static void send_block(struct link *link, const struct link_setup *setup, const uint8_t *payload,
                       double snr_db)
{
    const struct soft_tones tones = {
        link_tones(setup), {link->points[0], link->points[1]}, {link->snr[0], link->snr[1]}};
    const double lead_db = setup->streams > 1 ? setup->imbalance_db / 2 : 0;
    const uint32_t scrambling = (uint32_t)rng_next(&link->rng);
    for (unsigned attempt = 0; attempt < setup->transmissions; attempt++) {
        const struct burst_coding coding = coding_of(setup, attempt, scrambling);
        codec_encode_burst(link->codec, &coding, payload, tones.count,
                           (cf32 *const[]){link->points[0], link->points[1]});
        for (unsigned stream = 0; stream < setup->streams; stream++)
            link_add_noise(&link->rng, stream == 0 ? snr_db + lead_db : snr_db - lead_db, tones.count,
                           link->points[stream], link->snr[stream]);
        codec_load_burst(link->codec, &coding, &tones, attempt > 0, link->buffer);
    }
}

struct link_errors link_run(struct link *link, const struct link_setup *setup, double snr_db)
{
    const size_t bytes = burst_payload_bytes(coding_of(setup, 0, 0).format.size);
    struct link_errors errors = {0};
    link->rng = rng_seeded(setup->seed, 0);
    for (unsigned block = 0; block < setup->blocks; block++) {
        uint8_t sent[MAX_BLOCK_BITS / 8];
        uint8_t received[MAX_BLOCK_BITS / 8] = {0};
        for (size_t i = 0; i < bytes; i++)
            sent[i] = (uint8_t)rng_next(&link->rng);
        send_block(link, setup, sent, snr_db);
        struct decode_job job = {.buffer = link->buffer, .payload = received};
        codec_decode_bursts(link->codec, &job, 1, setup->iterations);
        const bool right = memcmp(sent, received, bytes) == 0;
        errors.failed += !job.ok || !right;
        errors.undetected += job.ok && !right;
    }
    return errors;
}
