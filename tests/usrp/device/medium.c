#include "tests/usrp/device/medium.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "radio/air/noise.h"
#include "radio/remote/client.h"
#include "radio/resampler.h"

static_assert((int)MEDIUM_ANTENNAS == MAX_ANTENNAS && (int)MEDIUM_CARRIERS == MAX_CARRIERS &&
                  (int)MEDIUM_MAX_COUNT == RESAMPLER_MAX_PUSH,
              "medium.h repeats these for C++");

enum { CABLE_SAMPLES = 4 * MEDIUM_MAX_COUNT, MAX_UPSAMPLING = 4, SILENCE_BLOCK = 32 };
#define CABLE_GAIN (1.0F / 3)
#define TUNING_TOLERANCE_HZ 10.0

/* The air deafens a station while it writes, so zeros are not written: a real receiver hears through them. */
struct sender {
    struct resampler *resamplers[MAX_ANTENNAS];
    bool open;
    size_t quiet; /* zeros since the last signal */
};

struct medium {
    struct error error;
    double frequency_hz[MAX_CARRIERS];
    unsigned lanes;

    struct air_client *client; /* NULL for a cable */
    struct sender senders[MAX_CARRIERS];
    struct resampler *receivers[MEDIUM_LANES];
    int64_t air_time; /* of the next sample from the air */
    size_t asked;     /* by the read that is unanswered */
    cf32 buffers[MEDIUM_LANES][MAX_UPSAMPLING * MEDIUM_MAX_COUNT];

    int64_t cable_time;
    cf32 cables[MEDIUM_LANES][CABLE_SAMPLES];
    struct air_noise noise;
};

struct medium *medium_create(void)
{
    return calloc(1, sizeof(struct medium));
}

void medium_destroy(struct medium *medium)
{
    air_client_leave(medium->client);
    for (unsigned lane = 0; lane < MEDIUM_LANES; lane++) {
        resampler_destroy(medium->receivers[lane]);
        resampler_destroy(medium->senders[lane / MAX_ANTENNAS].resamplers[lane % MAX_ANTENNAS]);
    }
    free(medium);
}

const char *medium_error(const struct medium *medium)
{
    return medium->error.message;
}

bool medium_join_air(struct medium *medium, const char *endpoint, const char *name, double timeout_s)
{
    medium->client = air_client_join(endpoint, name, timeout_s, &medium->error);
    if (medium->client)
        memcpy(medium->frequency_hz, air_client_config(medium->client)->frequency_hz,
               sizeof medium->frequency_hz);
    return medium->client;
}

bool medium_find_carrier(struct medium *medium, double frequency_hz, unsigned antennas, unsigned *carrier)
{
    if (antennas > (medium->client ? air_client_config(medium->client)->antennas : MAX_ANTENNAS))
        return error_set(&medium->error, "the virtual air has fewer than %u antennas", antennas);
    for (*carrier = 0; *carrier < MAX_CARRIERS; ++*carrier) {
        if (!medium->client && medium->frequency_hz[*carrier] == 0)
            medium->frequency_hz[*carrier] = frequency_hz;
        if (fabs(medium->frequency_hz[*carrier] - frequency_hz) <= TUNING_TOLERANCE_HZ)
            return true;
    }
    return error_set(&medium->error, "the virtual air has no carrier at %.9g MHz; its first is at %.9g",
                     frequency_hz / 1e6, medium->frequency_hz[0] / 1e6);
}

static struct resampler *first_receiver(const struct medium *medium)
{
    return medium->receivers[__builtin_ctz(medium->lanes)];
}

static enum air_client_result take_from_air(struct medium *medium, size_t count, double wait_s)
{
    struct rx_buffers buffers = {0};
    for (unsigned lane = 0; lane < MEDIUM_LANES; lane++) {
        if (medium->lanes >> lane & 1)
            buffers.samples[lane / MAX_ANTENNAS][lane % MAX_ANTENNAS] = medium->buffers[lane];
    }
    count = medium->asked = medium->asked ? medium->asked : count;
    int64_t time;
    const enum air_client_result result =
        air_client_read(medium->client, &buffers, &time, &count, wait_s, &medium->error);
    if (result != AIR_CLIENT_READ)
        return result;
    for (unsigned lane = 0; lane < MEDIUM_LANES; lane++) {
        if (medium->receivers[lane] && time != medium->air_time)
            resampler_start(medium->receivers[lane], time);
        if (medium->receivers[lane])
            resampler_push(medium->receivers[lane], medium->buffers[lane], count);
    }
    medium->air_time = time + (int64_t)count;
    medium->asked = 0;
    return result;
}

bool medium_start(struct medium *medium, uint64_t clock_hz, unsigned decimation, unsigned lanes,
                  int64_t *time)
{
    medium->lanes = lanes;
    *time = 0;
    if (!medium->client) {
        air_noise_init(&medium->noise, 1, AIR_NOISE_RMS);
        return true;
    }
    const unsigned rate_hz = air_client_config(medium->client)->rate_hz;
    const uint64_t air_rate = (uint64_t)rate_hz * decimation;
    for (unsigned lane = 0; lane < MEDIUM_LANES; lane++) {
        struct resampler **sender = &medium->senders[lane / MAX_ANTENNAS].resamplers[lane % MAX_ANTENNAS];
        *sender = resampler_create(clock_hz, air_rate);
        medium->receivers[lane] = lanes >> lane & 1 ? resampler_create(air_rate, clock_hz) : NULL;
        if (!*sender || (lanes >> lane & 1 && !medium->receivers[lane]))
            return error_set(&medium->error, "cannot join a virtual air of %g Msps at %g Msps", rate_hz / 1e6,
                             (double)clock_hz / decimation / 1e6);
    }
    enum air_client_result result;
    while ((result = take_from_air(medium, 1, 1)) == AIR_CLIENT_WAITING)
        continue;
    *time = resampler_time(first_receiver(medium));
    return result == AIR_CLIENT_READ;
}

static void put_on_air(struct medium *medium, unsigned carrier, const cf32 *const in[MAX_ANTENNAS],
                       size_t from, size_t count)
{
    struct resampler *const *resamplers = medium->senders[carrier].resamplers;
    struct tx_span span = {.time = resampler_time(resamplers[0])};
    const unsigned antennas = air_client_config(medium->client)->antennas;
    for (unsigned antenna = 0; antenna < MIN(antennas, MAX_ANTENNAS); antenna++) {
        resampler_push(resamplers[antenna], in && in[antenna] ? in[antenna] + from : NULL, count);
        span.count =
            resampler_pull(resamplers[antenna], medium->buffers[antenna], ARRAY_SIZE(medium->buffers[0]));
        span.samples[antenna] = medium->buffers[antenna];
    }
    air_client_write(medium->client, carrier, &span);
}

static void send_signal(struct medium *medium, unsigned carrier, int64_t time,
                        const cf32 *const in[MAX_ANTENNAS], size_t from, size_t count)
{
    struct sender *sender = &medium->senders[carrier];
    if (!sender->open) {
        const unsigned reach = resampler_reach(sender->resamplers[0]);
        for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++)
            resampler_start(sender->resamplers[antenna], time + (int64_t)from - reach);
        put_on_air(medium, carrier, NULL, 0, reach);
    }
    sender->open = true;
    sender->quiet = 0;
    put_on_air(medium, carrier, in, from, count);
}

static void send_silence(struct medium *medium, unsigned carrier, size_t count)
{
    struct sender *sender = &medium->senders[carrier];
    if (!sender->open)
        return;
    const size_t ringing = 2 * (size_t)resampler_reach(sender->resamplers[0]);
    count = MIN(count, ringing - sender->quiet);
    put_on_air(medium, carrier, NULL, 0, count);
    sender->quiet += count;
    sender->open = sender->quiet < ringing;
}

static bool silent_at(const cf32 *const in[MAX_ANTENNAS], size_t from, size_t count)
{
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        for (size_t i = from; in[antenna] && i < MIN(from + SILENCE_BLOCK, count); i++) {
            if (in[antenna][i] != 0)
                return false;
        }
    }
    return true;
}

static void write_to_air(struct medium *medium, unsigned carrier, int64_t time,
                         const cf32 *const in[MAX_ANTENNAS], size_t count)
{
    for (size_t from = 0, until; from < count; from = until) {
        const bool silent = silent_at(in, from, count);
        for (until = from; until < count && silent_at(in, until, count) == silent;)
            until = MIN(until + SILENCE_BLOCK, count);
        if (silent)
            send_silence(medium, carrier, until - from);
        else
            send_signal(medium, carrier, time, in, from, until - from);
    }
}

void medium_write(struct medium *medium, unsigned carrier, int64_t time,
                  const float *const samples[MEDIUM_ANTENNAS], size_t count)
{
    if (!samples) {
        send_silence(medium, carrier, count);
        return;
    }
    const cf32 *const in[MAX_ANTENNAS] = {(const cf32 *)samples[0], (const cf32 *)samples[1]};
    if (medium->client) {
        write_to_air(medium, carrier, time, in, count);
        return;
    }
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        for (size_t i = 0; in[antenna] && i < count; i++)
            medium->cables[carrier * MAX_ANTENNAS + antenna][((size_t)time + i) % CABLE_SAMPLES] =
                in[antenna][i];
    }
}

static void read_cable(struct medium *medium, unsigned lane, cf32 *out, size_t count)
{
    if (out)
        air_noise_fill(&medium->noise, lane, medium->cable_time, out, count);
    for (size_t i = 0; i < count; i++) {
        cf32 *sample = &medium->cables[lane][((size_t)medium->cable_time + i) % CABLE_SAMPLES];
        if (out)
            out[i] += CABLE_GAIN * *sample;
        *sample = 0;
    }
}

bool medium_read(struct medium *medium, float *const lanes[MEDIUM_LANES], int64_t *time, size_t *count,
                 double wait_s)
{
    if (!medium->client) {
        for (unsigned lane = 0; lane < MEDIUM_LANES; lane++) {
            if (medium->lanes >> lane & 1)
                read_cable(medium, lane, (cf32 *)lanes[lane], *count);
        }
        *time = medium->cable_time;
        medium->cable_time += (int64_t)*count;
        return true;
    }
    const size_t wanted = *count;
    enum air_client_result result = AIR_CLIENT_READ;
    for (*count = 0; *count == 0 && result == AIR_CLIENT_READ;) {
        const size_t needed = resampler_needs(first_receiver(medium), wanted);
        if (needed > 0)
            result = take_from_air(medium, MIN(needed, (size_t)MEDIUM_MAX_COUNT), wait_s);
        *time = resampler_time(first_receiver(medium));
        for (unsigned lane = 0; lane < MEDIUM_LANES; lane++) {
            if (medium->receivers[lane])
                *count = resampler_pull(medium->receivers[lane], (cf32 *)lanes[lane], wanted);
        }
    }
    return result != AIR_CLIENT_FAILED;
}
