/*
 * Timed bursts. A burst is zeros while the amplifier settles, the spans, and zeros that flush the filters.
 *
 * Every send carries its time, though the device reads it only when idle. So whatever follows a late or
 * broken start goes out on time or not at all, even on a device that ignores underflow_policy.
 */
#include <stdlib.h>

#include "base/util.h"
#include "radio/clock.h"
#include "radio/kernels.h"
#include "radio/uhd/usrp.h"

#define SEND_TIMEOUT_S 0.1
#define MAX_AHEAD_S 0.04 /* the device holds the sender up until such a span's time */
enum { FLUSH_SAMPLES = 8, BURST_GAP_SAMPLES = 4 };

static bool stream_ok(const struct usrp_transmitter *tx, uhd_error code, char reason[USRP_TEXT_SIZE])
{
    if (code != UHD_ERROR_NONE) {
        uhd_tx_streamer_last_error(tx->streamer, reason, USRP_TEXT_SIZE);
        usrp_one_line(reason);
    }
    return code == UHD_ERROR_NONE;
}

static bool open_carrier(const struct usrp *usrp, struct usrp_transmitter *tx, size_t *channels,
                         struct error *error)
{
    const struct radio_params *params = &usrp->radio->params;
    bool made = uhd_tx_streamer_make(&tx->streamer) == UHD_ERROR_NONE &&
                uhd_async_metadata_make(&tx->event) == UHD_ERROR_NONE;
    for (unsigned antenna = 0; made && antenna < params->antennas; antenna++) {
        tx->resamplers[antenna] =
            resampler_create((uint64_t)params->rate_hz * usrp->decimation, usrp->clock_hz);
        if (tx->resamplers[antenna])
            tx->staged[antenna] = calloc(2 * resampler_max_output(tx->resamplers[antenna]), sizeof(cf32));
        made = tx->staged[antenna];
    }
    if (!made)
        return error_set(error, "USRP %s: out of memory", usrp->board);
    uhd_stream_args_t args = {"fc32", "sc16", "underflow_policy=next_burst", NULL, (int)params->antennas};
    args.channel_list = channels;
    char reason[USRP_TEXT_SIZE];
    return stream_ok(tx, uhd_usrp_get_tx_stream(usrp->handle, &args, tx->streamer), reason) ||
           error_set(error, "USRP %s: cannot transmit: %s", usrp->board, reason);
}

bool usrp_tx_open(struct usrp *usrp, struct error *error)
{
    struct radio *radio = usrp->radio;
    const struct radio_config *config = &radio->config;
    struct usrp_channels *channels = &usrp->channels[USRP_TX];
    int64_t reach = 0;
    for (unsigned i = 0; i < channels->count; i += radio->params.antennas) {
        struct usrp_transmitter *tx = &usrp->tx[channels->carrier[i]];
        if (!open_carrier(usrp, tx, &channels->number[i], error))
            return false;
        reach = resampler_reach(tx->resamplers[0]);
    }
    const double per_us = radio->params.rate_hz / 1e6;
    usrp->tx_scale = (float)pow(10, -config->tx_backoff_db / 20);
    usrp->lead_in = reach + (config->gpio_tx_mask ? llrint(ceil(config->gpio_lead_us * per_us)) : 0);
    usrp->tail = 2 * reach + FLUSH_SAMPLES;
    radio->lead = (unsigned)(llrint(ceil(config->lead_us * per_us)) + usrp->lead_in + reach +
                             MAX(config->delay_samples, 0));
    return true;
}

/* The earliest that the device's time can be, in radio samples; negative if unknown. */
static int64_t now(const struct usrp *usrp)
{
    const int64_t reached = usrp->reached;
    if (usrp->radio->lockstep || reached < 0)
        return reached;
    const int64_t by_host = llrint((radio_clock_s() - usrp->epoch_s) * usrp->radio->params.rate_hz);
    return MAX(reached, by_host);
}

static bool too_early(const struct usrp *usrp, int64_t time, int64_t present)
{
    return present < 0 ||
           time - present > usrp->radio->lead + llrint(MAX_AHEAD_S * usrp->radio->params.rate_hz);
}

static enum radio_status give_up_burst(struct usrp *usrp, struct usrp_transmitter *tx, struct error *error)
{
    tx->open = false;
    tx->unfinished = true;
    radio_count(usrp->radio, RADIO_TX_TIMEOUTS, 1);
    if (++tx->timeouts * SEND_TIMEOUT_S > usrp->radio->config.timeout_s)
        return usrp_lose(usrp, "it takes no more samples to send", error);
    return RADIO_DROPPED;
}

/* Hands the staged samples to UHD. */
static enum radio_status flush(struct usrp *usrp, struct usrp_transmitter *tx, bool last, struct error *error)
{
    const size_t count = tx->staged_count;
    if (count == 0)
        return RADIO_OK;
    const void *buffers[MAX_ANTENNAS] = {tx->staged[0], tx->staged[1]};
    const struct usrp_time time =
        usrp_time_of(usrp, resampler_time(tx->resamplers[0]) - (int64_t)count - usrp->step);
    uhd_tx_metadata_handle metadata;
    if (uhd_tx_metadata_make(&metadata, !tx->unfinished, time.seconds, time.fraction, tx->fresh, last) !=
        UHD_ERROR_NONE)
        return usrp_lose(usrp, "UHD is out of memory", error);
    size_t sent = 0;
    char reason[USRP_TEXT_SIZE];
    const bool worked = stream_ok(
        tx, uhd_tx_streamer_send(tx->streamer, buffers, count, &metadata, SEND_TIMEOUT_S, &sent), reason);
    uhd_tx_metadata_free(&metadata);
    tx->staged_count = 0;
    tx->fresh = false;
    if (!worked)
        return usrp_lose(usrp, reason, error);
    if (sent < count)
        return give_up_burst(usrp, tx, error);
    tx->timeouts = 0;
    tx->unfinished = false;
    return RADIO_OK;
}

/* Adds part of a span to the open burst, or zeros if there is no span. */
static enum radio_status feed(struct usrp *usrp, struct usrp_transmitter *tx, const struct tx_span *span,
                              size_t from, size_t until, struct error *error)
{
    const size_t room = resampler_max_output(tx->resamplers[0]);
    for (size_t part; from < until; from += part) {
        const enum radio_status status = tx->staged_count > room ? flush(usrp, tx, false, error) : RADIO_OK;
        if (status != RADIO_OK)
            return status;
        part = MIN(until - from, (size_t)RESAMPLER_MAX_PUSH);
        size_t made = 0;
        for (unsigned antenna = 0; antenna < usrp->radio->params.antennas; antenna++) {
            cf32 *out = tx->staged[antenna] + tx->staged_count;
            resampler_push(tx->resamplers[antenna],
                           span && span->samples[antenna] ? span->samples[antenna] + from : NULL, part);
            made = resampler_pull(tx->resamplers[antenna], out, room);
            samples_limit(out, usrp->tx_scale, made);
        }
        tx->staged_count += made;
        tx->fed_until += (int64_t)part;
    }
    return RADIO_OK;
}

static enum radio_status pad_until(struct usrp *usrp, struct usrp_transmitter *tx, int64_t time,
                                   struct error *error)
{
    return feed(usrp, tx, NULL, 0, (size_t)MAX(time - tx->fed_until, 0), error);
}

static enum radio_status finish(struct usrp *usrp, struct usrp_transmitter *tx, struct error *error)
{
    if (tx->unfinished) {
        /* One zero carries the flag: UHD does not tell whether an empty send went through. */
        for (unsigned antenna = 0; antenna < usrp->radio->params.antennas; antenna++)
            tx->staged[antenna][0] = 0;
        tx->staged_count = 1;
        return flush(usrp, tx, true, error);
    }
    if (!tx->open)
        return RADIO_OK;
    const enum radio_status status = pad_until(usrp, tx, tx->fed_until + usrp->tail, error);
    tx->open = false;
    return status == RADIO_OK ? flush(usrp, tx, true, error) : status;
}

/* Begins a burst for a signal at `time`, or as soon after as the last burst allows. */
static void begin(const struct usrp *usrp, struct usrp_transmitter *tx, int64_t time)
{
    tx->fed_until = MAX(time - usrp->lead_in, tx->fed_until + BURST_GAP_SAMPLES);
    for (unsigned antenna = 0; antenna < usrp->radio->params.antennas; antenna++)
        resampler_start(tx->resamplers[antenna], tx->fed_until);
    tx->open = tx->fresh = true;
}

/* The counter of a fault that the device reports, or RADIO_COUNTERS for other news. */
static enum radio_counter counter_of(uhd_async_metadata_event_code_t code)
{
    switch (code) {
    case UHD_ASYNC_METADATA_EVENT_CODE_TIME_ERROR:
        return RADIO_TX_DEVICE_LATE;
    case UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW:
    case UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW_IN_PACKET:
        return RADIO_TX_UNDERFLOWS;
    case UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR:
    case UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR_IN_BURST:
        return RADIO_TX_SEQUENCE_ERRORS;
    default:
        return RADIO_COUNTERS;
    }
}

/*
 * Counts what the device has reported, and ends a burst that cannot go on: after a fault the device discards
 * everything up to the end flag. This shares a string with sending, so it must run on the same thread.
 */
static enum radio_status recover(struct usrp *usrp, struct usrp_transmitter *tx, int64_t present,
                                 struct error *error)
{
    bool broken = tx->unfinished || usrp->unlocked || tx->fed_until < present;
    for (bool any = true; any;) {
        char reason[USRP_TEXT_SIZE];
        if (!stream_ok(tx, uhd_tx_streamer_recv_async_msg(tx->streamer, &tx->event, 0, &any), reason))
            return usrp_lose(usrp, reason, error);
        uhd_async_metadata_event_code_t code;
        if (any && uhd_async_metadata_event_code(tx->event, &code) == UHD_ERROR_NONE &&
            counter_of(code) != RADIO_COUNTERS) {
            radio_count(usrp->radio, counter_of(code), 1);
            broken = true;
        }
    }
    return broken ? finish(usrp, tx, error) : RADIO_OK;
}

/* Whether the open burst should run on through zeros to a signal at `time`, rather than end. */
static bool bridges(const struct usrp *usrp, const struct usrp_transmitter *tx, int64_t time)
{
    return tx->open && (usrp->radio->config.tx_mode == RADIO_TX_CONTINUOUS ||
                        time - tx->signal_end <= usrp->tail + BURST_GAP_SAMPLES + usrp->lead_in);
}

static enum radio_status send_span(struct usrp *usrp, struct usrp_transmitter *tx, const struct tx_span *span,
                                   int64_t time, struct error *error)
{
    const size_t overlap = (size_t)MAX(tx->fed_until - time, 0);
    if (overlap >= span->count)
        return radio_drop(usrp->radio, RADIO_TX_LATE);
    enum radio_status status = pad_until(usrp, tx, time, error);
    if (status == RADIO_OK)
        status = feed(usrp, tx, span, overlap, span->count, error);
    tx->signal_end = tx->fed_until;
    return status == RADIO_OK ? flush(usrp, tx, false, error) : status;
}

enum radio_status usrp_send(struct radio *radio, unsigned carrier, const struct tx_span *span,
                            struct error *error)
{
    struct usrp *usrp = radio->state;
    struct usrp_transmitter *tx = &usrp->tx[carrier];
    const int64_t present = now(usrp);
    enum radio_status status = recover(usrp, tx, present, error);
    if (status != RADIO_OK)
        return status;
    if (usrp->unlocked)
        return radio_drop(radio, RADIO_TX_UNLOCKED);
    if (too_early(usrp, span->time, present))
        return radio_drop(radio, RADIO_TX_TOO_EARLY);
    const int64_t time = span->time - radio->config.delay_samples;
    if (!bridges(usrp, tx, time)) {
        status = finish(usrp, tx, error);
        if (status != RADIO_OK)
            return status;
        if (time - usrp->lead_in < present)
            return radio_drop(radio, RADIO_TX_LATE);
        begin(usrp, tx, time);
    }
    return send_span(usrp, tx, span, time, error);
}

enum radio_status usrp_idle_until(struct radio *radio, unsigned carrier, int64_t until, struct error *error)
{
    struct usrp *usrp = radio->state;
    struct usrp_transmitter *tx = &usrp->tx[carrier];
    const int64_t present = now(usrp);
    enum radio_status status = recover(usrp, tx, present, error);
    if (status != RADIO_OK || usrp->unlocked)
        return status;
    if (too_early(usrp, until, present))
        return finish(usrp, tx, error);
    const int64_t time = until - radio->config.delay_samples;
    if (!tx->open && radio->config.tx_mode == RADIO_TX_CONTINUOUS && until - present >= radio->lead)
        begin(usrp, tx, time);
    if (!bridges(usrp, tx, time))
        return finish(usrp, tx, error);
    status = pad_until(usrp, tx, time, error);
    return status == RADIO_OK ? flush(usrp, tx, false, error) : status;
}

enum radio_status usrp_end_burst(struct radio *radio, unsigned carrier, struct error *error)
{
    struct usrp *usrp = radio->state;
    const enum radio_status status = recover(usrp, &usrp->tx[carrier], now(usrp), error);
    return status == RADIO_OK ? finish(usrp, &usrp->tx[carrier], error) : status;
}

void usrp_tx_stop(struct usrp *usrp)
{
    struct error unreported; /* muting follows either way */
    int64_t end = 0;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        finish(usrp, &usrp->tx[carrier], &unreported);
        end = MAX(end, usrp->tx[carrier].fed_until);
    }
    /* What the device has queued cannot be taken back. Let it go out before anything is switched off. */
    const int64_t remaining = end - now(usrp);
    if (!usrp->radio->lockstep && end > 0 && remaining > 0)
        radio_sleep_s((double)remaining / usrp->radio->params.rate_hz);
}

void usrp_tx_free(struct usrp *usrp)
{
    for (struct usrp_transmitter *tx = usrp->tx; tx < usrp->tx + MAX_CARRIERS; tx++) {
        if (tx->streamer && !usrp->lost)
            uhd_tx_streamer_free(&tx->streamer);
        if (tx->event)
            uhd_async_metadata_free(&tx->event);
        for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
            resampler_destroy(tx->resamplers[antenna]);
            free(tx->staged[antenna]);
        }
    }
}
