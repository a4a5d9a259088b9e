/* The `virtual` driver on an air in another process. */
#include <stdio.h>

#include "radio/driver.h"
#include "radio/remote/client.h"

#define INTERRUPT_CHECK_S 0.02

struct remote_radio {
    struct air_client *client;
};

static struct air_client *client_of(const struct radio *radio)
{
    const struct remote_radio *self = radio->state;
    return self->client;
}

static bool open_remote(struct radio *radio, struct error *error)
{
    struct remote_radio *self = radio_new_state(radio, sizeof *self, error);
    if (!self)
        return false;
    self->client = air_client_join(radio->config.connect, radio->name, radio->config.timeout_s, error);
    if (!self->client)
        return false;
    radio->lockstep = true;
    radio->lead = air_lead(radio->params.rate_hz);
    snprintf(radio->description, sizeof radio->description, "virtual air at %s, %g Msps",
             radio->config.connect, radio->params.rate_hz / 1e6);
    return radio_fits_air(radio, air_client_config(self->client), error);
}

static void close_remote(struct radio *radio)
{
    air_client_leave(client_of(radio));
}

static enum radio_status receive_remote(struct radio *radio, const struct rx_buffers *buffers,
                                        size_t max_count, struct radio_block *block, struct error *error)
{
    while (!radio->interrupted) {
        block->count = max_count;
        const enum air_client_result result =
            air_client_read(client_of(radio), buffers, &block->time, &block->count, INTERRUPT_CHECK_S, error);
        if (result != AIR_CLIENT_WAITING)
            return result == AIR_CLIENT_READ ? RADIO_OK : RADIO_FAILED;
    }
    return RADIO_INTERRUPTED;
}

static enum radio_status send_remote(struct radio *radio, unsigned carrier, const struct tx_span *span,
                                     struct error *error)
{
    (void)error;
    return radio_written(radio, air_client_write(client_of(radio), carrier, span));
}

const struct radio_ops radio_remote_ops = {
    .open = open_remote,
    .close = close_remote,
    .receive = receive_remote,
    .send = send_remote,
};
