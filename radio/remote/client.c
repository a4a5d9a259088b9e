#include "radio/remote/client.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "base/util.h"
#include "radio/clock.h"
#include "radio/config.h"
#include "radio/remote/socket.h"
#include "radio/remote/wire.h"

enum { MAX_WAITING_WRITES = 1024 };
#define PING_AFTER_S 0.2

struct air_client {
    struct wire_socket wire;
    char endpoint[RADIO_TEXT_SIZE], name[NAME_SIZE];
    double timeout_s;
    struct air_config air;
    bool joining, server_left;
    struct wire_message request; /* the READ that awaits its samples; count is 0 if there is none */
    double heard_s, pinged_s;

    pthread_mutex_t lock; /* over all that follows */
    bool started;
    int64_t offset; /* the caller's time less the server's */
    int64_t read_until, asked_until;
    int64_t written_until[MAX_CARRIERS];
    char *outbox; /* packed WRITE messages, end to end */
    size_t outbox_used, outbox_size;
    size_t write_sizes[MAX_WAITING_WRITES], write_count;
};

static void post(const struct air_client *client, const struct wire_message *message)
{
    char bytes[WIRE_HEADER_BYTES + NAME_SIZE];
    zmq_send(client->wire.socket, bytes, wire_pack(message, bytes), ZMQ_DONTWAIT);
}

static void ask_to_join(struct air_client *client)
{
    struct wire_message join = {.type = WIRE_JOIN};
    memcpy(join.text, client->name, NAME_SIZE);
    post(client, &join);
    client->joining = true;
}

static bool lost(const struct air_client *client, struct error *error)
{
    if (client->server_left)
        return error_set(error, "the virtual air at %s has stopped; start the process that listens there",
                         client->endpoint);
    return error_set(error,
                     "no answer from the virtual air at %s for %g s; start the process that listens there, "
                     "or check the endpoint",
                     client->endpoint, client->timeout_s);
}

/* Waits for the next message until a time on the host's clock. */
static enum air_client_result await(struct air_client *client, double until_s, struct wire_message *message,
                                    struct error *error)
{
    int size;
    while ((size = wire_socket_take(&client->wire)) < 0) {
        const double now_s = radio_clock_s();
        if (now_s - client->heard_s > client->timeout_s) {
            lost(client, error);
            return AIR_CLIENT_FAILED;
        }
        if (now_s >= until_s)
            return AIR_CLIENT_WAITING;
        /* A server that has restarted knows nothing of our request, and says so when it gets this. */
        if (now_s - fmax(client->heard_s, client->pinged_s) > PING_AFTER_S) {
            post(client, &(struct wire_message){.type = WIRE_PING});
            client->pinged_s = now_s;
        }
        zmq_pollitem_t item = {.socket = client->wire.socket, .events = ZMQ_POLLIN};
        zmq_poll(&item, 1, lrint(ceil(1e3 * fmin(until_s - now_s, PING_AFTER_S))));
    }
    client->heard_s = radio_clock_s();
    struct error fault;
    if (!wire_parse(client->wire.buffer, (size_t)size, message, &fault))
        error_set(error, "the virtual air at %s: %s", client->endpoint, fault.message);
    else if (message->type == WIRE_REFUSED)
        error_set(error, "the virtual air at %s refused \"%s\": %s", client->endpoint, client->name,
                  message->text);
    else
        return AIR_CLIENT_READ;
    return AIR_CLIENT_FAILED;
}

static bool join(struct air_client *client, struct error *error)
{
    ask_to_join(client);
    client->heard_s = radio_clock_s();
    const double until_s = client->heard_s + client->timeout_s;
    struct wire_message message;
    do {
        const enum air_client_result result = await(client, until_s, &message, error);
        if (result != AIR_CLIENT_READ)
            return result == AIR_CLIENT_WAITING && lost(client, error);
    } while (message.type != WIRE_WELCOME);
    client->joining = false;
    client->air = message.air;
    client->outbox_size = client->air.max_ahead * client->air.carriers * client->air.antennas * sizeof(cf32) +
                          (size_t)MAX_WAITING_WRITES * WIRE_HEADER_BYTES;
    client->outbox = malloc(client->outbox_size);
    return client->outbox || error_set(error, "cannot join the virtual air: out of memory");
}

struct air_client *air_client_join(const char *endpoint, const char *name, double timeout_s,
                                   struct error *error)
{
    if (!name[0] || strlen(name) >= NAME_SIZE) {
        error_set(error, "cannot join the virtual air: give a name of 1 to %d characters", NAME_SIZE - 1);
        return NULL;
    }
    struct air_client *client = calloc(1, sizeof *client);
    if (!client) {
        error_set(error, "cannot join the virtual air: out of memory");
        return NULL;
    }
    pthread_mutex_init(&client->lock, NULL);
    snprintf(client->endpoint, sizeof client->endpoint, "%s", endpoint);
    snprintf(client->name, sizeof client->name, "%s", name);
    client->timeout_s = timeout_s;
    if (!wire_socket_open(&client->wire, false, endpoint, error) || !join(client, error)) {
        air_client_leave(client);
        return NULL;
    }
    return client;
}

void air_client_leave(struct air_client *client)
{
    if (!client)
        return;
    if (client->wire.socket)
        post(client, &(struct wire_message){.type = WIRE_LEAVE});
    wire_socket_close(&client->wire);
    pthread_mutex_destroy(&client->lock);
    free(client->outbox);
    free(client);
}

const struct air_config *air_client_config(const struct air_client *client)
{
    return &client->air;
}

static void request(struct air_client *client, const struct rx_buffers *buffers, size_t count)
{
    client->request = (struct wire_message){.type = WIRE_READ};
    client->request.count = MIN(count, MIN(client->air.max_step, (size_t)WIRE_MAX_COUNT));
    for (unsigned channel = 0; channel < WIRE_CHANNELS; channel++) {
        if (buffers->samples[channel / MAX_ANTENNAS][channel % MAX_ANTENNAS])
            client->request.channels |= 1U << channel & wire_channels(&client->air);
    }
    pthread_mutex_lock(&client->lock);
    for (size_t i = 0, offset = 0; i < client->write_count; offset += client->write_sizes[i++])
        zmq_send(client->wire.socket, client->outbox + offset, client->write_sizes[i], ZMQ_DONTWAIT);
    client->write_count = client->outbox_used = 0;
    client->asked_until = client->read_until + (int64_t)client->request.count;
    pthread_mutex_unlock(&client->lock);
    post(client, &client->request);
    client->heard_s = radio_clock_s();
}

static bool rejoined(struct air_client *client, const struct air_config *air, struct error *error)
{
    const struct air_config *old = &client->air;
    if (air->rate_hz != old->rate_hz || wire_channels(air) != wire_channels(old) ||
        air->frequency_hz[0] != old->frequency_hz[0] || air->frequency_hz[1] != old->frequency_hz[1] ||
        air->max_step != old->max_step || air->max_ahead != old->max_ahead)
        return error_set(error, "the virtual air at %s came back with another cell; restart \"%s\" to match",
                         client->endpoint, client->name);
    client->joining = client->server_left = false;
    post(client, &client->request);
    return true;
}

/* Returns the samples' time on the caller's clock. */
static int64_t deliver(struct air_client *client, const struct wire_message *message,
                       const struct rx_buffers *buffers)
{
    for (unsigned channel = 0; channel < WIRE_CHANNELS; channel++) {
        cf32 *out = buffers->samples[channel / MAX_ANTENNAS][channel % MAX_ANTENNAS];
        if (out && message->samples[channel])
            memcpy(out, message->samples[channel], message->count * sizeof(cf32));
    }
    client->request.count = 0;
    pthread_mutex_lock(&client->lock);
    if (message->time + client->offset < client->read_until) {
        /* A new air began again from 0. Show that as a gap, and forget what was meant for the old one. */
        client->offset = client->asked_until - message->time;
        client->write_count = client->outbox_used = 0;
    }
    const int64_t time = message->time + client->offset;
    client->asked_until = client->read_until = time + (int64_t)message->count;
    client->started = true;
    pthread_mutex_unlock(&client->lock);
    return time;
}

enum air_client_result air_client_read(struct air_client *client, const struct rx_buffers *buffers,
                                       int64_t *time, size_t *count, double wait_s, struct error *error)
{
    if (client->request.count == 0)
        request(client, buffers, *count);
    const double until_s = radio_clock_s() + wait_s;
    struct wire_message message;
    enum air_client_result result;
    while ((result = await(client, until_s, &message, error)) == AIR_CLIENT_READ) {
        if (message.type == WIRE_SAMPLES)
            break;
        if (message.type == WIRE_LEAVE)
            client->server_left = true;
        if (message.type == WIRE_STRANGER && !client->joining)
            ask_to_join(client);
        if (message.type == WIRE_WELCOME && !rejoined(client, &message.air, error))
            return AIR_CLIENT_FAILED;
    }
    if (result != AIR_CLIENT_READ)
        return result;
    if (message.count != client->request.count || message.count > *count ||
        message.channels != client->request.channels) {
        error_set(error, "the virtual air at %s sent other samples than were asked for", client->endpoint);
        return AIR_CLIENT_FAILED;
    }
    *time = deliver(client, &message, buffers);
    *count = message.count;
    return AIR_CLIENT_READ;
}

static enum air_write_result admit(const struct air_client *client, unsigned carrier,
                                   const struct tx_span *span)
{
    if (span->time < client->asked_until || span->time < client->written_until[carrier])
        return AIR_LATE;
    if (!client->started || (uint64_t)(span->time - client->read_until) + span->count > client->air.max_ahead)
        return AIR_TOO_EARLY;
    const size_t messages = DIV_CEIL(span->count, WIRE_MAX_COUNT);
    const size_t bytes = messages * WIRE_HEADER_BYTES + span->count * client->air.antennas * sizeof(cf32);
    const bool fits = client->write_count + messages <= MAX_WAITING_WRITES &&
                      client->outbox_used + bytes <= client->outbox_size;
    return fits ? AIR_WRITTEN : AIR_TOO_EARLY;
}

static void queue(struct air_client *client, unsigned carrier, const struct tx_span *span, size_t from)
{
    struct wire_message message = {.type = WIRE_WRITE,
                                   .count = MIN(span->count - from, (size_t)WIRE_MAX_COUNT),
                                   .time = span->time - client->offset + (int64_t)from};
    for (unsigned antenna = 0; antenna < client->air.antennas; antenna++) {
        if (span->samples[antenna]) {
            message.channels |= 1U << (carrier * MAX_ANTENNAS + antenna);
            message.samples[carrier * MAX_ANTENNAS + antenna] = span->samples[antenna] + from;
        }
    }
    if (message.channels) {
        const size_t size = wire_pack(&message, client->outbox + client->outbox_used);
        client->write_sizes[client->write_count++] = size;
        client->outbox_used += size;
    }
}

enum air_write_result air_client_write(struct air_client *client, unsigned carrier,
                                       const struct tx_span *span)
{
    pthread_mutex_lock(&client->lock);
    const enum air_write_result result = admit(client, carrier, span);
    if (result == AIR_WRITTEN) {
        for (size_t from = 0; from < span->count; from += WIRE_MAX_COUNT)
            queue(client, carrier, span, from);
        client->written_until[carrier] = span->time + (int64_t)span->count;
    }
    pthread_mutex_unlock(&client->lock);
    return result;
}
