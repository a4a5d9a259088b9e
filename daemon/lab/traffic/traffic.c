/* Builds the flows and their queues, and reports on them. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/lab/setup.h"
#include "daemon/lab/traffic/state.h"

static uint32_t ipv4_address(const struct lab_config *lab, unsigned station)
{
    const struct address_list list = lab_addresses(lab, station);
    uint32_t address = 0;
    for (unsigned i = list.count; i-- > 0;) {
        if (list.addresses[i].version == 4)
            memcpy(&address, list.addresses[i].bytes, sizeof address);
    }
    return address;
}

static bool provide(struct queue *queue)
{
    if (!queue->entries)
        queue->entries = calloc(QUEUE_WINDOW, sizeof *queue->entries);
    return queue->entries;
}

static bool add_flow(struct traffic *traffic, unsigned index)
{
    const struct lab_config *lab = traffic->lab;
    const struct lab_flow *config = &lab->flows[index];
    struct flow *flow = &traffic->flows[index];
    flow->config = config;
    flow->shape = (struct packet_shape){index, ipv4_address(lab, config->from), ipv4_address(lab, config->to),
                                        config->packet_bytes};
    flow->start_us = TRAFFIC_NEVER;

    struct queue *up = config->from == lab->base ? NULL : &traffic->ends[config->from].uplink;
    struct queue *down = &traffic->ends[config->to].downlink;
    struct queue *first = up ? up : down;
    flow->next_in_queue = first->flows;
    first->flows = flow;
    return provide(first) && (config->to == lab->base || provide(down));
}

static bool add_end(struct traffic *traffic, unsigned station)
{
    const bool base = station == traffic->lab->base;
    struct traffic_end *end = &traffic->ends[station];
    end->traffic = traffic;
    end->station = station;
    end->attached_us = end->admitted_us = base ? 0 : TRAFFIC_NEVER;
    end->downlink.peer = -1;
    end->peers = calloc(base ? MAX_STATIONS : 1, sizeof *end->peers);
    if (end->peers && !base)
        end->peers[0].end = &traffic->ends[traffic->lab->base];
    return end->peers;
}

static bool build(struct traffic *traffic, const struct lab_config *lab)
{
    traffic->lab = lab;
    traffic->stop_us = TRAFFIC_NEVER;
    traffic->flows = calloc(lab->flow_count + 1, sizeof *traffic->flows);
    traffic->ends = calloc(lab->station_count, sizeof *traffic->ends);
    bool built = traffic->flows && traffic->ends;
    for (unsigned i = 0; built && i < lab->station_count; i++)
        built = add_end(traffic, i);
    /* Backwards, so that each queue's list comes out in the file's order. */
    for (unsigned i = lab->flow_count; built && i-- > 0;)
        built = add_flow(traffic, i);
    return built;
}

static bool check(const struct lab_config *lab, struct error *error)
{
    if (lab->flow_count > PACKET_MAX_FLOWS)
        return error_set(error, "the lab has %u flows: use at most %d", lab->flow_count, PACKET_MAX_FLOWS);
    for (unsigned i = 0; i < lab->flow_count; i++) {
        const struct lab_flow *flow = &lab->flows[i];
        if (flow->packet_bytes < PACKET_MIN_BYTES || flow->packet_bytes > MAX_PACKET_BYTES)
            return error_set(error, "the flow from %s to %s has packets of %u bytes: use %d to %d",
                             flow->from_name, flow->to_name, flow->packet_bytes, PACKET_MIN_BYTES,
                             MAX_PACKET_BYTES);
    }
    return true;
}

struct traffic *traffic_create(const struct lab_config *lab, struct error *error)
{
    if (!check(lab, error))
        return NULL;
    struct traffic *traffic = calloc(1, sizeof *traffic);
    if (traffic && build(traffic, lab))
        return traffic;
    traffic_destroy(traffic);
    error_set(error, "cannot set up %u flows: out of memory; use fewer", lab->flow_count);
    return NULL;
}

void traffic_destroy(struct traffic *traffic)
{
    if (!traffic)
        return;
    for (unsigned i = 0; traffic->ends && i < traffic->lab->station_count; i++) {
        free(traffic->ends[i].uplink.entries);
        free(traffic->ends[i].downlink.entries);
        free(traffic->ends[i].peers);
    }
    free(traffic->ends);
    free(traffic->flows);
    free(traffic);
}

void traffic_assume_attached(struct traffic *traffic, unsigned station, int64_t time_us)
{
    traffic->ends[station].attached_us = time_us;
}

void traffic_stop_at(struct traffic *traffic, int64_t time_us)
{
    traffic->stop_us = time_us;
}

void traffic_results(const struct traffic *traffic, unsigned flow, int64_t now_us,
                     struct flow_results *results)
{
    const struct flow *state = &traffic->flows[flow];
    const struct ledger *ledger = &state->ledger;
    const int64_t start_us = state->start_us;
    const int64_t stop_us = traffic->stop_us;
    const int64_t dropped = ledger->dropped; /* below 0 for a moment if two threads settle one packet */
    const uint64_t delivered = ledger->delivered;
    const bool started = start_us != TRAFFIC_NEVER;
    const int64_t ran_us = started ? MIN(now_us, stop_us) - start_us : 0;
    *results = (struct flow_results){
        .started = started,
        .start_us = started ? start_us : 0,
        .offered = ledger->offered,
        .delivered = delivered,
        .dropped = (uint64_t)MAX(dropped, 0),
        .duplicated = ledger->duplicated,
        .corrupted = ledger->corrupted,
        .reordered = ledger->reordered,
        .skipped = (uint64_t)ledger->skipped,
        .delivered_bytes = delivered * state->shape.bytes,
        .goodput_mbps = ran_us > 0 ? 8.0 * (double)state->timely_bytes / (double)ran_us : 0,
        .latency_p50_ms = traffic_latency_ms(traffic, flow, 0.5),
        .latency_p99_ms = traffic_latency_ms(traffic, flow, 0.99),
        .latency_max_ms = traffic_latency_ms(traffic, flow, 1),
    };
}

double traffic_latency_ms(const struct traffic *traffic, unsigned flow, double share)
{
    return (double)histogram_quantile(&traffic->flows[flow].latency_us, share) / 1e3;
}

struct traffic_end *traffic_join(struct traffic *traffic, unsigned station, struct mac *mac)
{
    traffic->ends[station].mac = mac;
    return &traffic->ends[station];
}
