/* One ZeroMQ socket with its context and a buffer for the largest message. One thread at a time. */
#pragma once

#include "base/error.h"

struct wire_socket {
    void *context, *socket;
    void *buffer; /* of WIRE_MAX_BYTES */
};

/* A server binds and a station connects. Takes a zeroed struct; close it even after a failure. */
bool wire_socket_open(struct wire_socket *socket, bool server, const char *endpoint, struct error *error);
void wire_socket_close(struct wire_socket *socket);
/* Takes what remains of a message without waiting. Returns its size, 0 if it has many parts, or -1 if none.
 */
int wire_socket_take(const struct wire_socket *socket);
