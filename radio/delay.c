/* Measures the delay from a radio's transmitter to its receiver with chirps. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "radio/driver.h"

enum {
    PROBES = 5,
    PROBE_SAMPLES = 2048,
    MAX_DELAY = 2048, /* either way */
    WINDOW = PROBE_SAMPLES + 2 * MAX_DELAY,
    LAGS = 2 * MAX_DELAY,
    SINC_REACH = 32,
    FRACTIONS = 64,
};
#define PROBE_BAND 0.8 /* of the sample rate */
#define PROBE_AHEAD_S 0.002
#define MIN_LIKENESS 0.03 /* noise alone reaches about 0.005 */

struct measurement {
    cf32 probe[PROBE_SAMPLES];
    cf32 heard[PROBES][WINDOW];
    cf32 chunk[WINDOW];
    double complex correlation[LAGS];
};

/* Receives once, and keeps what falls within the window that starts at `start`. */
static bool receive_into(struct radio *radio, struct measurement *work, cf32 *window, int64_t start,
                         struct error *error)
{
    struct radio_block block;
    const enum radio_status status =
        radio_receive(radio, &(struct rx_buffers){{{work->chunk}}}, WINDOW, &block, error);
    if (status != RADIO_OK)
        return status != RADIO_FAILED && error_set(error, "the radio stopped before the delay was measured");
    const int64_t from = MAX(block.time, start);
    const int64_t until = MIN(block.time + (int64_t)block.count, start + WINDOW);
    if (from < until)
        memcpy(window + (from - start), work->chunk + (from - block.time),
               (size_t)(until - from) * sizeof(cf32));
    return true;
}

static bool send_probe(struct radio *radio, struct measurement *work, cf32 *window, struct error *error)
{
    const int64_t start = radio->received_until + radio->lead + llrint(PROBE_AHEAD_S * radio->params.rate_hz);
    const struct tx_span span = {start + MAX_DELAY, PROBE_SAMPLES, {work->probe}};
    if (radio_send(radio, 0, &span, error) == RADIO_FAILED ||
        radio_end_burst(radio, 0, error) == RADIO_FAILED)
        return false;
    while (radio->received_until < start + WINDOW) {
        if (!receive_into(radio, work, window, start, error))
            return false;
    }
    return true;
}

static double energy_of(const cf32 *samples)
{
    double energy = 0;
    for (size_t i = 0; i < PROBE_SAMPLES; i++)
        energy += crealf(samples[i] * conjf(samples[i]));
    return energy;
}

/* The correlation is as band-limited as the probe, so a tapered sinc gives it between samples. */
static double magnitude_at(const double complex *correlation, int lag, double fraction)
{
    double complex sum = 0;
    for (int k = MAX(-SINC_REACH, -lag); k <= SINC_REACH && lag + k < LAGS; k++) {
        const double x = M_PI * (k - fraction);
        sum += correlation[lag + k] * (x == 0 ? 1 : sin(x) / x) * pow(cos(x / (2 * SINC_REACH + 2)), 2);
    }
    return cabs(sum);
}

/* False if the probe is not there. */
static bool find_probe(struct measurement *work, const cf32 *heard, struct radio_delay *delay)
{
    int best = 0;
    for (int lag = 0; lag < LAGS; lag++) {
        double complex sum = 0;
        for (int i = 0; i < PROBE_SAMPLES; i++)
            sum += heard[lag + i] * conjf(work->probe[i]);
        work->correlation[lag] = sum;
        best = cabs(sum) > cabs(work->correlation[best]) ? lag : best;
    }
    double peak = 0;
    for (int step = -FRACTIONS; step <= FRACTIONS; step++) {
        const double magnitude = magnitude_at(work->correlation, best, (double)step / FRACTIONS);
        if (magnitude > peak) {
            peak = magnitude;
            delay->samples = best - MAX_DELAY + (double)step / FRACTIONS;
        }
    }
    const double likeness = peak * peak / (energy_of(work->probe) * energy_of(heard + best));
    delay->snr_db = power_to_db((float)(likeness / fmax(1 - likeness, 1e-6)));
    return likeness > MIN_LIKENESS;
}

static bool clips(const cf32 *heard)
{
    struct meter meter = {0};
    return meter_add(&meter, heard, WINDOW) > 0;
}

static int by_delay(const void *a, const void *b)
{
    const double difference =
        ((const struct radio_delay *)a)->samples - ((const struct radio_delay *)b)->samples;
    return (difference > 0) - (difference < 0);
}

static bool conclude(struct measurement *work, struct radio_delay *delay, struct error *error)
{
    struct radio_delay found[PROBES];
    size_t count = 0;
    for (size_t probe = 0; probe < PROBES; probe++) {
        if (clips(work->heard[probe]))
            return error_set(error,
                             "the probes overload the receiver; add attenuation, or lower radio.tx_gain_db "
                             "or radio.rx_gain_db");
        count += find_probe(work, work->heard[probe], &found[count]);
    }
    if (count <= PROBES / 2)
        return error_set(error,
                         "%zu of %d probes came back; cable the transmit port to the receive port through at "
                         "least 35 dB of attenuation, and check the gains and antennas",
                         count, PROBES);
    qsort(found, count, sizeof found[0], by_delay);
    *delay = found[count / 2];
    return found[count - 1].samples - found[0].samples <= 1 ||
           error_set(error, "the probes' delays range from %.1f to %.1f samples; use a cable, not antennas",
                     found[0].samples, found[count - 1].samples);
}

bool radio_measure_delay(struct radio *radio, struct radio_delay *delay, struct error *error)
{
    if (!radio->params.sends[0] || !radio->params.receives[0])
        return error_set(error,
                         "measuring the delay takes one frequency both ways; set cell.duplex to \"tdd\"");
    struct measurement *work = calloc(1, sizeof *work);
    if (!work)
        return error_set(error, "cannot measure the delay: out of memory");
    for (int i = 0; i < PROBE_SAMPLES; i++) {
        const double t = i - PROBE_SAMPLES / 2.0;
        work->probe[i] = NOMINAL_RMS * (cf32)cexp(I * M_PI * PROBE_BAND * t * t / PROBE_SAMPLES);
    }
    /* All are sent before any is searched for, which takes long enough to overflow a device. */
    bool worked = receive_into(radio, work, work->heard[0], -WINDOW, error);
    for (size_t probe = 0; worked && probe < PROBES; probe++)
        worked = send_probe(radio, work, work->heard[probe], error);
    worked = worked && conclude(work, delay, error);
    free(work);
    return worked;
}
