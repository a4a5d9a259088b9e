#include "radio/remote/socket.h"

#include <stdlib.h>
#include <zmq.h>

#include "radio/remote/wire.h"

enum { FAREWELL_MS = 100, RECONNECT_MS = 20 };

static void set_option(void *socket, int option, int value)
{
    zmq_setsockopt(socket, option, &value, sizeof value);
}

bool wire_socket_open(struct wire_socket *socket, bool server, const char *endpoint, struct error *error)
{
    socket->buffer = malloc(WIRE_MAX_BYTES);
    socket->context = socket->buffer ? zmq_ctx_new() : NULL;
    socket->socket = socket->context ? zmq_socket(socket->context, server ? ZMQ_ROUTER : ZMQ_DEALER) : NULL;
    if (!socket->socket)
        return error_set(error, "cannot make a socket for the virtual air: %s", zmq_strerror(errno));
    const int64_t max_bytes = WIRE_MAX_BYTES;
    zmq_setsockopt(socket->socket, ZMQ_MAXMSGSIZE, &max_bytes, sizeof max_bytes);
    set_option(socket->socket, ZMQ_LINGER, FAREWELL_MS);
    set_option(socket->socket, ZMQ_RECONNECT_IVL, RECONNECT_MS);
    if (server)
        set_option(socket->socket, ZMQ_ROUTER_MANDATORY, 1); /* so that sending to a dead station fails */
    else
        set_option(socket->socket, ZMQ_SNDHWM, 0); /* the lockstep bounds the queue */
    return (server ? zmq_bind : zmq_connect)(socket->socket, endpoint) == 0 ||
           error_set(error, "cannot %s \"%s\" for the virtual air: %s; %s",
                     server ? "listen on" : "connect to", endpoint, zmq_strerror(errno),
                     errno == EADDRINUSE
                         ? "choose another, or stop the program that has it"
                         : "give an endpoint such as tcp://127.0.0.1:5816 or ipc:///run/mrbs/air");
}

void wire_socket_close(struct wire_socket *socket)
{
    if (socket->socket)
        zmq_close(socket->socket);
    while (socket->context && zmq_ctx_term(socket->context) != 0 && errno == EINTR)
        continue;
    free(socket->buffer);
}

static bool has_more(void *socket)
{
    int more = 0;
    size_t size = sizeof more;
    zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &size);
    return more;
}

int wire_socket_take(const struct wire_socket *socket)
{
    int size = zmq_recv(socket->socket, socket->buffer, WIRE_MAX_BYTES, ZMQ_DONTWAIT);
    while (size >= 0 && has_more(socket->socket)) {
        zmq_recv(socket->socket, socket->buffer, WIRE_MAX_BYTES, ZMQ_DONTWAIT);
        size = 0;
    }
    return size > WIRE_MAX_BYTES ? 0 : size;
}
