/* The `virtual` driver on an air in this process. */
#include <stdio.h>

#include "base/util.h"
#include "radio/driver.h"

struct virtual_radio {
    struct air *air;
    struct air_seat *seat;
    unsigned port;
    int64_t time;
    _Atomic int64_t asked_until;
};

static bool open_virtual(struct radio *radio, struct error *error)
{
    struct air_hub *hub = radio->params.hub;
    if (!hub)
        return error_set(error, "the virtual radio has no air; set radio.lab or radio.connect");
    struct virtual_radio *self = radio_new_state(radio, sizeof *self, error);
    if (!self)
        return false;
    self->air = air_hub_air(hub);
    if (!radio_fits_air(radio, air_get_config(self->air), error))
        return false;
    self->seat = air_hub_join(hub, &radio->params.name, 1, error);
    if (!self->seat)
        return false;
    self->port = (unsigned)air_find_port(self->air, radio->name);
    self->asked_until = self->time = air_port_time(self->air, self->port, air_seat_start(self->seat));
    radio->lockstep = true;
    radio->lead = air_lead(radio->params.rate_hz);
    snprintf(radio->description, sizeof radio->description, "virtual air in this process, %g Msps",
             radio->params.rate_hz / 1e6);
    return true;
}

static void close_virtual(struct radio *radio)
{
    const struct virtual_radio *self = radio->state;
    air_seat_leave(self->seat);
}

static enum radio_status receive_virtual(struct radio *radio, const struct rx_buffers *buffers,
                                         size_t max_count, struct radio_block *block, struct error *error)
{
    (void)error;
    struct virtual_radio *self = radio->state;
    block->time = self->time;
    block->count = MIN(max_count, air_get_config(self->air)->max_step);
    const int64_t end = block->time + (int64_t)block->count;
    self->asked_until = end;
    if (!air_seat_advance(self->seat, air_time_at_port(self->air, self->port, end)))
        return RADIO_INTERRUPTED;
    air_read(self->air, self->port, block->time, block->count, buffers);
    self->time = end;
    return RADIO_OK;
}

static enum radio_status send_virtual(struct radio *radio, unsigned carrier, const struct tx_span *span,
                                      struct error *error)
{
    (void)error;
    const struct virtual_radio *self = radio->state;
    if (span->time < self->asked_until)
        return radio_drop(radio, RADIO_TX_LATE);
    return radio_written(radio, air_write(self->air, self->port, carrier, span));
}

static void interrupt_virtual(struct radio *radio)
{
    const struct virtual_radio *self = radio->state;
    air_seat_interrupt(self->seat);
}

const struct radio_ops radio_virtual_ops = {
    .open = open_virtual,
    .close = close_virtual,
    .receive = receive_virtual,
    .send = send_virtual,
    .interrupt = interrupt_virtual,
};
