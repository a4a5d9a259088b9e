/*
 * Decides where each IP packet goes. A base station routes by the addresses that stations declared at entry;
 * any other station has only its base station and its host. It owns no memory. One thread.
 */
#pragma once

#include "daemon/net/ip.h"

enum { ROUTER_HOST = -1 }; /* in place of a peer: this station's own network interface */

enum route_verdict {
    ROUTE_TO_HOST,
    ROUTE_TO_PEER,
    ROUTE_MALFORMED,
    ROUTE_LOCAL,
    ROUTE_SPOOFED,
    ROUTE_UNKNOWN
};

/* It starts zeroed but for the first three fields. */
struct router {
    enum role role;
    struct ip_subnets own;
    bool any_subnet; /* else stations' addresses must lie within `own`, if it has any */
    unsigned count;
    struct route {
        struct ip_address address;
        unsigned peer;
    } routes[MAX_STATIONS * MAX_ADDRESSES]; /* in order of address */
};

/* Gives an address to a peer. Returns NULL, or a static string that says why not. */
const char *router_claim(struct router *router, unsigned peer, const struct ip_address *address);
/* Frees all of a peer's addresses. */
void router_release(struct router *router, unsigned peer);
/* The peer that holds an address, or ROUTER_HOST. */
int router_owner(const struct router *router, const struct ip_address *address);
/* For a packet from a peer or from ROUTER_HOST. Sets `to` with ROUTE_TO_PEER. */
enum route_verdict router_route(const struct router *router, int from, const uint8_t *packet, size_t bytes,
                                unsigned *to);
