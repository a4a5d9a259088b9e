/* Sessions that outlast every short counter on the air. The bed has no samples, so this takes seconds. */
#include "mac/messages/ie.h"
#include "tests/mac/fixture.h"

enum { FRAME_NUMBERS = 1 << 16, LATE_FRAMES = 30 };

static void count_bursts(void *context, unsigned station, const struct mac_event *event)
{
    *(uint64_t *)context += station == 0 && event->kind == MAC_GRANT_SENT && event->attempt == 0;
}

static void test_frame_numbers_tags_and_offsets_wrap_unnoticed(void **state)
{
    (void)state;
    uint64_t bursts = 0;
    struct bed_config *config = bed_config_create();
    config->context = &bursts;
    config->event = count_bursts;
    const unsigned relay = add_chain(config, 1);
    const unsigned steady = add_mobile(config, relay, 1e5, 5e4);
    config->stations[steady].packet_bytes = 100;
    const unsigned late = add_mobile(config, relay, 1e4, 1e4);
    struct bed *bed = attach(create(config));
    medium_set_losses(bed_medium(bed), (struct losses){.data = 0.1, .maps = 0.01, .feedback = 0.01});
    /* One station is entering as the frame number wraps. */
    bed_run(bed, FRAME_NUMBERS - LATE_FRAMES / 2 - (unsigned)bed_frame(bed));
    bed_restart(bed, late);
    bed_run(bed, 10 * LATE_FRAMES);

    assert_true(bursts > 2U << TAG_BITS);
    assert_all_delivered(bed, steady);
    assert_accounted_for(bed, late);
    assert_int_equal(counters(bed, relay).entries + counters(bed, steady).entries, 2);
    assert_int_equal(counters(bed, late).entries, 2);
    assert_true(bed_peer(bed, late).attached);
    bed_destroy(bed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_frame_numbers_tags_and_offsets_wrap_unnoticed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
