/* The CRCs, the randomizer, the weighing of evidence, and the choice of a CPU level. */
#include <stdlib.h>
#include <string.h>

#include "phy/codec/crc.h"
#include "phy/codec/evidence.h"
#include "phy/codec/randomizer.h"
#include "tests/phy/codec/support/channel.h"
#include "tests/phy/codec/support/levels.h"

static uint16_t plain_crc(unsigned polynomial, const uint8_t *data, size_t bytes)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < 8 * bytes; i++)
        crc = (crc << 1 & 0xFFFF) ^ ((crc >> 15 ^ data[i / 8] >> (7 - i % 8)) & 1 ? polynomial : 0);
    return (uint16_t)crc;
}

static void crcs_equal_plain_c_at_every_length(void **state)
{
    struct error error;
    const struct kernels *kernels = level_codec(state)->mapper.kernels;
    for (enum cpu_level level = CPU_PORTABLE; level < CPU_LEVELS; level++)
        assert_true(kernels_for(level) != kernels || cpu_force(cpu_level_name(level), &error));
    /* The catalogued check values of CRC-16/IBM-3740 and CRC-16/CMS. */
    assert_int_equal(crc_compute(CRC_BLOCK, (const uint8_t *)"123456789", 9), 0x29B1);
    assert_int_equal(crc_compute(CRC_BURST, (const uint8_t *)"123456789", 9), 0xAEE7);
    struct rng rng = rng_seeded(1, 0);
    uint8_t data[700];
    for (size_t bytes = 0; bytes <= sizeof data - CRC_BYTES; bytes++) {
        random_bytes(&rng, data, bytes);
        assert_int_equal(crc_compute(CRC_BLOCK, data, bytes), plain_crc(0x1021, data, bytes));
        assert_int_equal(crc_compute(CRC_BURST, data, bytes), plain_crc(0x8005, data, bytes));
        crc_append(CRC_BLOCK, data, bytes, 0x0102);
        assert_true(crc_check(CRC_BLOCK, data, bytes, 0x0102));
        assert_false(crc_check(CRC_BLOCK, data, bytes, 0x0103));
    }
}

static void the_randomizer_follows_its_register(void **state)
{
    level_codec(state);
    static const uint8_t zeros[MAX_BLOCK_BITS / 8];
    uint8_t sequence[sizeof zeros];
    randomizer_apply(zeros, sequence, sizeof zeros);
    uint8_t stages[15] = {0, 1, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0, 1, 0, 1};
    for (unsigned i = 0; i < MAX_BLOCK_BITS; i++) {
        const uint8_t bit = stages[13] ^ stages[14];
        memmove(stages + 1, stages, sizeof stages - 1);
        stages[0] = bit;
        assert_int_equal(sequence[i / 8] >> (7 - i % 8) & 1, bit);
    }
}

static void a_sure_soft_bit_is_one_bit_of_evidence(void **state)
{
    level_codec(state);
    const uint8_t coded[8] = {0x01};
    int8_t soft[64] = {0};
    assert_false(evidence_reaches(coded, soft, sizeof soft, 1));
    memset(soft, INT8_MAX, sizeof soft);
    assert_false(evidence_reaches(coded, soft, sizeof soft, 62));
    soft[0] = INT8_MIN;
    assert_true(evidence_reaches(coded, soft, sizeof soft, 64));
    assert_false(evidence_reaches(coded, soft, sizeof soft, 65));
}

static void noise_is_evidence_no_more_often_than_promised(void **state)
{
    level_codec(state);
    enum { TRIES = 100000, BITS = 8, SCALES = 4 };
    struct rng rng = rng_seeded(2, 0);
    const uint8_t coded[2] = {0};
    unsigned reached = 0;
    for (unsigned i = 0; i < TRIES; i++) {
        int8_t soft[16];
        random_bytes(&rng, soft, sizeof soft);
        reached += evidence_reaches(coded, soft, sizeof soft, BITS);
    }
    assert_in_range(reached, 1, SCALES * TRIES >> BITS);
}

static void each_level_can_be_forced(void **state)
{
    (void)state;
    struct error error;
    for (enum cpu_level level = CPU_PORTABLE; level < CPU_LEVELS; level++) {
        assert_int_equal(setenv("MRBS_SIMD", cpu_level_name(level), 1), 0);
        assert_int_equal(cpu_init(&error), cpu_supports(level));
        if (!cpu_supports(level))
            continue;
        struct codec *codec = codec_create();
        assert_int_equal(cpu_level(), level);
        assert_ptr_equal(codec->mapper.kernels, kernels_for(level));
        codec_destroy(codec);
    }
    assert_true(cpu_force("portable", &error));
    assert_false(cpu_force("neon", &error));
    assert_non_null(strstr(error.message, "\"neon\""));
    assert_int_equal(cpu_level(), CPU_PORTABLE);
    assert_true(cpu_force("auto", &error));
    assert_true(cpu_level() == CPU_AVX512 || !cpu_supports(cpu_level() + 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EVERY_LEVEL(crcs_equal_plain_c_at_every_length),
        ON_BEST_LEVEL(the_randomizer_follows_its_register),
        ON_BEST_LEVEL(a_sure_soft_bit_is_one_bit_of_evidence),
        ON_BEST_LEVEL(noise_is_evidence_no_more_often_than_promised),
        cmocka_unit_test(each_level_can_be_forced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
