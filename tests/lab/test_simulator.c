/* The simulator's thread beside a base station on a seat of its own, as in mrbsd. */
#include "daemon/lab/network.h"
#include "daemon/lab/simulator.h"
#include "tests/support/test.h"

enum { STATIONS = 3, FLOWS = 4, FRAMES = 80, DRAIN_FRAMES = 40 };

static void run_base(const struct lab_config *lab, struct air_hub *hub, struct traffic *traffic)
{
    struct error error;
    const struct lab_node_setup setup = {.lab = lab, .air = air_hub_air(hub), .traffic = traffic};
    const int64_t end = (int64_t)air_get_config(setup.air)->max_step * (FRAMES + DRAIN_FRAMES);
    struct simulator *simulator = simulator_create(lab, lab->base, hub, traffic, &error);
    struct lab_network *base = lab_network_create(&setup, (const bool[STATIONS]){true}, 1, &error);
    struct air_seat *seat = air_hub_join(hub, (const char *[]){"bs"}, 1, &error);
    assert_true(simulator && base && seat);
    assert_true(simulator_start(simulator, &error));
    lab_network_start(base, 0);
    while (lab_network_time(base) < end) {
        const int64_t next = lab_network_next_time(base);
        assert_true(air_seat_advance(seat, next));
        lab_network_advance(base, next);
    }
    simulator_destroy(simulator);
    lab_network_finish(base);
    air_seat_leave(seat);
    lab_network_destroy(base);
}

static void run(const char *change, struct flow_results results[FLOWS])
{
    static struct config_errors errors;
    const char *const changes[] = {"stations.ms2.key=right", change};
    struct lab_config lab;
    struct error error;
    assert_true(lab_load(&lab, "flows.conf", &(struct config_overrides){changes, 2}, &errors));
    struct air *air = lab_air_create(&lab, &error);
    assert_non_null(air);
    struct air_hub *hub = air_hub_create(air, false, &error);
    struct traffic *traffic = traffic_create(&lab, &error);
    assert_true(hub && traffic);
    traffic_stop_at(traffic, (int64_t)FRAMES * FRAME_US);
    run_base(&lab, hub, traffic);
    for (unsigned i = 0; i < FLOWS; i++)
        traffic_results(traffic, i, (int64_t)FRAMES * FRAME_US, &results[i]);
    traffic_destroy(traffic);
    air_hub_destroy(hub);
    air_destroy(air);
    lab_free(&lab);
}

static void two_threads_carry_every_flow_alike_each_time(void **state)
{
    (void)state;
    struct flow_results first[FLOWS];
    struct flow_results second[FLOWS];
    run("seed=3", first);
    run("seed=3", second);
    for (unsigned i = 0; i < FLOWS; i++) {
        assert_true(first[i].delivered > 0);
        assert_int_equal(first[i].delivered, first[i].offered);
        assert_int_equal(first[i].delivered, second[i].delivered);
        assert_int_equal(first[i].start_us, second[i].start_us);
    }
}

static void a_remote_station_is_left_alone(void **state)
{
    (void)state;
    struct flow_results results[FLOWS];
    run("stations.ms2.remote=true", results);
    assert_true(results[0].delivered > 0);
    for (unsigned i = 1; i < FLOWS; i++)
        assert_false(results[i].started);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_threads_carry_every_flow_alike_each_time),
        cmocka_unit_test(a_remote_station_is_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
