/* What all radios share: checks, counters, levels and gain control. The drivers do the rest. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "radio/driver.h"

enum { LEVELS_PER_S = 50, QUIET_ROUNDS = 10 };
#define LOUD_PEAK 0.9F
#define QUIET_PEAK 0.25F
#define GAIN_DOWN_DB 6.0
#define GAIN_UP_DB 2.0

const struct radio_counter_info radio_counter_info[RADIO_COUNTERS] = {
#define X(id, name, description) {name, description},
    RADIO_COUNTER_TABLE(X)
#undef X
};

static const struct radio_ops *choose_driver(const struct radio_config *config)
{
    if (config->driver == RADIO_UHD)
        return &radio_uhd_ops;
    if (config->driver == RADIO_FILE)
        return &radio_file_ops;
    return config->connect[0] ? &radio_remote_ops : &radio_virtual_ops;
}

static bool check_params(const struct radio_params *params, struct error *error)
{
    if (!params->name || !params->name[0] || strlen(params->name) >= NAME_SIZE)
        return error_set(error, "radio: give the station a name of 1 to %d characters", NAME_SIZE - 1);
    if (params->rate_hz < LEVELS_PER_S || params->antennas < 1 || params->antennas > MAX_ANTENNAS)
        return error_set(error, "radio: cannot run %u antennas at %u samples a second; check the cell",
                         params->antennas, params->rate_hz);
    if (!params->receives[0] && !params->receives[1])
        return error_set(error, "radio: received samples are the clock; receive on at least one carrier");
    return true;
}

struct radio *radio_open(const struct radio_config *config, const struct radio_params *params,
                         struct error *error)
{
    if (!check_params(params, error))
        return NULL;
    struct radio *radio = calloc(1, sizeof *radio);
    if (!radio) {
        error_set(error, "radio: out of memory");
        return NULL;
    }
    radio->ops = choose_driver(config);
    radio->config = *config;
    radio->params = *params;
    snprintf(radio->name, sizeof radio->name, "%s", params->name);
    radio->params.name = radio->name;
    radio->received_until = -1;
    if (!radio->ops->open(radio, error)) {
        radio_close(radio);
        return NULL;
    }
    radio->wanted_rx_gain_db = radio->rx_gain_db;
    return radio;
}

void radio_close(struct radio *radio)
{
    if (!radio)
        return;
    if (radio->state)
        radio->ops->close(radio);
    free(radio->state);
    free(radio);
}

void *radio_new_state(struct radio *radio, size_t size, struct error *error)
{
    radio->state = calloc(1, size);
    if (!radio->state)
        error_set(error, "radio: out of memory");
    return radio->state;
}

bool radio_fits_air(const struct radio *radio, const struct air_config *air, struct error *error)
{
    const struct radio_params *params = &radio->params;
    if (air->rate_hz != params->rate_hz)
        return error_set(error,
                         "the virtual air runs at %g Msps and \"%s\" at %g; give both one cell.bandwidth",
                         air->rate_hz / 1e6, params->name, params->rate_hz / 1e6);
    if (air->antennas != params->antennas)
        return error_set(error, "the virtual air has %u antennas and \"%s\" %u; give both one cell.antennas",
                         air->antennas, params->name, params->antennas);
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (!params->sends[carrier] && !params->receives[carrier])
            continue;
        if (carrier >= air->carriers)
            return error_set(error, "the virtual air is TDD and \"%s\" FDD; give both one cell.duplex",
                             params->name);
        if (fabs(air->frequency_hz[carrier] - params->frequency_hz[carrier]) > 1)
            return error_set(error,
                             "the virtual air is at %.9g MHz and \"%s\" at %.9g; give both one cell.%s",
                             air->frequency_hz[carrier] / 1e6, params->name,
                             params->frequency_hz[carrier] / 1e6, carrier ? "ul_frequency" : "frequency");
    }
    return true;
}

/* Whether the station was sending at `time`. Lowers `until` to when that next changes. */
static bool own_burst_at(const struct radio *radio, unsigned carrier, int64_t time, int64_t *until)
{
    const int64_t margin = air_lead(radio->params.rate_hz);
    for (unsigned i = 0; i < RADIO_RECENT_BURSTS; i++) {
        const int64_t start = radio->bursts[carrier].recent[i].start - margin;
        const int64_t end = radio->bursts[carrier].recent[i].end + margin;
        if (end <= time || end == margin)
            continue;
        *until = MIN(*until, start <= time ? end : start);
        if (start <= time)
            return true;
    }
    return false;
}

/* A real receiver hears its own transmitter at full scale, which says nothing about the gain it needs. */
static void measure(struct radio *radio, unsigned carrier, cf32 *const samples[MAX_ANTENNAS],
                    const struct radio_block *block)
{
    const int64_t end = block->time + (int64_t)block->count;
    const int64_t period = radio->params.rate_hz / LEVELS_PER_S;
    for (int64_t time = block->time, until; time < end; time = until) {
        until = MIN(end, time - time % period + period);
        const bool own = own_burst_at(radio, carrier, time, &until);
        for (unsigned antenna = 0; antenna < radio->params.antennas; antenna++) {
            struct meter *meter = &radio->meters[carrier][antenna];
            if (!own && samples[antenna])
                radio_count(
                    radio, RADIO_RX_CLIPPED,
                    meter_add(meter, samples[antenna] + (time - block->time), (size_t)(until - time)));
            if (until % period == 0)
                meter_publish(meter);
        }
    }
}

enum radio_status radio_receive(struct radio *radio, const struct rx_buffers *buffers, size_t max_count,
                                struct radio_block *block, struct error *error)
{
    if (radio->interrupted)
        return RADIO_INTERRUPTED;
    if (max_count == 0) {
        error_set(error, "radio: asked for no samples; ask for at least one");
        return RADIO_FAILED;
    }
    struct rx_buffers wanted = {0};
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (radio->params.receives[carrier])
            memcpy(wanted.samples[carrier], buffers->samples[carrier],
                   radio->params.antennas * sizeof(cf32 *));
    }
    const enum radio_status status = radio->ops->receive(radio, &wanted, max_count, block, error);
    if (status != RADIO_OK)
        return status;
    block->gap = radio->received_until < 0 ? 0 : block->time - radio->received_until;
    radio->received_until = block->time + (int64_t)block->count;
    radio_count(radio, RADIO_RX_SAMPLES, block->count);
    if (block->gap) {
        radio_count(radio, RADIO_RX_GAPS, 1);
        radio_count(radio, RADIO_RX_LOST_SAMPLES, (uint64_t)block->gap);
    }
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (radio->params.receives[carrier])
            measure(radio, carrier, wanted.samples[carrier], block);
    }
    return RADIO_OK;
}

static bool sends_on(const struct radio *radio, unsigned carrier)
{
    return carrier < MAX_CARRIERS && radio->params.sends[carrier];
}

static int64_t sent_until(const struct radio_bursts *bursts)
{
    return bursts->recent[bursts->latest].end;
}

static void note_span(struct radio *radio, struct radio_bursts *bursts, const struct tx_span *span)
{
    if (!bursts->open || span->time != sent_until(bursts)) {
        bursts->latest = (bursts->latest + 1) % RADIO_RECENT_BURSTS;
        bursts->recent[bursts->latest].start = span->time;
        radio_count(radio, RADIO_TX_BURSTS, 1);
    }
    bursts->open = true;
    bursts->recent[bursts->latest].end = span->time + (int64_t)span->count;
    radio_count(radio, RADIO_TX_SAMPLES, span->count);
}

enum radio_status radio_send(struct radio *radio, unsigned carrier, const struct tx_span *span,
                             struct error *error)
{
    if (radio->interrupted)
        return RADIO_INTERRUPTED;
    if (span->count == 0)
        return radio_end_burst(radio, carrier, error);
    if (!sends_on(radio, carrier)) {
        error_set(error, "radio: \"%s\" sent on carrier %u, which it did not open for sending", radio->name,
                  carrier);
        return RADIO_FAILED;
    }
    if (span->time < sent_until(&radio->bursts[carrier]))
        return radio_drop(radio, RADIO_TX_LATE);
    const enum radio_status status = radio->ops->send(radio, carrier, span, error);
    if (status == RADIO_OK)
        note_span(radio, &radio->bursts[carrier], span);
    return status;
}

enum radio_status radio_idle_until(struct radio *radio, unsigned carrier, int64_t time, struct error *error)
{
    if (!sends_on(radio, carrier) || !radio->ops->idle_until)
        return RADIO_OK;
    return radio->interrupted ? RADIO_INTERRUPTED : radio->ops->idle_until(radio, carrier, time, error);
}

enum radio_status radio_end_burst(struct radio *radio, unsigned carrier, struct error *error)
{
    if (!sends_on(radio, carrier))
        return RADIO_OK;
    radio->bursts[carrier].open = false;
    return radio->ops->end_burst ? radio->ops->end_burst(radio, carrier, error) : RADIO_OK;
}

void radio_interrupt(struct radio *radio)
{
    radio->interrupted = true;
    if (radio->ops->interrupt)
        radio->ops->interrupt(radio);
}

bool radio_is_lockstep(const struct radio *radio)
{
    return radio->lockstep;
}

unsigned radio_lead(const struct radio *radio)
{
    return radio->lead;
}

const char *radio_description(const struct radio *radio)
{
    return radio->description;
}

uint64_t radio_counter(const struct radio *radio, enum radio_counter counter)
{
    return radio->counters[counter];
}

struct radio_levels radio_levels(const struct radio *radio, unsigned carrier, unsigned antenna)
{
    return meter_levels(&radio->meters[carrier][antenna]);
}

static float take_peak(struct radio *radio)
{
    float highest = 0;
    for (unsigned channel = 0; channel < MAX_CARRIERS * MAX_ANTENNAS; channel++)
        highest =
            fmaxf(highest, meter_take_peak(&radio->meters[channel / MAX_ANTENNAS][channel % MAX_ANTENNAS]));
    return highest;
}

static bool change_gain(struct radio *radio, double gain_db, struct error *error)
{
    const double before_db = radio->rx_gain_db;
    if (!radio->ops->set_rx_gain(radio, gain_db, error))
        return false;
    radio_count(radio, RADIO_RX_GAIN_CHANGES, radio->rx_gain_db != before_db);
    radio->quiet_rounds = 0;
    take_peak(radio);
    return true;
}

/* Down at once and up slowly: a clipped subframe is lost, while a quiet one is only noisier. */
static void control_gain(struct radio *radio)
{
    const float peak = take_peak(radio);
    if (peak == 0)
        return;
    radio->quiet_rounds = peak < QUIET_PEAK ? radio->quiet_rounds + 1 : 0;
    double gain_db = radio->rx_gain_db;
    if (peak > LOUD_PEAK)
        gain_db = fmax(gain_db - GAIN_DOWN_DB, radio->min_rx_gain_db);
    else if (radio->quiet_rounds >= QUIET_ROUNDS)
        gain_db = fmin(gain_db + GAIN_UP_DB, radio->wanted_rx_gain_db);
    struct error unreported; /* a device that fails here fails the streams too, which report it */
    if (gain_db != radio->rx_gain_db)
        change_gain(radio, gain_db, &unreported);
}

void radio_maintain(struct radio *radio)
{
    if (radio->ops->maintain)
        radio->ops->maintain(radio);
    if (radio->config.rx_agc && radio->ops->set_rx_gain)
        control_gain(radio);
}

bool radio_set_rx_gain(struct radio *radio, double gain_db, struct error *error)
{
    if (!radio->ops->set_rx_gain)
        return error_set(error, "radio.rx_gain_db: only the uhd driver has a gain to set");
    if (!change_gain(radio, gain_db, error))
        return false;
    radio->wanted_rx_gain_db = radio->rx_gain_db;
    return true;
}

double radio_rx_gain(const struct radio *radio)
{
    return radio->rx_gain_db;
}
