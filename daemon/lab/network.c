#include "daemon/lab/network.h"

#include <stdlib.h>

#include "base/pool.h"
#include "base/util.h"

struct lab_network {
    const struct lab_config *lab;
    struct pool *pool;
    int64_t frame_samples, lead_samples;
    int64_t time;
    unsigned next_event;
    struct lab_node *nodes[]; /* by station */
};

static bool build(struct lab_network *network, const struct lab_node_setup *setup, const bool *simulated,
                  unsigned threads, struct error *error)
{
    const unsigned rate_hz = air_get_config(setup->air)->rate_hz;
    network->lab = setup->lab;
    network->frame_samples = (int64_t)rate_hz * FRAME_US / 1000000;
    network->lead_samples = air_lead(rate_hz);
    for (unsigned i = 0; i < setup->lab->station_count; i++) {
        if (simulated && !simulated[i])
            continue;
        network->nodes[i] = lab_node_create(setup, i, error);
        if (!network->nodes[i])
            return false;
    }
    network->pool = pool_create(MIN(threads, setup->lab->station_count), "mrbs-lab", error);
    return network->pool;
}

struct lab_network *lab_network_create(const struct lab_node_setup *setup, const bool *simulated,
                                       unsigned threads, struct error *error)
{
    struct lab_network *network =
        calloc(1, sizeof *network + setup->lab->station_count * sizeof(struct lab_node *));
    if (!network) {
        error_set(error, "cannot simulate the lab: out of memory");
        return NULL;
    }
    if (build(network, setup, simulated, threads, error))
        return network;
    lab_network_destroy(network);
    return NULL;
}

void lab_network_destroy(struct lab_network *network)
{
    if (!network)
        return;
    pool_destroy(network->pool);
    for (unsigned i = 0; i < network->lab->station_count; i++)
        lab_node_destroy(network->nodes[i]);
    free(network);
}

void lab_network_start(struct lab_network *network, int64_t air_time)
{
    network->time = air_time;
    for (unsigned i = 0; i < network->lab->station_count; i++) {
        if (network->nodes[i])
            lab_node_start(network->nodes[i], air_time);
    }
}

int64_t lab_network_time(const struct lab_network *network)
{
    return network->time;
}

int64_t lab_network_next_time(const struct lab_network *network)
{
    int64_t next = (network->time / network->frame_samples + 1) * network->frame_samples;
    for (unsigned i = 0; i < network->lab->station_count; i++) {
        if (network->nodes[i]) {
            const int64_t limit = lab_node_horizon(network->nodes[i]) - network->lead_samples;
            next = MIN(next, limit);
        }
    }
    return next;
}

static void advance_node(void *context, unsigned index, unsigned worker)
{
    (void)worker;
    const struct lab_network *network = context;
    if (network->nodes[index])
        lab_node_advance(network->nodes[index], network->time);
}

void lab_network_advance(struct lab_network *network, int64_t air_time)
{
    const struct lab_config *lab = network->lab;
    network->time = air_time;
    pool_run(network->pool, advance_node, network, lab->station_count);
    for (; network->next_event < lab->event_count; network->next_event++) {
        const struct lab_event *event = &lab->events[network->next_event];
        if (event->frame * network->frame_samples > air_time)
            break;
        if (event->kind == LAB_RESTART && network->nodes[event->station])
            lab_node_start(network->nodes[event->station], air_time);
    }
}

void lab_network_finish(struct lab_network *network)
{
    for (unsigned i = 0; i < network->lab->station_count; i++) {
        if (network->nodes[i])
            lab_node_finish(network->nodes[i]);
    }
}

const struct lab_node_record *lab_network_next_record(struct lab_network *network)
{
    const struct lab_node_record *earliest = NULL;
    for (unsigned i = 0; i < network->lab->station_count; i++) {
        const struct lab_node_record *record =
            network->nodes[i] ? lab_node_peek_record(network->nodes[i]) : NULL;
        if (record && (!earliest || record->time_us < earliest->time_us))
            earliest = record;
    }
    if (earliest)
        lab_node_take_record(network->nodes[earliest->station]);
    return earliest;
}

const struct lab_node *lab_network_node(const struct lab_network *network, unsigned station)
{
    return network->nodes[station];
}
