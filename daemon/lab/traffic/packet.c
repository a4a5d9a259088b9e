#include "daemon/lab/traffic/packet.h"

#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

#include "base/rng.h"
#include "daemon/lab/checksum.h"

enum { DISCARD_PORT = 9, FIRST_PORT = 10000 };

struct head {
    struct iphdr ip;
    struct udphdr udp;
    uint32_t number, time_us;
};

_Static_assert(sizeof(struct head) == PACKET_MIN_BYTES, "the head has no padding");

static void fill(uint8_t *bytes, size_t count, struct rng rng)
{
    size_t done = 0;
    for (; done + sizeof(uint64_t) <= count; done += sizeof(uint64_t)) {
        const uint64_t word = rng_next(&rng);
        memcpy(bytes + done, &word, sizeof word);
    }
    for (; done < count; done++)
        bytes[done] = (uint8_t)rng_next(&rng);
}

void packet_write(const struct packet_shape *shape, struct packet_stamp stamp, uint8_t *packet)
{
    const uint16_t udp_bytes = (uint16_t)(shape->bytes - sizeof(struct iphdr));
    struct head head = {
        .ip = {.version = 4,
               .ihl = sizeof head.ip / 4,
               .tot_len = htons((uint16_t)shape->bytes),
               .id = htons((uint16_t)stamp.number),
               .ttl = IPDEFTTL,
               .protocol = IPPROTO_UDP,
               .saddr = shape->source,
               .daddr = shape->destination},
        .udp = {.source = htons((uint16_t)(FIRST_PORT + shape->flow)),
                .dest = htons(DISCARD_PORT),
                .len = htons(udp_bytes)},
        .number = htonl(stamp.number),
        .time_us = htonl(stamp.time_us),
    };
    memcpy(packet, &head, sizeof head);
    head.ip.check = htons(checksum_finish(checksum_add(0, packet, sizeof head.ip)));
    fill(packet + sizeof head, shape->bytes - sizeof head,
         rng_seeded((uint64_t)stamp.number << 32 | stamp.time_us, shape->flow));

    /* The addresses lie just before the UDP header, and are the rest of its pseudo-header. */
    const size_t covered = offsetof(struct iphdr, saddr);
    const uint16_t sum =
        checksum_finish(checksum_add(IPPROTO_UDP + udp_bytes, packet + covered, shape->bytes - covered));
    head.udp.check = htons(sum ? sum : 0xffff);
    memcpy(packet, &head, sizeof head);
}

bool packet_read(const uint8_t *packet, size_t bytes, struct packet_shape *shape, struct packet_stamp *stamp)
{
    struct head head;
    if (bytes < sizeof head)
        return false;
    memcpy(&head, packet, sizeof head);
    if (head.ip.version != 4 || head.ip.protocol != IPPROTO_UDP || ntohs(head.udp.dest) != DISCARD_PORT ||
        ntohs(head.udp.source) < FIRST_PORT)
        return false;
    *shape = (struct packet_shape){ntohs(head.udp.source) - FIRST_PORT, head.ip.saddr, head.ip.daddr, bytes};
    *stamp = (struct packet_stamp){ntohl(head.number), ntohl(head.time_us)};
    return true;
}
