#include "tests/support/test.h"

#include <arpa/inet.h>
#include <string.h>

#include "base/rng.h"
#include "daemon/net/router.h"

static struct router router;

static struct ip_address address(const char *text)
{
    struct ip_address result = {.version = strchr(text, ':') ? 6 : 4};
    assert_int_equal(inet_pton(result.version == 4 ? AF_INET : AF_INET6, text, result.bytes), 1);
    return result;
}

static const char *claim(unsigned peer, const char *text)
{
    const struct ip_address wanted = address(text);
    return router_claim(&router, peer, &wanted);
}

static enum route_verdict route(int from, const char *source, const char *destination, unsigned *to)
{
    const struct ip_address ends[] = {address(source), address(destination)};
    const size_t size = ip_size(ends);
    uint8_t packet[40] = {(uint8_t)(ends[0].version << 4)};
    for (size_t i = 0; i < 2; i++)
        memcpy(packet + (size == 4 ? 12 : 8) + i * size, ends[i].bytes, size);
    assert_int_equal(router_route(&router, from, packet, size == 4 ? 19 : 39, to), ROUTE_MALFORMED);
    return router_route(&router, from, packet, size == 4 ? 20 : 40, to);
}

static int set_up(void **state)
{
    (void)state;
    router = (struct router){.role = ROLE_BASE,
                             .own = {2, {{address("10.16.0.1"), 22}, {address("fd16::1"), 64}}}};
    return claim(0, "10.16.3.2") || claim(0, "fd16::2") || claim(1, "10.16.0.3");
}

static void packets_go_to_the_holder_of_their_destination(void **state)
{
    (void)state;
    unsigned to = 99;
    assert_int_equal(route(ROUTER_HOST, "192.0.2.1", "10.16.0.3", &to), ROUTE_TO_PEER);
    assert_int_equal(to, 1);
    assert_int_equal(route(1, "10.16.0.3", "10.16.3.2", &to), ROUTE_TO_PEER);
    assert_int_equal(to, 0);
    assert_int_equal(route(0, "fd16::2", "2001:db8::1", &to), ROUTE_TO_HOST);
    assert_int_equal(route(ROUTER_HOST, "fd16::1", "fd16::3", &to), ROUTE_UNKNOWN);
    assert_int_equal(route(ROUTER_HOST, "fe80::1", "ff02::2", &to), ROUTE_LOCAL);
    assert_int_equal(route(1, "10.16.0.3", "255.255.255.255", &to), ROUTE_LOCAL);
}

static void a_station_sends_only_from_its_own_addresses(void **state)
{
    (void)state;
    unsigned to;
    assert_int_equal(route(1, "10.16.3.2", "10.16.0.1", &to), ROUTE_SPOOFED);
    assert_int_equal(route(1, "10.16.0.1", "10.16.3.2", &to), ROUTE_SPOOFED);
    assert_int_equal(route(1, "a10:3::", "fd16::1", &to), ROUTE_SPOOFED); /* its IPv4 address's bytes */
    router_release(&router, 1);
    assert_int_equal(route(1, "10.16.0.3", "10.16.0.1", &to), ROUTE_SPOOFED);
}

static void an_address_has_one_holder_within_the_subnets(void **state)
{
    (void)state;
    assert_string_equal(claim(1, "fd16::2"), "another station holds it");
    assert_string_equal(claim(1, "10.16.0.1"), "it is the base station's own");
    assert_string_equal(claim(1, "10.16.4.2"), "it is outside the base station's subnets");
    assert_string_equal(claim(1, "224.0.0.1"), "it is not a unicast address");
    router_release(&router, 0);
    assert_null(claim(1, "fd16::2"));
}

static void a_full_table_finds_every_address(void **state)
{
    (void)state;
    router = (struct router){.role = ROLE_BASE};
    for (unsigned pass = 0; pass < 2; pass++) {
        struct rng rng = rng_seeded(1, 0);
        for (unsigned i = 0; i < MAX_STATIONS * MAX_ADDRESSES; i++) {
            const struct ip_address next = {4, {10, (uint8_t)rng_next(&rng), (uint8_t)(i >> 8), (uint8_t)i}};
            if (pass == 0)
                assert_null(router_claim(&router, i % MAX_STATIONS, &next));
            assert_int_equal(router_owner(&router, &next), i % MAX_STATIONS);
        }
    }
    assert_string_equal(claim(0, "192.0.2.1"), "the routing table is full");
}

static void a_mobile_passes_packets_straight_through(void **state)
{
    (void)state;
    router = (struct router){.role = ROLE_MOBILE};
    unsigned to = 99;
    assert_int_equal(route(ROUTER_HOST, "10.16.0.2", "192.0.2.1", &to), ROUTE_TO_PEER);
    assert_int_equal(to, 0);
    assert_int_equal(route(0, "192.0.2.1", "10.16.0.2", &to), ROUTE_TO_HOST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(packets_go_to_the_holder_of_their_destination, set_up),
        cmocka_unit_test_setup(a_station_sends_only_from_its_own_addresses, set_up),
        cmocka_unit_test_setup(an_address_has_one_holder_within_the_subnets, set_up),
        cmocka_unit_test(a_full_table_finds_every_address),
        cmocka_unit_test(a_mobile_passes_packets_straight_through),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
