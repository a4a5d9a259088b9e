/*
 * The rest of a lab, for a daemon that is one of its stations: a thread that runs all the others, except the
 * `remote` ones, with their ends of the flows and their restarts. They answer ICMP echo requests. One thread
 * creates, starts and destroys it; the lab, the hub and the traffic must outlive it.
 *
 *     air = lab_air_create(lab);  hub = air_hub_create(air);  traffic = traffic_create(lab);
 *     simulator = simulator_create(lab, own, hub, traffic);
 *     ... the daemon's own station: lab_mac_setup, lab_find_key, radio_open, traffic_join ...
 *     simulator_start(simulator);
 */
#pragma once

#include "daemon/lab/setup.h"
#include "daemon/lab/traffic/traffic.h"
#include "radio/air/hub.h"

struct simulator;

/* Builds the stations and takes their seat, so the air waits until simulator_start. NULL on failure. */
struct simulator *simulator_create(const struct lab_config *lab, unsigned own_station, struct air_hub *hub,
                                   struct traffic *traffic, struct error *error);
/* The thread inherits the caller's scheduling policy and signal mask. */
bool simulator_start(struct simulator *simulator, struct error *error);
/* Stops the thread, leaves the seat, and calls traffic_leave for its stations. Takes NULL. */
void simulator_destroy(struct simulator *simulator);
