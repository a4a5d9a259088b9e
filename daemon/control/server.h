/*
 * The daemon's side of the control socket, which its user and group may use. It runs within the housekeeping
 * thread's event loop, which must outlive it, and never blocks on a client.
 */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/control/socket.h"

struct control_server;

/* Returns the reply, which the server then owns. */
typedef json_t *control_handler(void *context, const struct request *request);

/* Replaces a socket that nobody listens on. NULL on failure. */
struct control_server *control_server_start(const char *path, sd_event *loop, control_handler *handler,
                                            void *context, struct error *error);
/* Removes the socket. Takes NULL. */
void control_server_stop(struct control_server *server);
/* A reply that reports a failure, and the exit status that it deserves. */
json_t *control_failure(enum exit_status status, const char *message);
