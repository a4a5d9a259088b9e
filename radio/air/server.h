/*
 * Offers a hub's free ports to other processes over ZeroMQ, from a thread of its own. The hub must outlive
 * it. There is no authentication: listen only where every peer is trusted.
 */
#pragma once

#include "radio/air/hub.h"

struct air_server;

struct air_server_status {
    unsigned remotes; /* joined now */
    unsigned running; /* of those, how many the air waits for */
    uint64_t joins, refusals, timeouts;
};

/* The air goes on without a remote that is silent for timeout_s. NULL on failure. */
struct air_server *air_server_start(struct air_hub *hub, const char *endpoint, double timeout_s,
                                    struct error *error);
/* As bound, with the port that a "*" stood for. */
const char *air_server_endpoint(const struct air_server *server);
/* Any thread. */
struct air_server_status air_server_status(const struct air_server *server);
/* Tells the remotes, and frees the server. Takes NULL. */
void air_server_stop(struct air_server *server);
