/* The receive stream: starting it, following its timestamps, and restarting it when it stalls. */
#include <stdlib.h>

#include "base/util.h"
#include "radio/clock.h"
#include "radio/uhd/usrp.h"

#define RECEIVE_TIMEOUT_S 0.02
#define START_LEAD_S 0.02 /* channels start together only at a time in the future */
#define STALL_S 0.06      /* an X310 or N310 resumes by itself 50 ms after an overflow */
#define MAX_JUMP_S 1.0    /* more than this is not lost samples: the device's time was set */
enum { MAX_JUMPS_A_SECOND = 100 };

static bool stream_ok(const struct usrp *usrp, uhd_error code, char reason[USRP_TEXT_SIZE])
{
    if (code != UHD_ERROR_NONE) {
        uhd_rx_streamer_last_error(usrp->rx.streamer, reason, USRP_TEXT_SIZE);
        usrp_one_line(reason);
    }
    return code == UHD_ERROR_NONE;
}

bool usrp_rx_open(struct usrp *usrp, struct error *error)
{
    struct usrp_receiver *rx = &usrp->rx;
    struct usrp_channels *channels = &usrp->channels[USRP_RX];
    rx->next = rx->quiet_since = rx->watch_from = -1;
    rx->raw = calloc((size_t)channels->count * RESAMPLER_MAX_PUSH, sizeof(cf32));
    bool made = rx->raw && uhd_rx_streamer_make(&rx->streamer) == UHD_ERROR_NONE &&
                uhd_rx_metadata_make(&rx->metadata) == UHD_ERROR_NONE;
    for (unsigned i = 0; made && i < channels->count; i++) {
        rx->resamplers[i] =
            resampler_create(usrp->clock_hz, (uint64_t)usrp->radio->params.rate_hz * usrp->decimation);
        made = rx->resamplers[i];
    }
    if (!made)
        return error_set(error, "USRP %s: out of memory", usrp->board);
    uhd_stream_args_t args = {"fc32", "sc16", "", channels->number, (int)channels->count};
    char reason[USRP_TEXT_SIZE];
    return stream_ok(usrp, uhd_usrp_get_rx_stream(usrp->handle, &args, rx->streamer), reason) ||
           error_set(error, "USRP %s: cannot receive: %s", usrp->board, reason);
}

void usrp_rx_stop(struct usrp *usrp)
{
    const uhd_stream_cmd_t stop = {.stream_mode = UHD_STREAM_MODE_STOP_CONTINUOUS, .stream_now = true};
    if (usrp->rx.streaming && uhd_rx_streamer_issue_stream_cmd(usrp->rx.streamer, &stop) != UHD_ERROR_NONE)
        usrp->lost = true;
    usrp->rx.streaming = false;
}

void usrp_rx_free(struct usrp *usrp)
{
    struct usrp_receiver *rx = &usrp->rx;
    if (rx->streamer && !usrp->lost)
        uhd_rx_streamer_free(&rx->streamer);
    if (rx->metadata)
        uhd_rx_metadata_free(&rx->metadata);
    for (unsigned i = 0; i < USRP_MAX_CHANNELS; i++)
        resampler_destroy(rx->resamplers[i]);
    free(rx->raw);
}

static int64_t device_samples(const struct usrp *usrp, double seconds)
{
    return llrint(seconds * usrp_device_rate(usrp));
}

static enum radio_status read_time(struct usrp *usrp, int64_t *sample, struct error *error)
{
    struct usrp_time now = {0};
    char reason[USRP_TEXT_SIZE];
    pthread_mutex_lock(&usrp->control);
    const uhd_error code = uhd_usrp_get_time_now(usrp->handle, 0, &now.seconds, &now.fraction);
    uhd_usrp_last_error(usrp->handle, reason, sizeof reason);
    pthread_mutex_unlock(&usrp->control);
    *sample = usrp_sample_at(usrp, now);
    return code == UHD_ERROR_NONE ? RADIO_OK : usrp_lose(usrp, usrp_one_line(reason), error);
}

static enum radio_status start(struct usrp *usrp, struct error *error)
{
    struct usrp_receiver *rx = &usrp->rx;
    int64_t now;
    if (read_time(usrp, &now, error) != RADIO_OK)
        return RADIO_FAILED;
    rx->watch_from = now + device_samples(usrp, START_LEAD_S);
    const struct usrp_time time = usrp_time_of(usrp, rx->watch_from);
    const uhd_stream_cmd_t command = {.stream_mode = UHD_STREAM_MODE_START_CONTINUOUS,
                                      .time_spec_full_secs = time.seconds,
                                      .time_spec_frac_secs = time.fraction};
    char reason[USRP_TEXT_SIZE];
    if (!stream_ok(usrp, uhd_rx_streamer_issue_stream_cmd(rx->streamer, &command), reason))
        return usrp_lose(usrp, reason, error);
    rx->streaming = rx->gap_explained = true;
    return RADIO_OK;
}

/* After a call that gave no samples. A stall is measured on the device's clock, which lockstep may hold. */
static enum radio_status watch_silence(struct usrp *usrp, struct error *error)
{
    struct usrp_receiver *rx = &usrp->rx;
    struct radio *radio = usrp->radio;
    int64_t now;
    if (read_time(usrp, &now, error) != RADIO_OK)
        return RADIO_FAILED;
    if (rx->quiet_since < 0 || now < rx->quiet_since)
        rx->quiet_since = now;
    if (rx->watch_from < 0 || now < rx->watch_from - device_samples(usrp, START_LEAD_S))
        rx->watch_from = now;
    if (now - rx->quiet_since > device_samples(usrp, radio->config.timeout_s) ||
        (!radio->lockstep && radio_clock_s() - rx->heard_s > radio->config.timeout_s)) {
        struct error reason;
        error_set(&reason, "it has sent no samples for %g s", radio->config.timeout_s);
        return usrp_lose(usrp, reason.message, error);
    }
    if (now - rx->watch_from < device_samples(usrp, STALL_S))
        return RADIO_OK;
    radio_count(radio, RADIO_RX_RESTARTS, 1);
    usrp_rx_stop(usrp);
    return start(usrp, error);
}

/* The codes are not bit flags. */
static void count_fault(struct usrp *usrp, uhd_rx_metadata_error_code_t code)
{
    if (code == UHD_RX_METADATA_ERROR_CODE_NONE || code == UHD_RX_METADATA_ERROR_CODE_TIMEOUT)
        return;
    /* A packet lost on the network also comes as an overflow, but marked out of sequence. */
    bool out_of_sequence = false;
    uhd_rx_metadata_out_of_sequence(usrp->rx.metadata, &out_of_sequence);
    const bool overflow = code == UHD_RX_METADATA_ERROR_CODE_OVERFLOW && !out_of_sequence;
    radio_count(usrp->radio, overflow ? RADIO_RX_OVERFLOWS : RADIO_RX_ERRORS, 1);
    usrp->rx.gap_explained = true;
}

static bool count_jump(struct usrp *usrp, struct error *error)
{
    struct usrp_receiver *rx = &usrp->rx;
    radio_count(usrp->radio, RADIO_RX_TIME_JUMPS, 1);
    if (rx->next - rx->jumps_since > device_samples(usrp, 1)) {
        rx->jumps_since = rx->next;
        rx->jumps = 0;
    }
    return ++rx->jumps <= MAX_JUMPS_A_SECOND ||
           error_set(error,
                     "USRP %s: its timestamps do not advance at the %g Msps that it reports; check that its "
                     "FPGA image matches UHD, or change radio.master_clock",
                     usrp->board, usrp_device_rate(usrp) / 1e6);
}

/* Lost samples leave a gap. If the device's time was set instead, none were lost, and our count runs on. */
static bool follow_timestamp(struct usrp *usrp, struct error *error)
{
    struct usrp_receiver *rx = &usrp->rx;
    struct usrp_time time;
    uhd_rx_metadata_time_spec(rx->metadata, &time.seconds, &time.fraction);
    const int64_t sample = usrp_sample_at(usrp, time) + usrp->step;
    const int64_t jump = sample - rx->next;
    if (jump == 0)
        return true;
    if ((jump < 0 || !rx->gap_explained) && !count_jump(usrp, error))
        return false;
    if (jump < 0 || (!rx->gap_explained && jump > device_samples(usrp, MAX_JUMP_S))) {
        usrp->step -= jump;
        return true;
    }
    rx->next = sample;
    for (unsigned i = 0; i < usrp->channels[USRP_RX].count; i++)
        resampler_start(rx->resamplers[i], sample);
    return true;
}

static enum radio_status take_samples(struct usrp *usrp, size_t wanted, struct error *error)
{
    struct usrp_receiver *rx = &usrp->rx;
    const unsigned channels = usrp->channels[USRP_RX].count;
    void *raw[USRP_MAX_CHANNELS];
    for (size_t i = 0; i < channels; i++)
        raw[i] = rx->raw + i * RESAMPLER_MAX_PUSH;
    size_t count = 0;
    char reason[USRP_TEXT_SIZE];
    if (!stream_ok(
            usrp,
            uhd_rx_streamer_recv(rx->streamer, raw, wanted, &rx->metadata, RECEIVE_TIMEOUT_S, false, &count),
            reason))
        return usrp_lose(usrp, reason, error);
    if (count > 0) {
        if (!follow_timestamp(usrp, error))
            return RADIO_FAILED;
        for (unsigned i = 0; i < channels; i++)
            resampler_push(rx->resamplers[i], raw[i], count);
        rx->next += (int64_t)count;
        rx->gap_explained = false;
        rx->quiet_since = rx->watch_from = -1;
        rx->heard_s = radio_clock_s();
    }
    uhd_rx_metadata_error_code_t code;
    uhd_rx_metadata_error_code(rx->metadata, &code);
    count_fault(usrp, code);
    return count > 0 ? RADIO_OK : watch_silence(usrp, error);
}

static void note_reached(struct usrp *usrp, int64_t time)
{
    if (time > usrp->reached)
        usrp->reached = time;
}

enum radio_status usrp_receive(struct radio *radio, const struct rx_buffers *buffers, size_t max_count,
                               struct radio_block *block, struct error *error)
{
    struct usrp *usrp = radio->state;
    struct usrp_receiver *rx = &usrp->rx;
    const struct usrp_channels *channels = &usrp->channels[USRP_RX];
    if (!rx->streaming && start(usrp, error) != RADIO_OK)
        return RADIO_FAILED;
    max_count = MIN(max_count, (size_t)RESAMPLER_MAX_PUSH);
    if (radio->lockstep && rx->next >= 0)
        note_reached(usrp, resampler_time(rx->resamplers[0]) + (int64_t)max_count);
    rx->heard_s = radio_clock_s();
    do {
        if (radio->interrupted)
            return RADIO_INTERRUPTED;
        const size_t wanted = MIN(resampler_needs(rx->resamplers[0], max_count), (size_t)RESAMPLER_MAX_PUSH);
        if (wanted > 0 && take_samples(usrp, wanted, error) != RADIO_OK)
            return RADIO_FAILED;
        block->time = resampler_time(rx->resamplers[0]);
        for (unsigned i = 0; i < channels->count; i++)
            block->count =
                resampler_pull(rx->resamplers[i],
                               buffers->samples[channels->carrier[i]][i % radio->params.antennas], max_count);
    } while (block->count == 0);
    const int64_t end = block->time + (int64_t)block->count;
    usrp->epoch_s = rx->heard_s - (double)end / radio->params.rate_hz;
    note_reached(usrp, end);
    return RADIO_OK;
}
