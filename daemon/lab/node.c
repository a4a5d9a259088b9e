#include "daemon/lab/node.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/lab/echo.h"
#include "daemon/lab/setup.h"
#include "daemon/lab/traffic/packet.h"
#include "daemon/station/station.h"

enum { FIRST_RECORDS = 64 };

static const char no_memory[] = "memory ran out for its trace; trace a smaller lab";

struct lab_node {
    struct lab_node_setup setup;
    unsigned index; /* of the station, and of its port */
    struct address_list addresses;
    struct station *station;
    struct traffic_end *end;
    int64_t heard_until; /* on the port's clock */
    int64_t now_us, attach_time_us;
    const char *fault;
    struct lab_node_record *records; /* each owns its event's data */
    size_t record_capacity, record_count, records_taken;
};

/* A zeroed record of this station and time, or NULL. */
static struct lab_node_record *add_record(struct lab_node *node)
{
    if (node->record_count == node->record_capacity) {
        const size_t capacity = MAX((size_t)FIRST_RECORDS, 2 * node->record_capacity);
        struct lab_node_record *records = realloc(node->records, capacity * sizeof *records);
        if (!records)
            return NULL;
        node->records = records;
        node->record_capacity = capacity;
    }
    struct lab_node_record *record = &node->records[node->record_count++];
    *record = (struct lab_node_record){.station = node->index, .time_us = node->now_us};
    return record;
}

static bool record_arrival(struct lab_node *node, const uint8_t *packet, size_t bytes)
{
    struct packet_shape shape;
    struct packet_stamp stamp;
    struct lab_node_record *record = packet_read(packet, bytes, &shape, &stamp) ? add_record(node) : NULL;
    if (!record)
        return false;
    record->arrival = record->has_packet = true;
    record->packet = (struct packet_id){shape.flow, stamp.number};
    record->latency_us = (uint32_t)node->now_us - stamp.time_us;
    return true;
}

static bool record_event(struct lab_node *node, const struct mac_event *event)
{
    struct lab_node_record *record = add_record(node);
    if (!record)
        return false;
    record->event = *event;
    record->event.data = NULL;
    if (event->kind == MAC_PACKET_SENT || event->kind == MAC_PACKET_DROPPED)
        record->has_packet = traffic_identify(node->end, event->peer, event->packet, &record->packet);
    if (!event->data || event->bytes == 0)
        return true;
    uint8_t *data = malloc(event->bytes);
    if (data)
        record->event.data = memcpy(data, event->data, event->bytes);
    return data;
}

static void deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes)
{
    struct lab_node *node = context;
    uint8_t reply[MAX_PACKET_BYTES];
    if (traffic_receive(node->end, peer, packet, bytes)) {
        if (node->setup.recording && !record_arrival(node, packet, bytes))
            node->fault = no_memory;
    } else if (!node->setup.open) {
        traffic_count_stray(node->end, peer);
    } else if (bytes <= sizeof reply && echo_answer(&node->addresses, packet, bytes, reply)) {
        traffic_send(node->end, peer, reply, bytes);
    }
}

static void note_event(void *context, const struct mac_event *event)
{
    struct lab_node *node = context;
    traffic_event(node->end, event);
    if (event->kind == MAC_ATTACHED && node->attach_time_us < 0)
        node->attach_time_us = node->now_us;
    if (node->setup.recording && !record_event(node, event))
        node->fault = no_memory;
}

static bool find_key(void *context, const char *name, uint8_t key[KEY_BYTES])
{
    const struct lab_node *node = context;
    return lab_find_key(node->setup.lab, node->index, name, key);
}

static void clear_records(struct lab_node *node)
{
    for (size_t i = 0; i < node->record_count; i++)
        free((void *)node->records[i].event.data);
    node->record_count = node->records_taken = 0;
}

struct lab_node *lab_node_create(const struct lab_node_setup *setup, unsigned station, struct error *error)
{
    struct lab_node *node = calloc(1, sizeof *node);
    if (!node) {
        error_set(error, "cannot simulate %s: out of memory", setup->lab->stations[station].config.name);
        return NULL;
    }
    struct station_setup station_setup = {.ring_frames = 1};
    lab_mac_setup(setup->lab, station, &station_setup.mac);
    station_setup.mac.host = (struct mac_host){node, deliver, note_event, find_key};
    node->setup = *setup;
    node->index = station;
    node->addresses = station_setup.mac.addresses;
    node->attach_time_us = station == setup->lab->base ? 0 : -1;
    node->station = station_create(&station_setup, error);
    if (!node->station) {
        free(node);
        return NULL;
    }
    node->end = traffic_join(setup->traffic, station, station_mac(node->station));
    return node;
}

void lab_node_destroy(struct lab_node *node)
{
    if (!node)
        return;
    station_destroy(node->station);
    clear_records(node);
    free(node->records);
    free(node);
}

static int64_t microseconds(const struct lab_node *node, int64_t port_time)
{
    const struct air *air = node->setup.air;
    return llrint((double)air_time_at_port(air, node->index, port_time) * 1e6 / air_get_config(air)->rate_hz);
}

void lab_node_start(struct lab_node *node, int64_t air_time)
{
    node->heard_until = air_port_time(node->setup.air, node->index, air_time);
    node->now_us = microseconds(node, node->heard_until);
    station_start(node->station, node->heard_until);
}

int64_t lab_node_horizon(const struct lab_node *node)
{
    /* The conversion is good to a sample. */
    return air_time_at_port(node->setup.air, node->index, station_horizon(node->station)) - 1;
}

static void hear(struct lab_node *node, int64_t until)
{
    struct rx_buffers buffers = {0};
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (!station_receives(node->station, carrier))
            continue;
        const struct sample_ring *rings = station_rings(node->station, carrier);
        for (unsigned antenna = 0; antenna < node->setup.lab->network.cell.antennas; antenna++)
            buffers.samples[carrier][antenna] = sample_ring_at(&rings[antenna], node->heard_until);
    }
    const size_t count = (size_t)(until - node->heard_until);
    air_read(node->setup.air, node->index, node->heard_until, count, &buffers);
    const struct lab_tap *tap = &node->setup.tap;
    if (tap->take && tap->station == node->index)
        tap->take(tap->context, node->heard_until, &buffers, count);
    node->heard_until = until;
}

static void send(struct lab_node *node, const struct tx_span spans[MAX_CARRIERS])
{
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        const enum air_write_result result =
            air_write(node->setup.air, node->index, carrier, &spans[carrier]);
        if (result == AIR_LATE)
            node->fault = "it sent a subframe that overlaps the one before; please report this lab";
        else if (result == AIR_TOO_EARLY)
            node->fault = "it sent a subframe too far ahead; please report this lab";
    }
}

void lab_node_advance(struct lab_node *node, int64_t air_time)
{
    if (node->records_taken == node->record_count)
        clear_records(node);
    hear(node, air_port_time(node->setup.air, node->index, air_time));
    while (station_needs(node->station) <= node->heard_until) {
        struct station_step step;
        node->now_us = microseconds(node, station_needs(node->station));
        traffic_feed(node->end, node->now_us);
        station_step(node->station, (struct station_options){0}, &step);
        send(node, step.spans);
        const struct lab_tap *tap = &node->setup.tap;
        if (tap->stepped && tap->station == node->index)
            tap->stepped(tap->context, node->now_us, &step);
    }
}

void lab_node_finish(struct lab_node *node)
{
    traffic_leave(node->end);
}

const struct lab_node_record *lab_node_peek_record(const struct lab_node *node)
{
    return node->records_taken < node->record_count ? &node->records[node->records_taken] : NULL;
}

void lab_node_take_record(struct lab_node *node)
{
    node->records_taken++;
}

bool lab_node_healthy(const struct lab_node *node, struct error *error)
{
    return !node->fault || error_set(error, "the simulation of %s cannot be trusted: %s",
                                     node->setup.lab->stations[node->index].config.name, node->fault);
}

const struct mac *lab_node_mac(const struct lab_node *node)
{
    return station_mac(node->station);
}

int64_t lab_node_attach_time_us(const struct lab_node *node)
{
    return node->attach_time_us;
}
