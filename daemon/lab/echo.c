#include "daemon/lab/echo.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>
#include <string.h>

#include "daemon/lab/checksum.h"

static bool owns(const struct address_list *addresses, unsigned version, const void *address, size_t bytes)
{
    for (unsigned i = 0; i < addresses->count; i++) {
        const struct ip_address *own = &addresses->addresses[i];
        if (own->version == version && memcmp(own->bytes, address, bytes) == 0)
            return true;
    }
    return false;
}

/* Both versions of ICMP lay an echo out alike. `sum` is that of the pseudo-header. */
static bool turn_message(const uint8_t *request, size_t bytes, uint32_t sum, uint8_t request_type,
                         uint8_t reply_type, uint8_t *reply)
{
    if (bytes < ICMP_MINLEN || request[0] != request_type ||
        checksum_finish(checksum_add(sum, request, bytes)) != 0)
        return false;
    memcpy(reply, request, bytes);
    reply[0] = reply_type;
    reply[2] = reply[3] = 0;
    const uint16_t checksum = htons(checksum_finish(checksum_add(sum, reply, bytes)));
    memcpy(reply + 2, &checksum, sizeof checksum);
    return true;
}

static bool answer_ipv4(const struct address_list *addresses, const uint8_t *packet, size_t bytes,
                        uint8_t *reply)
{
    struct iphdr ip;
    memcpy(&ip, packet, sizeof ip);
    const size_t header = ip.ihl * 4U;
    if (header < sizeof ip || header > bytes || ntohs(ip.tot_len) != bytes || ip.protocol != IPPROTO_ICMP ||
        ntohs(ip.frag_off) & (IP_MF | IP_OFFMASK) || !owns(addresses, 4, &ip.daddr, sizeof ip.daddr) ||
        checksum_finish(checksum_add(0, packet, header)) != 0 ||
        !turn_message(packet + header, bytes - header, 0, ICMP_ECHO, ICMP_ECHOREPLY, reply + header))
        return false;
    const uint32_t sender = ip.saddr;
    ip.saddr = ip.daddr;
    ip.daddr = sender;
    ip.ttl = IPDEFTTL;
    ip.check = 0;
    memcpy(reply + sizeof ip, packet + sizeof ip, header - sizeof ip);
    const uint32_t options = checksum_add(0, packet + sizeof ip, header - sizeof ip);
    ip.check = htons(checksum_finish(checksum_add(options, &ip, sizeof ip)));
    memcpy(reply, &ip, sizeof ip);
    return true;
}

static bool answer_ipv6(const struct address_list *addresses, const uint8_t *packet, size_t bytes,
                        uint8_t *reply)
{
    struct ip6_hdr ip;
    memcpy(&ip, packet, sizeof ip);
    const size_t message = bytes - sizeof ip;
    uint32_t sum = checksum_add(IPPROTO_ICMPV6 + (uint32_t)message, &ip.ip6_src, sizeof ip.ip6_src);
    sum = checksum_add(sum, &ip.ip6_dst, sizeof ip.ip6_dst);
    if (ntohs(ip.ip6_plen) != message || ip.ip6_nxt != IPPROTO_ICMPV6 ||
        !owns(addresses, 6, &ip.ip6_dst, sizeof ip.ip6_dst) ||
        !turn_message(packet + sizeof ip, message, sum, ICMP6_ECHO_REQUEST, ICMP6_ECHO_REPLY,
                      reply + sizeof ip))
        return false;
    const struct in6_addr sender = ip.ip6_src;
    ip.ip6_src = ip.ip6_dst;
    ip.ip6_dst = sender;
    ip.ip6_hlim = IPDEFTTL;
    memcpy(reply, &ip, sizeof ip);
    return true;
}

bool echo_answer(const struct address_list *addresses, const uint8_t *packet, size_t bytes, uint8_t *reply)
{
    if (bytes >= sizeof(struct iphdr) && packet[0] >> 4 == 4)
        return answer_ipv4(addresses, packet, bytes, reply);
    if (bytes >= sizeof(struct ip6_hdr) && packet[0] >> 4 == 6)
        return answer_ipv6(addresses, packet, bytes, reply);
    return false;
}
