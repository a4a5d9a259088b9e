#include "daemon/lab/simulator.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/lab/network.h"

struct simulator {
    /* Both NULL if there is nothing to simulate. */
    struct lab_network *network;
    struct air_seat *seat;
    bool running;
    pthread_t thread;
};

static bool build(struct simulator *simulator, const struct lab_node_setup *setup, unsigned own_station,
                  struct air_hub *hub, struct error *error)
{
    bool simulated[AIR_MAX_PORTS];
    const char *names[AIR_MAX_PORTS];
    size_t count = 0;
    for (unsigned i = 0; i < setup->lab->station_count; i++) {
        simulated[i] = i != own_station && !setup->lab->stations[i].remote;
        if (simulated[i])
            names[count++] = setup->lab->stations[i].config.name;
    }
    if (count == 0)
        return true;
    simulator->network = lab_network_create(setup, simulated, 1, error);
    if (simulator->network)
        simulator->seat = air_hub_join(hub, names, count, error);
    return simulator->seat;
}

struct simulator *simulator_create(const struct lab_config *lab, unsigned own_station, struct air_hub *hub,
                                   struct traffic *traffic, struct error *error)
{
    const struct lab_node_setup setup = {
        .lab = lab, .air = air_hub_air(hub), .traffic = traffic, .open = true};
    struct simulator *simulator = calloc(1, sizeof *simulator);
    if (!simulator) {
        error_set(error, "cannot simulate the lab: out of memory");
        return NULL;
    }
    if (build(simulator, &setup, own_station, hub, error))
        return simulator;
    simulator_destroy(simulator);
    return NULL;
}

static void *run(void *argument)
{
    const struct simulator *simulator = argument;
    lab_network_start(simulator->network, air_seat_start(simulator->seat));
    for (;;) {
        const int64_t next = lab_network_next_time(simulator->network);
        if (!air_seat_advance(simulator->seat, next))
            return NULL;
        lab_network_advance(simulator->network, next);
    }
}

bool simulator_start(struct simulator *simulator, struct error *error)
{
    if (!simulator->network)
        return true;
    const int failure = pthread_create(&simulator->thread, NULL, run, simulator);
    if (failure)
        return error_set(error, "cannot start the lab's thread: %s", strerror(failure));
    pthread_setname_np(simulator->thread, "mrbs-lab");
    simulator->running = true;
    return true;
}

void simulator_destroy(struct simulator *simulator)
{
    if (!simulator)
        return;
    if (simulator->running) {
        air_seat_interrupt(simulator->seat);
        pthread_join(simulator->thread, NULL);
        lab_network_finish(simulator->network);
    }
    air_seat_leave(simulator->seat);
    lab_network_destroy(simulator->network);
    free(simulator);
}
