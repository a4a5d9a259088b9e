/* Bursts through the codec's own interface: sizes, rates, combining, and what must never pass. */
#include <string.h>

#include "base/util.h"
#include "tests/phy/codec/support/channel.h"
#include "tests/phy/codec/support/levels.h"

enum { LARGEST = BLOCK_SIZES - 1, BITS_1440 = 28, JOBS = 30 };

static struct channel channel;
static struct soft_buffer *buffers[JOBS];
static uint8_t sent[JOBS][MAX_BURST_BYTES], received[JOBS][MAX_BURST_BYTES];

static int create_buffers(void **state)
{
    (void)state;
    channel.rng = rng_seeded(1, 0);
    random_bytes(&channel.rng, sent, sizeof sent);
    for (size_t i = 0; i < JOBS; i++)
        if (!(buffers[i] = soft_buffer_create(i == 0 ? MAX_BURST_BLOCKS : 6)))
            return -1;
    return 0;
}

static int destroy_buffers(void **state)
{
    (void)state;
    for (size_t i = 0; i < JOBS; i++)
        soft_buffer_destroy(buffers[i]);
    return 0;
}

static struct burst_coding coding_of(unsigned block, unsigned blocks, enum modulation modulation,
                                     unsigned streams)
{
    return (struct burst_coding){.format = {{(uint8_t)block, (uint8_t)blocks}, modulation, (uint8_t)streams},
                                 .redundancy = {.incremental = true, .rearrange = true, .reorder = true},
                                 .scrambling = (uint32_t)rng_next(&channel.rng)};
}

/* The fewest that give no more than that code rate. */
static size_t tones_for(const struct burst_coding *coding, unsigned numerator, unsigned denominator)
{
    const struct burst_format *format = &coding->format;
    return DIV_CEIL(burst_bits(format->size) * denominator, numerator * format->modulation * format->streams);
}

static void load(struct codec *codec, const struct burst_coding *coding, bool combine, size_t job)
{
    const struct soft_tones tones = channel_tones(&channel);
    codec_load_burst(codec, coding, &tones, combine, buffers[job]);
}

/* Whatever passes must be the first payload. */
static bool receive(struct codec *codec, const struct burst_coding *coding, bool combine)
{
    struct decode_job job = {.buffer = buffers[0], .payload = received[0]};
    load(codec, coding, combine, 0);
    codec_decode_bursts(codec, &job, 1, CODEC_MAX_ITERATIONS);
    if (job.ok)
        assert_memory_equal(received[0], sent[0], burst_payload_bytes(coding->format.size));
    return job.ok;
}

static void every_size_decodes_at_the_highest_rate(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned i = 0; i < 6 * BLOCK_SIZES; i++) {
        const struct burst_coding coding = coding_of(i / 6, 1, 2 + 2 * (i % 3), 1 + i % 2);
        random_bytes(&channel.rng, sent[0], MAX_BLOCK_BITS / 8);
        channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 5, 6));
        assert_true(receive(codec, &coding, false));
    }
}

/* Puncturing can leave bits that no parity protects, which shows as errors long after the waterfall. */
static void no_size_has_an_error_floor_at_high_rates(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned block = 0; block < BLOCK_SIZES; block++) {
        unsigned failed = 0;
        for (unsigned i = 0; i < 40; i++) {
            const struct burst_coding coding = coding_of(block, 1, QAM64, 1 + i % 2);
            channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 5, 6));
            channel_add_noise(&channel, burst_block_bits[block] < 400 ? 23 : 20);
            failed += !receive(codec, &coding, false);
        }
        assert_in_range(failed, 0, 1);
    }
}

static void every_size_gains_from_repetition(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned block = 0; block < BLOCK_SIZES; block++) {
        const struct burst_coding coding = coding_of(block, 1, QPSK, 1);
        channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 1, 24));
        channel_add_noise(&channel, -6);
        assert_true(receive(codec, &coding, false));
    }
}

static void every_count_of_blocks_decodes(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned blocks = 2; blocks <= MAX_BURST_BLOCKS; blocks++) {
        const struct burst_coding coding = coding_of(LARGEST - blocks % 6, blocks, QAM64, 1 + blocks % 2);
        channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 5, 6) + blocks / 2);
        assert_true(receive(codec, &coding, false));
    }
}

static void bursts_of_mixed_sizes_decode_in_one_call(void **state)
{
    struct codec *codec = level_codec(state);
    struct decode_job jobs[JOBS];
    size_t bytes[JOBS];
    for (unsigned i = 0; i < JOBS; i++) {
        const struct burst_coding coding = coding_of(i + BLOCK_SIZES - JOBS, 1 + i % 6, QAM16, 1);
        channel_send_burst(&channel, codec, &coding, sent[i], tones_for(&coding, 1 + i % 2, 3));
        channel_add_noise(&channel, i % 7 == 0 ? 0 : 13);
        load(codec, &coding, false, i);
        jobs[i] = (struct decode_job){.buffer = buffers[i], .payload = received[i]};
        bytes[i] = burst_payload_bytes(coding.format.size);
    }
    codec_decode_bursts(codec, jobs, JOBS, CODEC_MAX_ITERATIONS);
    for (unsigned i = 0; i < JOBS; i++) {
        assert_int_equal(jobs[i].ok, i % 7 != 0);
        assert_int_equal(memcmp(sent[i], received[i], bytes[i]) == 0, jobs[i].ok);
    }
}

static void transmissions_combine_in_every_scheme(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned scheme = 0; scheme < 32; scheme++) {
        struct burst_coding coding = coding_of(BITS_1440, 2, QAM64, 1 + scheme % 2);
        unsigned attempt = 0;
        for (bool ok = false; !ok && attempt < 10; attempt++) {
            coding.redundancy = (struct redundancy){scheme / 2 % 2, scheme & 4,  scheme & 8,      scheme & 16,
                                                    attempt % 4,    attempt % 4, (uint8_t)attempt};
            channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 3, 4));
            channel_add_noise(&channel, 10);
            ok = receive(codec, &coding, attempt > 0);
        }
        assert_in_range(attempt, 2, scheme & 12 ? 3 : 5);
    }
}

static void a_retransmission_may_change_its_format(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned i = 0; i < 6; i++) {
        struct burst_coding coding = coding_of(LARGEST, 3, QAM64, 2);
        channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 5, 6));
        channel_add_noise(&channel, 14);
        assert_false(receive(codec, &coding, false));
        coding.format.modulation = 2 + 2 * (i % 3);
        coding.format.streams = 1 + i % 2;
        coding.redundancy.spid = coding.redundancy.crv = 1 + i % 2;
        /* Too few bits to decode by themselves. */
        channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 5, 4));
        channel_add_noise(&channel, 14);
        assert_true(receive(codec, &coding, true));
        assert_false(receive(codec, &coding, false));
    }
}

/* The same third of the tones is lost every time. */
static bool survives_a_notch(struct codec *codec, bool reorder)
{
    struct burst_coding coding = coding_of(BITS_1440, 1, QPSK, 1);
    bool ok = false;
    for (uint8_t attempt = 0; attempt < 4 && !ok; attempt++) {
        coding.redundancy = (struct redundancy){.direction = UL, .reorder = reorder, .attempt = attempt};
        channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 5, 6));
        memset(channel.snr[0], 0, channel.tones / 3 * sizeof(float));
        ok = receive(codec, &coding, attempt > 0);
    }
    return ok;
}

static void reordering_moves_symbols_out_of_a_notch(void **state)
{
    assert_false(survives_a_notch(level_codec(state), false));
    assert_true(survives_a_notch(level_codec(state), true));
}

/* After a lost grant, a buffer can hold good blocks of one burst while another arrives. */
static void blocks_of_two_bursts_never_make_one(void **state)
{
    struct codec *codec = level_codec(state);
    const struct burst_coding coding = coding_of(BITS_1440, 2, QPSK, 1);
    const size_t tones = tones_for(&coding, 1, 2);
    channel_send_burst(&channel, codec, &coding, sent[1], tones);
    struct stride second_block = stride_over((uint32_t)tones, 0);
    stride_skip(&second_block, (uint32_t)tones / 2);
    for (size_t i = 0; i < tones / 2; i++)
        channel.snr[0][stride_next(&second_block)] = 0;
    assert_false(receive(codec, &coding, false));
    assert_memory_equal(received[0], sent[1], 100);
    channel_send_burst(&channel, codec, &coding, sent[0], tones);
    assert_false(receive(codec, &coding, true));
    assert_true(receive(codec, &coding, true));
}

static void senseless_input_never_passes(void **state)
{
    struct codec *codec = level_codec(state);
    static const float cases[][2] = {{0, 0},   {0, 1000},    {NAN, 1000}, {INFINITY, INFINITY},
                                     {1, NAN}, {1, INFINITY}};
    for (unsigned i = 0; i < 3 * ARRAY_SIZE(cases); i++) {
        for (unsigned block = i % 5; block < BLOCK_SIZES; block += 5) {
            const struct burst_coding coding = coding_of(block, 1, 2 + 2 * (i % 3), 1);
            channel_fill(&channel, tones_for(&coding, 1, 2), cases[i / 3][0], cases[i / 3][1]);
            assert_false(receive(codec, &coding, false));
        }
    }
}

/* Even with a good CRC, a word that the soft bits hardly determine could as well be noise. */
static void a_short_block_needs_evidence(void **state)
{
    struct codec *codec = level_codec(state);
    const struct burst_coding coding = coding_of(0, 1, QPSK, 1);
    channel_send_burst(&channel, codec, &coding, sent[0], tones_for(&coding, 1, 1));
    assert_false(receive(codec, &coding, false));
    assert_memory_equal(received[0], sent[0], burst_payload_bytes(coding.format.size));
}

static void noise_and_strangers_never_pass(void **state)
{
    struct codec *codec = level_codec(state);
    for (unsigned i = 0; i < 20000; i++) {
        struct burst_coding coding = coding_of(i % 4, 1, 2 + 2 * (i % 3), 1);
        channel_send_burst(&channel, codec, &coding, sent[1], tones_for(&coding, 5, 6));
        channel_add_noise(&channel, i % 5 == 0 ? -10 : 30);
        channel_claim(&channel, 15);
        coding.scrambling++;
        assert_false(receive(codec, &coding, false));
    }
}

static void an_impossible_transmission_fails_and_empties_the_buffer(void **state)
{
    struct codec *codec = level_codec(state);
    const struct burst_coding good = coding_of(10, 1, QPSK, 1);
    const struct burst_coding bad[] = {coding_of(BLOCK_SIZES, 1, QPSK, 1),
                                       coding_of(10, 0, QPSK, 1),
                                       coding_of(10, MAX_BURST_BLOCKS + 1, QPSK, 1),
                                       coding_of(10, 1, 3, 1),
                                       coding_of(10, 1, QPSK, 0),
                                       coding_of(10, 1, QPSK, 3)};
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        channel_send_burst(&channel, codec, &good, sent[0], 200);
        assert_true(receive(codec, &good, false));
        assert_false(receive(codec, &bad[i], true));
    }
    const struct burst_coding many = coding_of(LARGEST, 7, QAM64, 2);
    for (size_t tones = 0; tones < 9; tones++) {
        channel_send_burst(&channel, codec, &many, sent[0], tones);
        assert_false(receive(codec, &many, false));
    }
    struct decode_job too_small = {.buffer = buffers[1], .payload = received[1]};
    channel_send_burst(&channel, codec, &many, sent[0], tones_for(&many, 1, 2));
    load(codec, &many, false, 1);
    codec_decode_bursts(codec, &too_small, 1, CODEC_MAX_ITERATIONS);
    assert_false(too_small.ok);
}

static void a_prefaulted_buffer_is_empty(void **state)
{
    struct codec *codec = level_codec(state);
    const struct burst_coding coding = coding_of(10, 1, QPSK, 1);
    channel_send_burst(&channel, codec, &coding, sent[0], 200);
    assert_true(receive(codec, &coding, false));
    soft_buffer_prefault(buffers[0]);
    channel_fill(&channel, 200, 0, 0);
    assert_false(receive(codec, &coding, true));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EVERY_LEVEL(every_size_decodes_at_the_highest_rate),
        ON_BEST_LEVEL(no_size_has_an_error_floor_at_high_rates),
        ON_BEST_LEVEL(every_size_gains_from_repetition),
        ON_BEST_LEVEL(every_count_of_blocks_decodes),
        ON_EVERY_LEVEL(bursts_of_mixed_sizes_decode_in_one_call),
        ON_BEST_LEVEL(transmissions_combine_in_every_scheme),
        ON_BEST_LEVEL(a_retransmission_may_change_its_format),
        ON_BEST_LEVEL(reordering_moves_symbols_out_of_a_notch),
        ON_BEST_LEVEL(blocks_of_two_bursts_never_make_one),
        ON_EVERY_LEVEL(senseless_input_never_passes),
        ON_BEST_LEVEL(a_short_block_needs_evidence),
        ON_BEST_LEVEL(noise_and_strangers_never_pass),
        ON_BEST_LEVEL(an_impossible_transmission_fails_and_empties_the_buffer),
        ON_BEST_LEVEL(a_prefaulted_buffer_is_empty),
    };
    return cmocka_run_group_tests(tests, create_buffers, destroy_buffers);
}
