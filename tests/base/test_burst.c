#include "base/burst.h"
#include "tests/support/test.h"

static void crcs_come_off_the_payload(void **state)
{
    (void)state;
    assert_int_equal(burst_payload_bytes((struct burst_size){0, 1}), 4);
    assert_int_equal(burst_payload_bytes((struct burst_size){BLOCK_SIZES - 1, 1}), 598);
    assert_int_equal(burst_payload_bytes((struct burst_size){BLOCK_SIZES - 1, 2}), 1194);
    assert_false(burst_size_valid((struct burst_size){BLOCK_SIZES, 1}));
    assert_false(burst_size_valid((struct burst_size){0, 0}));
    assert_false(burst_size_valid((struct burst_size){0, MAX_BURST_BLOCKS + 1}));
}

static void a_size_within_wastes_little(void **state)
{
    (void)state;
    assert_int_equal(burst_size_within(47).blocks, 0);
    unsigned last = 0;
    for (unsigned bits = 48; bits <= MAX_BURST_BYTES * 8; bits += 8) {
        const struct burst_size size = burst_size_within(bits);
        assert_true(burst_size_valid(size) && burst_bits(size) >= last);
        last = burst_bits(size);
        assert_in_range(last, bits * 3 / 4, bits);
        assert_true(size.blocks == 1 || burst_block_bits[size.block] != 3776);
    }
    for (unsigned block = 0; block < BLOCK_SIZES; block++)
        assert_int_equal(burst_bits(burst_size_within(burst_block_bits[block])), burst_block_bits[block]);
}

static void a_size_holding_is_the_smallest(void **state)
{
    (void)state;
    const size_t most = burst_payload_bytes(burst_size_within(UINT32_MAX));
    for (size_t bytes = 0; bytes <= most; bytes++) {
        const struct burst_size size = burst_size_holding(bytes);
        const struct burst_size smaller = burst_size_within(burst_bits(size) - 1);
        assert_true(burst_size_valid(size) && burst_payload_bytes(size) >= bytes);
        assert_true(smaller.blocks == 0 || burst_payload_bytes(smaller) < bytes);
    }
    assert_int_equal(burst_payload_bytes(burst_size_holding(most + 1)), most);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crcs_come_off_the_payload),
        cmocka_unit_test(a_size_within_wastes_little),
        cmocka_unit_test(a_size_holding_is_the_smallest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
