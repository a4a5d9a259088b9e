/* The turbo encoder and decoder of every level against plain C, and when the decoder stops. */
#include <string.h>

#include "base/util.h"
#include "phy/codec/crc.h"
#include "tests/phy/codec/support/channel.h"
#include "tests/phy/codec/support/levels.h"
#include "tests/phy/codec/support/plain_ctc.h"

enum { BYTES = MAX_BLOCK_BITS / 8, LARGEST = BLOCK_SIZES - 1, BITS_1440 = 28 };

struct sample {
    uint8_t sent[BYTES], received[BYTES];
    int8_t soft[CTC_MAX_CODED_BITS + CODED_SLACK];
};

static struct sample samples[BLOCK_SIZES];

/* A block with its CRC as it arrives over QPSK, at rate 1/3 or 1/2. */
static struct ctc_block draw_block(struct rng *rng, unsigned size, bool has_w, float snr_db,
                                   struct sample *sample)
{
    const struct ctc_code *code = ctc_code(size);
    uint8_t bits[CTC_MAX_CODED_BITS];
    random_bytes(rng, sample->sent, code->couples / 4);
    crc_append(CRC_BLOCK, sample->sent, code->couples / 4 - CRC_BYTES, 0);
    plain_ctc_encode(&ctc_parameters[size], sample->sent, bits);
    memset(sample->soft, 0, sizeof sample->soft);
    const double mean = 2 * db_to_power(snr_db);
    for (unsigned i = 0; i < (has_w ? 6 : 4) * code->couples; i++) {
        const double llr = (bits[i] ? -mean : mean) + sqrt(2 * mean) * rng_gaussian(rng);
        sample->soft[i] = (int8_t)CLAMP(round(SOFT_SCALE * llr), INT8_MIN, INT8_MAX);
    }
    return (struct ctc_block){.code = code, .soft = sample->soft, .has_w = has_w, .data = sample->received};
}

static void every_interleaver_is_a_permutation(void **state)
{
    level_codec(state);
    for (unsigned size = 0; size < BLOCK_SIZES; size++) {
        const struct ctc_code *code = ctc_code(size);
        assert_int_equal(2 * code->couples, burst_block_bits[size]);
        assert_int_not_equal(code->couples % 7, 0);
        assert_in_range(code->rows, 4, CTC_MAX_ROWS);
        bool taken[CTC_PACKED_ROWS * CTC_PACKED_PITCH] = {false};
        for (unsigned j = 0; j < code->couples; j++) {
            const unsigned place = code->packing.source[CTC_INTERLEAVED][j];
            assert_false(taken[place]);
            taken[place] = true;
        }
    }
}

static void the_encoder_equals_plain_c(void **state)
{
    struct codec *codec = level_codec(state);
    struct rng rng = rng_seeded(1, 0);
    for (unsigned round = 0; round < 4 * BLOCK_SIZES; round++) {
        const unsigned size = round % BLOCK_SIZES;
        uint8_t data[BYTES];
        uint8_t bits[CTC_MAX_CODED_BITS];
        random_bytes(&rng, data, burst_block_bits[size] / 8);
        plain_ctc_encode(&ctc_parameters[size], data, bits);
        codec->mapper.kernels->ctc_encode(ctc_code(size), data, codec->coded);
        for (unsigned i = 0; i < 3U * burst_block_bits[size]; i++)
            if ((codec->coded[i / 8] >> i % 8 & 1) != bits[i])
                fail_msg("block of %u bits: coded bit %u differs", burst_block_bits[size], i);
    }
}

static unsigned window_rows(const struct ctc_code *code)
{
    return code->decode_aligned ? code->alignment.rows : CTC_PACKED_ROWS;
}

/* Below the waterfall, where any difference in the arithmetic would change decisions. */
static void the_decoder_equals_plain_c_in_a_mixed_batch(void **state)
{
    struct codec *codec = level_codec(state);
    struct rng rng = rng_seeded(2, 0);
    for (unsigned round = 0; round < 2; round++) {
        struct ctc_block blocks[BLOCK_SIZES];
        for (unsigned size = 0; size < BLOCK_SIZES; size++)
            blocks[size] = draw_block(&rng, size, round == 1 && size % 2 == 0, -2, &samples[size]);
        ctc_decode_fixed(codec->decoder, blocks, BLOCK_SIZES, 2);
        for (unsigned size = 0; size < BLOCK_SIZES; size++) {
            uint8_t expected[BYTES];
            plain_ctc_decode(&ctc_parameters[size], window_rows(ctc_code(size)), samples[size].soft, 4,
                             expected);
            assert_memory_equal(samples[size].received, expected, burst_block_bits[size] / 8);
        }
    }
}

/* From weak soft bits to ones that saturate every sum, with some that contradict the code. */
static void the_decoder_stops_when_plain_c_is_sure(void **state)
{
    struct codec *codec = level_codec(state);
    struct rng rng = rng_seeded(3, 0);
    static const float snrs_db[] = {2.5F, 5, 15};
    for (unsigned size = 2; size < BLOCK_SIZES; size += 3) {
        struct ctc_block block = draw_block(&rng, size, size % 2, snrs_db[size / 3 % 3], &samples[0]);
        samples[0].soft[size] = samples[0].soft[size] > 0 ? INT8_MIN : INT8_MAX;
        ctc_decode(codec->decoder, &block, 1, CODEC_MAX_ITERATIONS);
        assert_true(block.ok);
        assert_memory_equal(samples[0].received, samples[0].sent, burst_block_bits[size] / 8);
        for (unsigned halves = MAX(block.halves - 1, 1); halves <= block.halves; halves++) {
            uint8_t word[BYTES];
            const struct plain_verdict verdict =
                plain_ctc_decode(&ctc_parameters[size], window_rows(block.code), block.soft, halves, word);
            const bool right = memcmp(word, samples[0].sent, burst_block_bits[size] / 8) == 0;
            assert_int_equal(verdict.doubts == 0 && right, halves == block.halves);
        }
    }
}

static void a_result_does_not_depend_on_the_batch(void **state)
{
    struct codec *codec = level_codec(state);
    struct rng rng = rng_seeded(4, 0);
    struct ctc_block blocks[BLOCK_SIZES];
    for (unsigned i = 0; i < BLOCK_SIZES; i++) {
        const unsigned size = i % 3 == 0 ? LARGEST - i % 2 : rng_below(&rng, BLOCK_SIZES);
        blocks[i] = draw_block(&rng, size, i % 5 == 0, 3 * (float)rng_uniform(&rng), &samples[i]);
    }
    ctc_decode(codec->decoder, blocks, BLOCK_SIZES, CODEC_MAX_ITERATIONS);
    unsigned good = 0;
    for (unsigned i = 0; i < BLOCK_SIZES; i++) {
        uint8_t data[BYTES];
        struct ctc_block alone = blocks[i];
        alone.data = data;
        ctc_decode(codec->decoder, &alone, 1, CODEC_MAX_ITERATIONS);
        assert_int_equal(alone.ok, blocks[i].ok);
        assert_int_equal(alone.halves, blocks[i].halves);
        assert_memory_equal(data, blocks[i].data, alone.code->couples / 4);
        good += alone.ok;
    }
    assert_in_range(good, 10, BLOCK_SIZES - 5);
}

static void a_hopeless_block_stops_early_and_tries_no_crc(void **state)
{
    struct codec *codec = level_codec(state);
    struct rng rng = rng_seeded(5, 0);
    for (unsigned size = BITS_1440; size < BLOCK_SIZES; size++) {
        struct ctc_block block = draw_block(&rng, size, false, -2, &samples[0]);
        ctc_decode(codec->decoder, &block, 1, CODEC_MAX_ITERATIONS);
        assert_false(block.ok);
        assert_int_equal(block.crc_trials, 0);
        assert_in_range(block.halves, 1, CODEC_MAX_ITERATIONS + 1);
    }
}

static void the_limit_on_iterations_holds(void **state)
{
    struct codec *codec = level_codec(state);
    struct rng rng = rng_seeded(6, 0);
    struct ctc_block block = draw_block(&rng, LARGEST, false, 1.5F, &samples[0]);
    for (unsigned iterations = 0; iterations <= 2; iterations++) {
        ctc_decode(codec->decoder, &block, 1, iterations);
        assert_false(block.ok);
        assert_int_equal(block.halves, 2 * MAX(iterations, 1));
    }
    ctc_decode(codec->decoder, &block, 1, CODEC_MAX_ITERATIONS);
    assert_true(block.ok);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_BEST_LEVEL(every_interleaver_is_a_permutation),
        ON_EVERY_LEVEL(the_encoder_equals_plain_c),
        ON_EVERY_LEVEL(the_decoder_equals_plain_c_in_a_mixed_batch),
        ON_EVERY_LEVEL(the_decoder_stops_when_plain_c_is_sure),
        ON_EVERY_LEVEL(a_result_does_not_depend_on_the_batch),
        ON_BEST_LEVEL(a_hopeless_block_stops_early_and_tries_no_crc),
        ON_BEST_LEVEL(the_limit_on_iterations_holds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
