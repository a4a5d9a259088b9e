#include "daemon/net/router.h"

#include <string.h>

#include "base/util.h"

/* The index of the first route that is not below the address. */
static unsigned place_of(const struct router *router, const struct ip_address *address)
{
    unsigned low = 0;
    for (unsigned high = router->count; low < high;) {
        const unsigned middle = (low + high) / 2;
        if (ip_compare(&router->routes[middle].address, address) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int router_owner(const struct router *router, const struct ip_address *address)
{
    const unsigned place = place_of(router, address);
    const bool found = place < router->count && ip_compare(&router->routes[place].address, address) == 0;
    return found ? (int)router->routes[place].peer : ROUTER_HOST;
}

const char *router_claim(struct router *router, unsigned peer, const struct ip_address *address)
{
    if (!ip_routable(address))
        return "it is not a unicast address";
    bool within = router->any_subnet || router->own.count == 0;
    for (unsigned i = 0; i < router->own.count; i++) {
        if (ip_compare(address, &router->own.items[i].address) == 0)
            return "it is the base station's own";
        within |= ip_within(address, &router->own.items[i]);
    }
    if (!within)
        return "it is outside the base station's subnets";
    const int owner = router_owner(router, address);
    if (owner != ROUTER_HOST)
        return owner == (int)peer ? NULL : "another station holds it";
    if (router->count == ARRAY_SIZE(router->routes))
        return "the routing table is full";
    const unsigned place = place_of(router, address);
    memmove(&router->routes[place + 1], &router->routes[place],
            (router->count - place) * sizeof(struct route));
    router->routes[place] = (struct route){*address, peer};
    router->count++;
    return NULL;
}

void router_release(struct router *router, unsigned peer)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < router->count; i++) {
        if (router->routes[i].peer != peer)
            router->routes[kept++] = router->routes[i];
    }
    router->count = kept;
}

enum route_verdict router_route(const struct router *router, int from, const uint8_t *packet, size_t bytes,
                                unsigned *to)
{
    struct ip_address source;
    struct ip_address destination;
    if (!ip_parse(packet, bytes, &source, &destination))
        return ROUTE_MALFORMED;
    if (router->role == ROLE_BASE && from != ROUTER_HOST && router_owner(router, &source) != from)
        return ROUTE_SPOOFED;
    if (!ip_routable(&destination))
        return ROUTE_LOCAL;
    const int uplink = from == ROUTER_HOST ? 0 : ROUTER_HOST;
    const int peer = router->role == ROLE_BASE ? router_owner(router, &destination) : uplink;
    if (peer == ROUTER_HOST)
        return from == ROUTER_HOST ? ROUTE_UNKNOWN : ROUTE_TO_HOST;
    *to = (unsigned)peer;
    return ROUTE_TO_PEER;
}
