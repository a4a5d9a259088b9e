/* Packets among the MAC, the TUN interface and a lab's flows. */
#include "daemon/host/state.h"

enum { PACKETS_A_STEP = 128 }; /* more than any subframe carries of full ones, and a bound on the time */

static void route(struct host *host, int from, const uint8_t *packet, size_t bytes)
{
    struct host_counters *counters = &host->counters;
    unsigned to;
    switch (router_route(&host->router, from, packet, bytes, &to)) {
    case ROUTE_TO_PEER:
        counters->packets_forwarded += from != ROUTER_HOST;
        if (host->traffic)
            traffic_send(host->traffic, to, packet, bytes);
        else
            mac_send(host->mac, to, packet, bytes);
        break;
    case ROUTE_TO_HOST:
        if (host->setup.tun) {
            tun_write(host->setup.tun, packet, bytes);
            counters->packets_out++;
        } else {
            counters->packets_unroutable++;
        }
        break;
    case ROUTE_MALFORMED:
        counters->packets_malformed++;
        break;
    case ROUTE_LOCAL:
        counters->packets_local++;
        break;
    case ROUTE_SPOOFED:
        counters->packets_spoofed++;
        break;
    case ROUTE_UNKNOWN:
        counters->packets_unroutable++;
        break;
    }
}

void host_deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes)
{
    struct host *host = context;
    if (!host->traffic || !traffic_receive(host->traffic, peer, packet, bytes))
        route(host, (int)peer, packet, bytes);
}

void host_move_packets(struct host *host)
{
    struct tun *tun = host->setup.tun;
    if (tun) {
        tun_flush(tun);
        size_t bytes;
        const uint8_t *packet;
        for (unsigned i = 0; i < PACKETS_A_STEP && (packet = tun_peek(tun, &bytes)); i++) {
            host->counters.packets_in++;
            route(host, ROUTER_HOST, packet, bytes);
            tun_release(tun);
        }
    }
    if (host->traffic)
        traffic_feed(host->traffic, host->origin_us + host->time_us);
}
