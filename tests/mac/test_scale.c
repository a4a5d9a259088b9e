#include "tests/mac/fixture.h"

enum { RELAYS = 16, MOBILES = 256 };

static void test_sixteen_relays_serve_all_their_mobiles(void **state)
{
    (void)state;
    struct bed_config *config = bed_config_create();
    for (unsigned i = 0; i < RELAYS; i++)
        add_chain(config, 1);
    for (unsigned i = 0; i < MOBILES; i++)
        config->stations[add_mobile(config, 1 + i % RELAYS, 1e4, 4e3)].packet_bytes = 200;
    struct bed *bed = attach(create(config));
    bed_run(bed, 200);
    for (unsigned station = 1 + RELAYS; station <= RELAYS + MOBILES; station++) {
        assert_all_delivered(bed, station);
        assert_true(bed_flow(bed, station, DL)->delivered > 0 && bed_flow(bed, station, UL)->delivered > 0);
    }
    assert_no_violations(bed);
    bed_destroy(bed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_sixteen_relays_serve_all_their_mobiles)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
