#include "radio/air/server.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <zmq.h>

#include "base/util.h"
#include "radio/clock.h"
#include "radio/config.h"
#include "radio/remote/socket.h"
#include "radio/remote/wire.h"
#include "radio/thread.h"

enum { MAX_ADDRESS_BYTES = 255, MAX_MESSAGES_A_ROUND = 256 };
#define PING_EVERY_S 0.05

struct address {
    size_t size;
    uint8_t bytes[MAX_ADDRESS_BYTES];
};

struct remote {
    struct address address;
    struct air_seat *seat;
    unsigned port;
    bool running; /* whether the air waits for it */
    bool gone;    /* the next sweep removes it */
    double active_s;
    int64_t time; /* of its next sample */
    size_t count; /* of the read that waits; 0 if none does */
    unsigned channels;
};

struct air_server {
    struct air_hub *hub;
    struct air *air;
    struct wire_socket wire;
    char endpoint[RADIO_TEXT_SIZE];
    double timeout_s, pinged_s;
    pthread_t thread;
    atomic_bool stopping;
    _Atomic unsigned remote_count, running_count;
    _Atomic uint64_t joins, refusals, timeouts;
    struct remote remotes[AIR_MAX_PORTS];
};

/* Overwrites the socket's buffer. False if the peer's connection has closed. */
static bool post(const struct air_server *server, const struct address *to,
                 const struct wire_message *message)
{
    if (zmq_send(server->wire.socket, to->bytes, to->size, ZMQ_SNDMORE | ZMQ_DONTWAIT) < 0)
        return errno != EHOSTUNREACH;
    zmq_send(server->wire.socket, server->wire.buffer, wire_pack(message, server->wire.buffer), ZMQ_DONTWAIT);
    return true;
}

static bool post_bare(const struct air_server *server, const struct address *to, enum wire_type type)
{
    return post(server, to, &(struct wire_message){.type = type});
}

static void sweep(struct air_server *server)
{
    for (unsigned i = server->remote_count; i-- > 0;) {
        if (server->remotes[i].gone) {
            server->running_count -= server->remotes[i].running;
            air_seat_leave(server->remotes[i].seat);
            server->remotes[i] = server->remotes[--server->remote_count];
        }
    }
}

static struct remote *find(struct air_server *server, const struct address *address)
{
    for (struct remote *remote = server->remotes; remote < server->remotes + server->remote_count; remote++) {
        if (remote->address.size == address->size &&
            memcmp(remote->address.bytes, address->bytes, address->size) == 0)
            return remote;
    }
    return NULL;
}

static void refuse(struct air_server *server, const struct address *address, const struct error *reason)
{
    struct remote *remote = find(server, address);
    if (remote)
        remote->gone = true;
    server->refusals++;
    struct wire_message refusal = {.type = WIRE_REFUSED};
    snprintf(refusal.text, sizeof refusal.text, "%.*s", WIRE_MAX_TEXT, reason->message);
    post(server, address, &refusal);
}

static bool overdue(const struct air_server *server, const struct remote *remote)
{
    return remote->count == 0 && radio_clock_s() - remote->active_s > server->timeout_s;
}

/* A station that restarts must not find its name held by its former self. */
static void evict_if_dead(struct air_server *server, int port)
{
    for (struct remote *remote = server->remotes; remote < server->remotes + server->remote_count; remote++) {
        if ((int)remote->port == port)
            remote->gone |= overdue(server, remote) || !post_bare(server, &remote->address, WIRE_PING);
    }
    sweep(server);
}

static void admit(struct air_server *server, const struct address *address, const char *name)
{
    const int port = air_find_port(server->air, name);
    evict_if_dead(server, port);
    struct error error;
    struct air_seat *seat = air_hub_join(server->hub, &name, 1, &error);
    if (!seat) {
        refuse(server, address, &error);
        return;
    }
    air_seat_pause(seat);
    server->remotes[server->remote_count] = (struct remote){
        .address = *address, .seat = seat, .port = (unsigned)port, .active_s = radio_clock_s()};
    server->remote_count++;
    server->joins++;
    post(server, address, &(struct wire_message){.type = WIRE_WELCOME, .air = *air_get_config(server->air)});
}

static bool take_read(struct air_server *server, struct remote *remote, const struct wire_message *message,
                      struct error *error)
{
    if (remote->count)
        return error_set(error, "a READ came before the last was answered");
    if (message->count > air_get_config(server->air)->max_step)
        return error_set(error, "a READ asks for more samples than WELCOME allowed");
    if (!remote->running) {
        air_seat_resume(remote->seat);
        remote->time = air_port_time(server->air, remote->port, air_seat_start(remote->seat));
        remote->running = true;
        server->running_count++;
    }
    remote->count = message->count;
    remote->channels = message->channels;
    return true;
}

static void take_write(const struct air_server *server, const struct remote *remote,
                       const struct wire_message *message)
{
    const unsigned carrier = message->channels >> MAX_ANTENNAS != 0;
    struct tx_span span = {.time = message->time, .count = message->count};
    memcpy(span.samples, &message->samples[(size_t)carrier * MAX_ANTENNAS], sizeof span.samples);
    if (remote->running && span.time >= remote->time + (int64_t)remote->count)
        air_write(server->air, remote->port, carrier, &span);
}

static bool obey(struct air_server *server, const struct address *address, const struct wire_message *message,
                 struct error *error)
{
    struct remote *remote = find(server, address);
    if (message->channels & ~wire_channels(air_get_config(server->air)))
        return error_set(error, "a message names a carrier or antenna that this air does not have");
    switch (message->type) {
    case WIRE_JOIN:
        if (remote)
            remote->gone = true;
        admit(server, address, message->text);
        return true;
    case WIRE_LEAVE:
        if (remote)
            remote->gone = true;
        return true;
    case WIRE_READ:
    case WIRE_WRITE:
    case WIRE_PING:
        if (!remote)
            post_bare(server, address, WIRE_STRANGER);
        else if (message->type == WIRE_WRITE)
            take_write(server, remote, message);
        else if (message->type == WIRE_READ)
            return take_read(server, remote, message, error);
        return true;
    default:
        return error_set(error, "a station sent a message that only the server may send");
    }
}

static void take_messages(struct air_server *server)
{
    for (unsigned i = 0; i < MAX_MESSAGES_A_ROUND; i++) {
        struct address address;
        const int address_size =
            zmq_recv(server->wire.socket, address.bytes, MAX_ADDRESS_BYTES, ZMQ_DONTWAIT);
        if (address_size < 0)
            return;
        address.size = (size_t)MIN(address_size, MAX_ADDRESS_BYTES);
        const int size = wire_socket_take(&server->wire);
        struct wire_message message;
        struct error error;
        if (!wire_parse(server->wire.buffer, (size_t)MAX(size, 0), &message, &error) ||
            !obey(server, &address, &message, &error))
            refuse(server, &address, &error);
        sweep(server);
    }
}

/* Returns false if the air is not ready for it yet. */
static bool answer(const struct air_server *server, struct remote *remote)
{
    const int64_t end = remote->time + (int64_t)remote->count;
    if (!air_seat_try_advance(remote->seat, air_time_at_port(server->air, remote->port, end)))
        return false;
    const struct wire_message reply = {
        .type = WIRE_SAMPLES, .channels = remote->channels, .count = remote->count, .time = remote->time};
    struct rx_buffers buffers = {0};
    for (unsigned channel = 0; channel < WIRE_CHANNELS; channel++) {
        if (reply.channels >> channel & 1)
            buffers.samples[channel / MAX_ANTENNAS][channel % MAX_ANTENNAS] =
                wire_place(&reply, server->wire.buffer, channel);
    }
    air_read(server->air, remote->port, remote->time, remote->count, &buffers);
    remote->gone = !post(server, &remote->address, &reply);
    remote->time = end;
    remote->count = 0;
    remote->active_s = radio_clock_s();
    return true;
}

/* Pings show the stations that we live, and us whose connections have closed. */
static void watch(struct air_server *server)
{
    if (radio_clock_s() - server->pinged_s < PING_EVERY_S)
        return;
    server->pinged_s = radio_clock_s();
    for (struct remote *remote = server->remotes; remote < server->remotes + server->remote_count; remote++) {
        remote->gone |= !post_bare(server, &remote->address, WIRE_PING);
        if (remote->running && overdue(server, remote)) {
            remote->running = false;
            server->running_count--;
            server->timeouts++;
            air_seat_pause(remote->seat);
        }
    }
}

static void *serve(void *argument)
{
    struct air_server *server = argument;
    zmq_pollitem_t items[] = {{.socket = server->wire.socket, .events = ZMQ_POLLIN},
                              {.fd = air_hub_events(server->hub), .events = ZMQ_POLLIN}};
    while (!server->stopping) {
        eventfd_t events;
        eventfd_read(items[1].fd, &events);
        take_messages(server);
        bool waiting = false;
        for (unsigned i = 0; i < server->remote_count; i++)
            waiting |= server->remotes[i].count && !answer(server, &server->remotes[i]);
        watch(server);
        sweep(server);
        /* Nothing announces that a paced air's time has come, so a waiting read is tried each millisecond. */
        zmq_poll(items, waiting ? 2 : 1, waiting ? 1 : lrint(PING_EVERY_S * 1e3));
    }
    for (unsigned i = 0; i < server->remote_count; i++) {
        post_bare(server, &server->remotes[i].address, WIRE_LEAVE);
        server->remotes[i].gone = true;
    }
    sweep(server);
    return NULL;
}

static bool start(struct air_server *server, const char *endpoint, struct error *error)
{
    if (!wire_socket_open(&server->wire, true, endpoint, error))
        return false;
    size_t size = sizeof server->endpoint;
    zmq_getsockopt(server->wire.socket, ZMQ_LAST_ENDPOINT, server->endpoint, &size);
    const int cause = radio_thread_start(&server->thread, "air-server", serve, server);
    return cause == 0 || error_set(error, "cannot start the virtual air's server: %s", strerror(cause));
}

struct air_server *air_server_start(struct air_hub *hub, const char *endpoint, double timeout_s,
                                    struct error *error)
{
    struct air_server *server = calloc(1, sizeof *server);
    if (!server) {
        error_set(error, "cannot start the virtual air's server: out of memory");
        return NULL;
    }
    server->hub = hub;
    server->air = air_hub_air(hub);
    server->timeout_s = timeout_s;
    if (!start(server, endpoint, error)) {
        wire_socket_close(&server->wire);
        free(server);
        return NULL;
    }
    return server;
}

const char *air_server_endpoint(const struct air_server *server)
{
    return server->endpoint;
}

struct air_server_status air_server_status(const struct air_server *server)
{
    return (struct air_server_status){server->remote_count, server->running_count, server->joins,
                                      server->refusals, server->timeouts};
}

void air_server_stop(struct air_server *server)
{
    if (!server)
        return;
    server->stopping = true;
    pthread_join(server->thread, NULL);
    wire_socket_close(&server->wire);
    free(server);
}
