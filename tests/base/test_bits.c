#include <string.h>

#include "base/bits.h"
#include "base/rng.h"
#include "base/util.h"
#include "tests/support/test.h"

static void the_first_bit_is_the_highest(void **state)
{
    (void)state;
    uint8_t data[4];
    memset(data, 0xff, sizeof data);
    struct bit_writer writer = bits_writer(data, sizeof data);
    bits_put(&writer, 0xfd, 3);
    bits_put(&writer, 0x1c3, 9);
    bits_put_bytes(&writer, "Z", 1);
    assert_memory_equal(data, "\xbc\x30Z\xff", 4);
    assert_true(bits_written_bytes(&writer) == 3 && bits_free_bytes(&writer) == 1);

    struct bit_reader reader = bits_reader(data, 3);
    assert_int_equal(bits_get_signed(&reader, 3), -3);
    assert_int_equal(bits_get(&reader, 9), 0x1c3);
    assert_ptr_equal(bits_take(&reader, 1), &data[2]);
    assert_true(bits_left(&reader) == 0 && !reader.overrun);
}

static void every_width_comes_back_at_every_offset(void **state)
{
    (void)state;
    struct rng rng = rng_seeded(1, 0);
    for (unsigned offset = 0; offset < 8; offset++) {
        for (unsigned width = 1; width <= 64; width++) {
            uint8_t data[9];
            const uint64_t value = rng_next(&rng) >> (64 - width);
            struct bit_writer writer = bits_writer(data, sizeof data);
            bits_put(&writer, 0, offset);
            bits_put(&writer, value, width);
            struct bit_reader reader = bits_reader(data, bits_written_bytes(&writer));
            assert_int_equal(bits_get(&reader, offset), 0);
            assert_int_equal(bits_get(&reader, width), value);
        }
    }
}

static void running_past_the_end_touches_nothing(void **state)
{
    (void)state;
    uint8_t data[] = {0, 7, 9};
    struct bit_writer writer = bits_writer(data, 2);
    bits_put(&writer, 1, 1);
    bits_put(&writer, 0xffff, 16);
    assert_true(writer.overrun);
    assert_null(bits_reserve(&writer, 2));
    assert_null(bits_reserve(&writer, SIZE_MAX));
    assert_memory_equal(data, "\x80\x07\x09", 3);

    uint8_t copy[] = {1, 1};
    struct bit_reader reader = bits_reader(data, 2);
    assert_int_equal(bits_get(&reader, 1), 1);
    assert_int_equal(bits_get(&reader, 16), 0);
    bits_get_bytes(&reader, copy, sizeof copy);
    assert_true(reader.overrun && copy[0] == 0 && copy[1] == 0);
}

static void a_short_counter_unwraps_to_the_nearest(void **state)
{
    (void)state;
    assert_int_equal(unwrap(2, 8, 254), 258);
    assert_int_equal(unwrap(254, 8, 258), 254);
    assert_int_equal(unwrap(127, 8, 0), 127);
    assert_int_equal(unwrap(128, 8, 0), -128);
    assert_int_equal(unwrap(0, 32, INT64_C(0xffffffff)), INT64_C(1) << 32);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_bit_is_the_highest),
        cmocka_unit_test(every_width_comes_back_at_every_offset),
        cmocka_unit_test(running_past_the_end_touches_nothing),
        cmocka_unit_test(a_short_counter_unwraps_to_the_nearest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
