/* A station's end of the flows: offers packets, takes them in, and follows what its MAC gives up. */
#include <string.h>

#include "base/util.h"
#include "daemon/lab/traffic/state.h"

enum {
    /* Longer than any two ends' threads can be apart, so that a flow's start does not depend on their race.
     */
    START_DELAY_US = 2 * FRAME_US,
    /* How long a packet of a paced flow waits for room in a queue that another flow keeps full. */
    PATIENCE_US = 4 * FRAME_US,
};

static bool is_base(const struct traffic_end *end)
{
    return end->station == end->traffic->lab->base;
}

/* NULL if no flow passes through the MAC's queue for that peer. */
static struct queue *queue_of(const struct traffic_end *end, unsigned peer)
{
    struct traffic_end *far = end->peers[peer].end;
    if (!far)
        return NULL;
    struct queue *queue = is_base(end) ? &far->downlink : &end->traffic->ends[end->station].uplink;
    return queue->entries ? queue : NULL;
}

static bool enqueue(struct traffic_end *end, unsigned peer, struct queue_entry entry, const uint8_t *packet,
                    size_t bytes)
{
    if (!mac_send(end->mac, peer, packet, bytes))
        return false;
    const struct queue *queue = queue_of(end, peer);
    const uint64_t number = end->peers[peer].accepted++;
    if (queue)
        queue->entries[number % QUEUE_WINDOW] = entry;
    return true;
}

bool traffic_send(struct traffic_end *end, unsigned peer, const uint8_t *packet, size_t bytes)
{
    return enqueue(end, peer, (struct queue_entry){.ours = false}, packet, bytes);
}

/* NULL if the packet has left the window, or no flow shares its queue. */
static struct queue_entry *entry_of(const struct traffic_end *end, unsigned peer, uint64_t packet)
{
    const struct queue *queue = queue_of(end, peer);
    const uint64_t accepted = end->peers[peer].accepted;
    if (!queue || packet >= accepted || accepted - packet > QUEUE_WINDOW)
        return NULL;
    return &queue->entries[packet % QUEUE_WINDOW];
}

bool traffic_identify(const struct traffic_end *end, unsigned peer, uint64_t packet, struct packet_id *id)
{
    const struct queue_entry *entry = entry_of(end, peer, packet);
    if (!entry || !entry->ours)
        return false;
    *id = (struct packet_id){entry->flow, entry->number};
    return true;
}

static void give_up(const struct traffic_end *end, struct queue_entry *entry)
{
    if (!entry)
        return;
    entry->given_up = true;
    if (entry->ours)
        ledger_give_up(&end->traffic->flows[entry->flow].ledger, entry->number);
}

void traffic_event(struct traffic_end *end, const struct mac_event *event)
{
    if (event->kind == MAC_ATTACHED)
        end->peers_changed = true;
    else if (event->kind == MAC_PACKET_DROPPED)
        give_up(end, entry_of(end, event->peer, event->packet));
}

/* What a MAC holds are the latest packets that it took and has not given up. */
static void give_up_held(const struct traffic_end *end, unsigned peer)
{
    struct peer_status status;
    mac_peer_status(end->mac, peer, &status);
    uint64_t packet = end->peers[peer].accepted;
    for (struct queue_entry *entry; status.packets_held > 0 && (entry = entry_of(end, peer, --packet));) {
        status.packets_held -= !entry->given_up;
        give_up(end, entry);
    }
}

void traffic_leave(struct traffic_end *end)
{
    for (unsigned peer = 0; peer < (is_base(end) ? MAX_STATIONS : 1); peer++) {
        if (queue_of(end, peer))
            give_up_held(end, peer);
    }
}

static void note_attachments(struct traffic_end *end)
{
    const struct lab_config *lab = end->traffic->lab;
    if (!is_base(end)) {
        if (end->attached_us == TRAFFIC_NEVER)
            end->attached_us = end->now_us;
        return;
    }
    for (unsigned i = 0; i < lab->station_count; i++) {
        struct traffic_end *far = &end->traffic->ends[i];
        if (far == end || far->downlink.peer >= 0)
            continue;
        far->downlink.peer = mac_find_peer(end->mac, lab->stations[i].config.name);
        if (far->downlink.peer >= 0) {
            end->peers[far->downlink.peer].end = far;
            far->admitted_us = end->now_us;
        }
    }
}

/* A base station in another process cannot say whom it has admitted, so then the station's own word does. */
static bool ready(const struct traffic_end *end, int64_t now_us)
{
    const bool base_is_here = end->traffic->ends[end->traffic->lab->base].mac;
    return end->attached_us <= now_us - START_DELAY_US &&
           (base_is_here ? end->admitted_us <= now_us - START_DELAY_US : end->mac != NULL);
}

/* A flow joins level with the best served, lest it take the whole queue until it has caught up. */
static void start_flows(const struct traffic_end *end, const struct queue *queue)
{
    uint64_t most_served = 0;
    for (const struct flow *flow = queue->flows; flow; flow = flow->next_in_queue)
        most_served = MAX(most_served, flow->served_bytes);
    for (struct flow *flow = queue->flows; flow; flow = flow->next_in_queue) {
        if (flow->start_us == TRAFFIC_NEVER && ready(end, end->now_us) &&
            ready(&end->traffic->ends[flow->config->to], end->now_us)) {
            flow->start_us = end->now_us;
            flow->served_bytes = most_served;
        }
    }
}

static bool has_greedy_flow(const struct queue *queue)
{
    for (const struct flow *flow = queue->flows; flow; flow = flow->next_in_queue) {
        if (flow->start_us != TRAFFIC_NEVER && flow->config->rate_bps == 0)
            return true;
    }
    return false;
}

static bool wants_to_offer(const struct flow *flow, int64_t now_us, bool room, int64_t patience_us)
{
    if (flow->start_us == TRAFFIC_NEVER)
        return false;
    if (flow->config->rate_bps == 0)
        return room;
    const double offered_bits = 8.0 * (double)(flow->ledger.offered * flow->shape.bytes);
    const int64_t elapsed_us = now_us - flow->start_us - (room ? 0 : patience_us);
    return offered_bits <= flow->config->rate_bps * (double)elapsed_us / 1e6;
}

static bool offer(struct traffic_end *end, unsigned peer, struct flow *flow)
{
    const struct packet_stamp stamp = {ledger_open(&flow->ledger), (uint32_t)end->now_us};
    const struct queue_entry entry = {.ours = true, .flow = flow->shape.flow, .number = stamp.number};
    packet_write(&flow->shape, stamp, end->sending);
    const bool accepted = enqueue(end, peer, entry, end->sending, flow->shape.bytes);
    ledger_close(&flow->ledger, accepted);
    if (accepted)
        flow->served_bytes += flow->shape.bytes;
    return accepted;
}

/* Of the flows with a packet to offer, the one that has had the fewest bytes goes first. */
static void feed_queue(struct traffic_end *end, const struct queue *queue)
{
    if (!queue->flows || queue->peer < 0)
        return;
    start_flows(end, queue);
    const unsigned peer = (unsigned)queue->peer;
    const int64_t patience_us = has_greedy_flow(queue) ? PATIENCE_US : 0;
    for (bool refused = false;;) {
        const bool room = !refused && mac_has_room(end->mac, peer);
        struct flow *next = NULL;
        for (struct flow *flow = queue->flows; flow; flow = flow->next_in_queue) {
            if (wants_to_offer(flow, end->now_us, room, patience_us) &&
                (!next || flow->served_bytes < next->served_bytes))
                next = flow;
        }
        if (!next)
            return;
        refused |= !offer(end, peer, next);
    }
}

void traffic_feed(struct traffic_end *end, int64_t now_us)
{
    if (end->peers_changed)
        note_attachments(end);
    end->peers_changed = false;
    end->now_us = now_us;
    if (now_us >= end->traffic->stop_us)
        return;
    if (!is_base(end)) {
        feed_queue(end, &end->uplink);
        return;
    }
    for (unsigned i = 0; i < end->traffic->lab->station_count; i++)
        feed_queue(end, &end->traffic->ends[i].downlink);
}

static void arrive(const struct traffic_end *end, struct flow *flow, struct packet_stamp stamp)
{
    if (!ledger_deliver(&flow->ledger, stamp.number))
        return;
    histogram_add(&flow->latency_us, (int32_t)((uint32_t)end->now_us - stamp.time_us));
    if (end->now_us <= end->traffic->stop_us)
        flow->timely_bytes += flow->shape.bytes;
}

static void forward(struct traffic_end *end, struct flow *flow, uint32_t number, const uint8_t *packet)
{
    const int peer = end->traffic->ends[flow->config->to].downlink.peer;
    const struct queue_entry entry = {.ours = true, .flow = flow->shape.flow, .number = number};
    if (peer < 0 || !enqueue(end, (unsigned)peer, entry, packet, flow->shape.bytes))
        ledger_give_up(&flow->ledger, number);
}

/* Whether the flow's way leads from that peer to this station. */
static bool comes_from(const struct traffic_end *end, unsigned peer, const struct flow *flow)
{
    if (!is_base(end))
        return flow->config->to == end->station;
    return end->peers[peer].end == &end->traffic->ends[flow->config->from];
}

bool traffic_receive(struct traffic_end *end, unsigned peer, const uint8_t *packet, size_t bytes)
{
    struct packet_shape shape;
    struct packet_stamp stamp;
    if (!packet_read(packet, bytes, &shape, &stamp) || shape.flow >= end->traffic->lab->flow_count)
        return false;
    struct flow *flow = &end->traffic->flows[shape.flow];
    if (shape.source != flow->shape.source || shape.destination != flow->shape.destination)
        return false;
    packet_write(&flow->shape, stamp, end->expected);
    if (bytes != flow->shape.bytes || memcmp(packet, end->expected, bytes) != 0 ||
        !comes_from(end, peer, flow))
        flow->ledger.corrupted++;
    else if (flow->config->to == end->station)
        arrive(end, flow, stamp);
    else
        forward(end, flow, stamp.number, packet);
    return true;
}

void traffic_count_stray(struct traffic_end *end, unsigned peer)
{
    /* If no flow comes this way, the first takes the blame, so that the damage still shows. */
    struct flow *blamed = end->traffic->flows;
    for (unsigned i = end->traffic->lab->flow_count; i-- > 0;) {
        if (comes_from(end, peer, &end->traffic->flows[i]))
            blamed = &end->traffic->flows[i];
    }
    blamed->ledger.corrupted++;
}
