/* The `file` driver: replays a SigMF recording, and lets what is sent go nowhere. */
#include <stdio.h>

#include "base/util.h"
#include "radio/clock.h"
#include "radio/driver.h"
#include "radio/sigmf/reader.h"

#define RATE_TOLERANCE 1e-6
#define TUNING_TOLERANCE 1e-4 /* a recorder tuned this close is within a cell search's reach */
#define MAX_PAUSE_S 1.0       /* for a gap */

struct file_radio {
    struct sigmf_reader *reader;
    unsigned carrier;
    bool paced;
    _Atomic int64_t read_until;
    _Atomic double epoch_s; /* the host's clock at sample 0 */
};

static bool fits_recording(const struct radio *radio, const struct sigmf_info *info, double frequency_hz,
                           struct error *error)
{
    const char *path = radio->config.file;
    if (fabs(info->rate_hz / radio->params.rate_hz - 1) > RATE_TOLERANCE)
        return error_set(error,
                         "%s was recorded at %.9g Msps and the cell runs at %g; set cell.bandwidth to match",
                         path, info->rate_hz / 1e6, radio->params.rate_hz / 1e6);
    if (info->channels != radio->params.antennas)
        return error_set(error, "%s has %u channels and the cell %u antennas; set cell.antennas to match",
                         path, info->channels, radio->params.antennas);
    if (info->frequency_hz != 0 && fabs(info->frequency_hz / frequency_hz - 1) > TUNING_TOLERANCE)
        return error_set(
            error,
            "%s was recorded at %.9g MHz and this station receives at %.9g; set the cell's frequency "
            "to match",
            path, info->frequency_hz / 1e6, frequency_hz / 1e6);
    return true;
}

static bool open_file(struct radio *radio, struct error *error)
{
    const struct radio_params *params = &radio->params;
    if (params->receives[0] && params->receives[1])
        return error_set(error,
                         "a recording holds one carrier and an FDD relay receives two; change station.role");
    struct file_radio *self = radio_new_state(radio, sizeof *self, error);
    if (!self)
        return false;
    self->reader = sigmf_open(radio->config.file, error);
    if (!self->reader)
        return false;
    self->carrier = params->receives[1];
    radio->lockstep = radio->config.lockstep != RADIO_LOCKSTEP_OFF;
    self->paced = radio->config.paced || !radio->lockstep;
    radio->lead = radio->lockstep ? 0 : (unsigned)lrint(radio->config.lead_us * 1e-6 * params->rate_hz);
    snprintf(radio->description, sizeof radio->description, "recording %.400s, %g s at %g Msps",
             radio->config.file, (double)sigmf_reader_samples(self->reader) / params->rate_hz,
             params->rate_hz / 1e6);
    return fits_recording(radio, sigmf_reader_info(self->reader), params->frequency_hz[self->carrier], error);
}

static void close_file(struct radio *radio)
{
    const struct file_radio *self = radio->state;
    sigmf_close(self->reader);
}

static void pace(const struct radio *radio, struct file_radio *self, const struct radio_block *block)
{
    const double rate_hz = radio->params.rate_hz;
    if (radio->received_until < 0 || (double)(block->time - radio->received_until) > MAX_PAUSE_S * rate_hz)
        self->epoch_s = radio_clock_s() - (double)block->time / rate_hz;
    const double wait_s =
        self->epoch_s + (double)(block->time + (int64_t)block->count) / rate_hz - radio_clock_s();
    if (wait_s > 0)
        radio_sleep_s(wait_s);
}

static enum radio_status receive_file(struct radio *radio, const struct rx_buffers *buffers, size_t max_count,
                                      struct radio_block *block, struct error *error)
{
    struct file_radio *self = radio->state;
    block->count = max_count;
    if (!sigmf_read(self->reader, buffers->samples[self->carrier], &block->count, &block->time, error))
        return RADIO_FAILED;
    if (block->count == 0)
        return RADIO_END;
    if (self->paced)
        pace(radio, self, block);
    self->read_until = block->time + (int64_t)block->count;
    return RADIO_OK;
}

static enum radio_status send_file(struct radio *radio, unsigned carrier, const struct tx_span *span,
                                   struct error *error)
{
    (void)carrier;
    (void)error;
    const struct file_radio *self = radio->state;
    const bool overtaken = !radio->lockstep && self->read_until > 0 &&
                           self->epoch_s + (double)span->time / radio->params.rate_hz < radio_clock_s();
    return overtaken || span->time < self->read_until ? radio_drop(radio, RADIO_TX_LATE) : RADIO_OK;
}

const struct radio_ops radio_file_ops = {
    .open = open_file,
    .close = close_file,
    .receive = receive_file,
    .send = send_file,
};
