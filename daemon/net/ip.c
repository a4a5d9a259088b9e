#include "daemon/net/ip.h"

#include <arpa/inet.h>
#include <string.h>

#include "base/util.h"

enum { IP4_HEADER = 20, IP4_SOURCE = 12, IP6_HEADER = 40, IP6_SOURCE = 8 };

static const struct ip_subnet unroutable[] = {
    {{4, {0}}, 8},  {{4, {127}}, 8},         {{4, {169, 254}}, 16}, {{4, {224}}, 3},
    {{6, {0}}, 96}, {{6, {0xfe, 0x80}}, 10}, {{6, {0xff}}, 8},
};

size_t ip_size(const struct ip_address *address)
{
    return address->version == 4 ? 4 : 16;
}

bool ip_parse(const uint8_t *packet, size_t bytes, struct ip_address *source, struct ip_address *destination)
{
    const uint8_t version = bytes > 0 ? packet[0] >> 4 : 0;
    if ((version != 4 && version != 6) || bytes < (version == 4 ? IP4_HEADER : IP6_HEADER))
        return false;
    *source = *destination = (struct ip_address){.version = version};
    const uint8_t *addresses = packet + (version == 4 ? IP4_SOURCE : IP6_SOURCE);
    memcpy(source->bytes, addresses, ip_size(source));
    memcpy(destination->bytes, addresses + ip_size(source), ip_size(source));
    return true;
}

int ip_compare(const struct ip_address *a, const struct ip_address *b)
{
    return a->version != b->version ? a->version - b->version : memcmp(a->bytes, b->bytes, ip_size(a));
}

bool ip_within(const struct ip_address *address, const struct ip_subnet *subnet)
{
    const unsigned whole = subnet->prefix_bits / 8;
    const unsigned rest = subnet->prefix_bits % 8;
    return address->version == subnet->address.version &&
           memcmp(address->bytes, subnet->address.bytes, whole) == 0 &&
           (rest == 0 || (address->bytes[whole] ^ subnet->address.bytes[whole]) >> (8 - rest) == 0);
}

bool ip_routable(const struct ip_address *address)
{
    for (size_t i = 0; i < ARRAY_SIZE(unroutable); i++) {
        if (ip_within(address, &unroutable[i]))
            return false;
    }
    return address->version == 4 || address->version == 6;
}

bool ip_scan(const char *text, size_t length, struct ip_address *address)
{
    struct ip_text copy = {""};
    if (length >= sizeof copy.text || memchr(text, '\0', length))
        return false;
    memcpy(copy.text, text, length);
    *address = (struct ip_address){.version = strchr(copy.text, ':') ? 6 : 4};
    return inet_pton(address->version == 4 ? AF_INET : AF_INET6, copy.text, address->bytes) == 1;
}

struct ip_text ip_format(const struct ip_address *address)
{
    struct ip_text result = {""};
    inet_ntop(address->version == 4 ? AF_INET : AF_INET6, address->bytes, result.text, sizeof result.text);
    return result;
}
