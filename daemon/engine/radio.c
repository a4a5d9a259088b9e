/* A radio of radio/radio.h as the engine takes it. */
#include "daemon/engine/engine.h"

static enum radio_status receive(void *context, const struct rx_buffers *buffers, size_t max_count,
                                 struct radio_block *block, struct error *error)
{
    return radio_receive(context, buffers, max_count, block, error);
}

static enum radio_status send(void *context, unsigned carrier, const struct tx_span *span,
                              struct error *error)
{
    return radio_send(context, carrier, span, error);
}

static enum radio_status idle_until(void *context, unsigned carrier, int64_t time, struct error *error)
{
    return radio_idle_until(context, carrier, time, error);
}

static enum radio_status end_burst(void *context, unsigned carrier, struct error *error)
{
    return radio_end_burst(context, carrier, error);
}

static void interrupt(void *context)
{
    radio_interrupt(context);
}

struct engine_radio engine_radio_of(struct radio *radio)
{
    return (struct engine_radio){
        .context = radio,
        .receive = receive,
        .send = send,
        .idle_until = idle_until,
        .end_burst = end_burst,
        .interrupt = interrupt,
        .lockstep = radio_is_lockstep(radio),
        .lead_samples = radio_lead(radio),
    };
}
