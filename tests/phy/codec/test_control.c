/* The convolutional code against plain C, and control messages through the codec's own interface. */
#include <string.h>

#include "base/util.h"
#include "phy/codec/crc.h"
#include "tests/phy/codec/support/channel.h"
#include "tests/phy/codec/support/levels.h"

enum { HEADER_TONES = 120, MEMORY = 6 };

static const unsigned generators[CONV_OUTPUTS] = {0171, 0133, 0165, 0117, 0127};

static struct channel channel = {.rng = {1}};

/* Bit `age` of the history is the one that entered that many steps ago. */
static unsigned plain_output(unsigned output, unsigned history)
{
    unsigned sum = 0;
    for (unsigned age = 0; age <= MEMORY; age++)
        sum += (history >> age & 1) * (generators[output] >> (MEMORY - age) & 1);
    return sum % 2;
}

static void the_encoder_equals_plain_c(void **state)
{
    level_codec(state);
    for (unsigned bytes = 1; bytes <= CONV_MAX_BYTES; bytes++) {
        const unsigned bits = 8 * bytes;
        uint8_t data[CONV_MAX_BYTES];
        uint8_t coded[CONV_MAX_CODED_BITS / 8];
        random_bytes(&channel.rng, data, bytes);
        conv_encode(data, bytes, coded);
        struct stride walk = stride_over(bits, 0);
        for (unsigned i = 0; i < bits; i++) {
            const unsigned step = stride_next(&walk);
            unsigned history = 0;
            for (unsigned age = 0; age <= MEMORY; age++) {
                const unsigned at = (step + bits - age) % bits;
                history |= (data[at / 8] >> (7 - at % 8) & 1U) << age;
            }
            for (unsigned output = 0; output < CONV_OUTPUTS; output++)
                assert_int_equal(coded[output * bytes + i / 8] >> i % 8 & 1, plain_output(output, history));
        }
    }
}

static uint64_t plain_viterbi_step(const struct conv_step *soft, int metrics[CONV_STATES])
{
    int paths[2 * CONV_STATES];
    for (unsigned history = 0; history < 2 * CONV_STATES; history++) {
        paths[history] = metrics[history / 2];
        for (unsigned output = 0; output < CONV_OUTPUTS; output++)
            paths[history] += plain_output(output, history) ? -soft->output[output] : soft->output[output];
    }
    uint64_t decisions = 0;
    for (unsigned s = 0; s < CONV_STATES; s++) {
        metrics[s] = MAX(paths[s], paths[s + CONV_STATES]);
        decisions |= (uint64_t)(paths[s + CONV_STATES] > paths[s]) << s;
    }
    return decisions;
}

static void the_viterbi_kernel_equals_plain_c(void **state)
{
    const struct kernels *kernels = level_codec(state)->mapper.kernels;
    enum { BITS = 400, FIRST = 390, STEPS = 500 };
    /* Weak soft bits, which make ties; any; and the largest, which strain the metrics' range. */
    for (unsigned kind = 0; kind < 3; kind++) {
        struct conv_step soft[BITS];
        for (size_t i = 0; i < BITS; i++) {
            for (size_t output = 0; output < CONV_OUTPUTS; output++) {
                const int any = (int)rng_below(&channel.rng, 256) + INT8_MIN;
                soft[i].output[output] = (int16_t)(kind == 0 ? any / 50 : kind == 1 ? any : INT8_MIN);
            }
        }
        uint64_t decisions[STEPS];
        int metrics[CONV_STATES] = {0};
        const unsigned best = kernels->viterbi(soft, BITS, FIRST, STEPS, decisions);
        for (unsigned step = 0; step < STEPS; step++)
            assert_int_equal(decisions[step], plain_viterbi_step(&soft[(FIRST + step) % BITS], metrics));
        for (unsigned s = 0; s < CONV_STATES; s++)
            assert_true(s < best ? metrics[s] < metrics[best] : metrics[s] <= metrics[best]);
    }
}

static struct control_coding draw_message(size_t bytes, enum modulation modulation, uint8_t *payload)
{
    random_bytes(&channel.rng, payload, bytes);
    return (struct control_coding){bytes, modulation, (uint16_t)rng_next(&channel.rng),
                                   (uint32_t)rng_next(&channel.rng)};
}

/* Whatever passes must be what was sent. */
static bool receive(struct codec *codec, const struct control_coding *coding, const uint8_t *sent)
{
    uint8_t received[MAX_CONTROL_BYTES];
    const struct soft_tones tones = channel_tones(&channel);
    const bool ok = codec_decode_control(codec, coding, &tones, received);
    if (ok)
        assert_memory_equal(received, sent, coding->bytes);
    return ok;
}

static void every_length_decodes_from_rate_two_thirds_down(void **state)
{
    struct codec *codec = level_codec(state);
    static const unsigned sent_per_byte[] = {12, 16, 24, 40, 100};
    for (unsigned i = 0; i < MAX_CONTROL_BYTES * ARRAY_SIZE(sent_per_byte); i++) {
        uint8_t payload[MAX_CONTROL_BYTES];
        struct control_coding coding =
            draw_message(1 + i / ARRAY_SIZE(sent_per_byte), 2 + 2 * (i % 3), payload);
        const size_t bits = (coding.bytes + CRC_BYTES) * sent_per_byte[i % ARRAY_SIZE(sent_per_byte)];
        channel_send_control(&channel, codec, &coding, payload, DIV_CEIL(bits, coding.modulation));
        assert_true(receive(codec, &coding, payload));
        coding.crc_mask ^= (uint16_t)(1U << i % 16);
        assert_false(receive(codec, &coding, payload));
    }
}

static unsigned count_losses(struct codec *codec, size_t bytes, size_t tones, float snr_db, float claimed_db)
{
    unsigned lost = 0;
    for (unsigned i = 0; i < 1000; i++) {
        uint8_t payload[MAX_CONTROL_BYTES];
        const struct control_coding coding = draw_message(bytes, QPSK, payload);
        channel_send_control(&channel, codec, &coding, payload, tones);
        channel_add_noise(&channel, snr_db);
        channel_claim(&channel, claimed_db);
        lost += !receive(codec, &coding, payload);
    }
    return lost;
}

static void messages_survive_noise_and_a_misjudged_snr(void **state)
{
    struct codec *codec = level_codec(state);
    for (int error_db = -6; error_db <= 6; error_db += 6) {
        assert_in_range(count_losses(codec, HEADER_BYTES, HEADER_TONES, -1, (float)(error_db - 1)), 0, 20);
        assert_in_range(count_losses(codec, 30, 256, 4, (float)(error_db + 4)), 0, 20);
    }
}

static void senseless_input_never_passes(void **state)
{
    struct codec *codec = level_codec(state);
    static const float cases[][2] = {{0, 0}, {0, 1000}, {NAN, 1000}, {INFINITY, INFINITY}, {1, NAN}};
    const uint8_t zeros[HEADER_BYTES] = {0};
    for (unsigned i = 0; i < 3 * ARRAY_SIZE(cases); i++) {
        /* The mask that gives the word of all zeros, which wins every tie, a good CRC. */
        const struct control_coding coding = {HEADER_BYTES, 2 + 2 * (i % 3),
                                              crc_compute(CRC_BLOCK, zeros, HEADER_BYTES), i};
        channel_fill(&channel, HEADER_TONES, cases[i / 3][0], cases[i / 3][1]);
        assert_false(receive(codec, &coding, zeros));
    }
}

/* Each try gets the mask that makes its CRC pass, so it stands for 65536 tries of a real receiver. */
static void noise_passes_less_than_once_in_ten_million(void **state)
{
    struct codec *codec = level_codec(state);
    enum { TRIES = 6000 };
    unsigned passed = 0;
    for (unsigned i = 0; i < TRIES; i++) {
        uint8_t word[HEADER_BYTES + CRC_BYTES];
        struct control_coding coding = draw_message(HEADER_BYTES, QPSK, word);
        channel_fill(&channel, i % 2 ? HEADER_TONES : 40, 0, 0);
        channel_add_noise(&channel, 0);
        channel_claim(&channel, (float)(i % 31) - 15);
        /* A decode leaves its soft bits to be had again. */
        assert_false(receive(codec, &coding, word));
        int8_t soft[CONV_MAX_CODED_BITS + CODED_SLACK];
        unsigned filled = 0;
        mapper_add_block(&codec->mapper, 0, soft, &filled);
        soft_extend(soft, &filled, codec->mapper.mapping.buffer_bits);
        conv_decode(codec->mapper.kernels, soft, sizeof word, word);
        coding.crc_mask = crc_compute(CRC_BLOCK, word, HEADER_BYTES) ^ (word[3] << 8 | word[4]);
        passed += receive(codec, &coding, word);
    }
    assert_true(passed / 65536.0 / TRIES < 1e-7);
}

static void an_impossible_message_fails(void **state)
{
    struct codec *codec = level_codec(state);
    uint8_t payload[MAX_CONTROL_BYTES + 1];
    struct control_coding coding = draw_message(sizeof payload, QPSK, payload);
    channel_send_control(&channel, codec, &coding, payload, 2000);
    assert_false(receive(codec, &coding, payload));
    coding.bytes = HEADER_BYTES;
    channel_send_control(&channel, codec, &coding, payload, 0);
    assert_false(receive(codec, &coding, payload));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_BEST_LEVEL(the_encoder_equals_plain_c),
        ON_EVERY_LEVEL(the_viterbi_kernel_equals_plain_c),
        ON_EVERY_LEVEL(every_length_decodes_from_rate_two_thirds_down),
        ON_BEST_LEVEL(messages_survive_noise_and_a_misjudged_snr),
        ON_EVERY_LEVEL(senseless_input_never_passes),
        ON_BEST_LEVEL(noise_passes_less_than_once_in_ten_million),
        ON_BEST_LEVEL(an_impossible_message_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
