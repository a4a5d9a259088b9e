/* The little of IPv4 and IPv6 that routing needs. Plain values; any thread. */
#pragma once

#include <netinet/in.h>

#include "mac/status.h"

enum { IP_MAX_SUBNETS = 12 };

/* An interface's addresses, each with the length of its subnet's prefix. */
struct ip_subnets {
    unsigned count;
    struct ip_subnet {
        struct ip_address address;
        unsigned prefix_bits;
    } items[IP_MAX_SUBNETS];
};

struct ip_text {
    char text[INET6_ADDRSTRLEN];
};

/* False if it is too short for its header, or neither IPv4 nor IPv6. */
bool ip_parse(const uint8_t *packet, size_t bytes, struct ip_address *source, struct ip_address *destination);
size_t ip_size(const struct ip_address *address);
/* An order, as from memcmp. */
int ip_compare(const struct ip_address *a, const struct ip_address *b);
bool ip_within(const struct ip_address *address, const struct ip_subnet *subnet);
/* Whether it can name one station beyond one link: not unspecified, loopback, link-local or multicast. */
bool ip_routable(const struct ip_address *address);
/* False unless the text, which need not be terminated, is an address and nothing more. */
bool ip_scan(const char *text, size_t length, struct ip_address *address);
struct ip_text ip_format(const struct ip_address *address);
