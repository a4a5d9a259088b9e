#include "base/sample_ring.h"
#include "tests/support/test.h"

static void a_span_across_the_end_is_contiguous(void **state)
{
    (void)state;
    struct sample_ring ring = {0};
    struct error error;
    sample_ring_free(&ring);
    assert_true(sample_ring_init(&ring, 100000, &error));
    assert_int_equal(ring.capacity, 131072);
    const int64_t start = 5 * (int64_t)ring.capacity - 3;
    cf32 *span = sample_ring_at(&ring, start);
    for (size_t i = 0; i < ring.capacity; i++) {
        assert_true(span[i] == 0);
        span[i] = (float)i;
    }
    assert_true(*sample_ring_at(&ring, start + 10) == 10);
    assert_true(*sample_ring_at(&ring, -1) == 2);
    sample_ring_free(&ring);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_span_across_the_end_is_contiguous)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
