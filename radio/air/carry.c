/* Carries samples across a link: the inner loop of the air. */
#include <string.h>

#include "base/util.h"
#include "radio/air/link.h"

/* A piece of a window over which the channel does not change. */
struct piece {
    const struct air_link *link;
    const struct air_emission *emission;
    struct air_window window;
    float amplitude;
    int64_t middle; /* of the update period; the channel is taken at this time */
};

/* Sample t of the listener takes its taps from sample t + first of the sender on. */
struct response {
    int64_t first;
    size_t length;
    size_t offset[AIR_MAX_ECHOES];
    const float *row[AIR_MAX_ECHOES];
};

/* Orthogonal and symmetric. A signal that is the same on both antennas also keeps its power. */
static cf32 awgn_entry(unsigned rx, unsigned tx)
{
    return rx == tx ? 1 : I;
}

static void add_direct(const struct piece *piece, const struct air_stretch *stretch, int64_t first,
                       cf32 *const out[MAX_ANTENNAS])
{
    const unsigned antennas = piece->link->air->antennas;
    for (int64_t time = stretch->start; time < stretch->end; time = air_page_end(stretch, time)) {
        for (unsigned pair = 0; pair < antennas * antennas; pair++) {
            const unsigned rx = pair / antennas;
            const unsigned tx = pair % antennas;
            if (out[rx])
                samples_add_scaled(out[rx] + (time - first - piece->window.time),
                                   air_emission_samples(piece->emission, tx, time),
                                   piece->amplitude * awgn_entry(rx, tx),
                                   (size_t)(air_page_end(stretch, time) - time));
        }
    }
}

/* `out` stands for the time `start`. */
static void gather(const struct air_emission *emission, unsigned antenna, const struct air_stretch *stretch,
                   int64_t start, cf32 *out)
{
    for (int64_t time = stretch->start; time < stretch->end; time = air_page_end(stretch, time))
        memcpy(out + (time - start), air_emission_samples(emission, antenna, time),
               (size_t)(air_page_end(stretch, time) - time) * sizeof(cf32));
}

static struct response locate(const struct piece *piece)
{
    const struct air_link *link = piece->link;
    if (!link->filtered)
        return (struct response){.first = -llrint(link->delay_samples[0]), .length = 1};
    const double own_error = link->clock_error[piece->window.end];
    const double drift = (link->clock_error[!piece->window.end] - own_error) / (1 + own_error);
    struct response response = {0};
    for (unsigned echo = link->echoes; echo-- > 0;) {
        const double shift = drift * (double)piece->middle - link->delay_samples[echo];
        const double whole = floor(shift);
        const int64_t first = (int64_t)whole - (AIR_FILTER_TAPS / 2 - 1);
        if (echo == link->echoes - 1)
            response.first = first;
        response.offset[echo] = (size_t)(first - response.first);
        response.row[echo] = link->interpolator->rows[lrint((shift - whole) * AIR_FILTER_PHASES)];
    }
    response.length = response.offset[0] + AIR_FILTER_TAPS;
    return response;
}

static void add_faded(const struct piece *piece, const struct response *response, const cf32 *in, unsigned rx,
                      unsigned tx, cf32 *out)
{
    const struct air_link *link = piece->link;
    const struct air_window *window = &piece->window;
    /* Both directions read one matrix, at one air time: the link is reciprocal. */
    const struct tones *echoes =
        link->fading->tones[window->carrier][window->end ? tx : rx][window->end ? rx : tx];
    const int64_t air_time = llrint((double)piece->middle / (1 + link->clock_error[window->end]));
    float re[AIR_MAX_RESPONSE];
    float im[AIR_MAX_RESPONSE];
    memset(re, 0, response->length * sizeof(float));
    memset(im, 0, response->length * sizeof(float));
    for (unsigned echo = 0; echo < link->echoes; echo++) {
        const cf32 gain =
            piece->amplitude * link->echo_amplitude[echo] * samples_tones_at(&echoes[echo], air_time);
        for (size_t tap = 0; tap < AIR_FILTER_TAPS; tap++) {
            re[response->offset[echo] + tap] += crealf(gain) * response->row[echo][tap];
            im[response->offset[echo] + tap] += cimagf(gain) * response->row[echo][tap];
        }
    }
    samples_add_fir(out, in, re, im, response->length, window->count);
}

static void add_filtered(const struct piece *piece, const struct response *response,
                         const struct air_stretch *stretches, unsigned stretch_count,
                         cf32 *const out[MAX_ANTENNAS])
{
    const unsigned antennas = piece->link->air->antennas;
    const size_t count = piece->window.count;
    _Alignas(64) cf32 in[AIR_BLOCK + AIR_MAX_RESPONSE + SAMPLES_FIR_GROUP];
    _Alignas(64) cf32 delayed[AIR_BLOCK];
    for (unsigned tx = 0; tx < antennas; tx++) {
        memset(in, 0, (count + response->length + SAMPLES_FIR_GROUP) * sizeof(cf32));
        for (const struct air_stretch *s = stretches; s < stretches + stretch_count; s++)
            gather(piece->emission, tx, s, piece->window.time + response->first, in);
        if (!piece->link->fading)
            samples_fir(delayed, in, response->row[0], AIR_FILTER_TAPS, count);
        for (unsigned rx = 0; rx < MAX_ANTENNAS; rx++) {
            if (out[rx] && piece->link->fading)
                add_faded(piece, response, in, rx, tx, out[rx]);
            else if (out[rx])
                samples_add_scaled(out[rx], delayed, piece->amplitude * awgn_entry(rx, tx), count);
        }
    }
}

static void add_shifted(const struct air_window *window, uint64_t phase_step, unsigned antenna, cf32 *samples)
{
    /* Short phases would drift, so each block starts from the long one. */
    const uint64_t skip = (uint64_t)window->time % AIR_BLOCK;
    const uint32_t step = (uint32_t)(phase_step >> 32);
    const uint32_t phase = (uint32_t)((phase_step * ((uint64_t)window->time - skip)) >> 32);
    _Alignas(64) uint32_t turns[AIR_BLOCK];
    samples_ramp(turns, phase + step * (uint32_t)skip, step, window->count);
    samples_rotate(samples, turns, window->count);
    samples_add_scaled(window->samples[antenna], samples, 1, window->count);
}

static void carry_piece(const struct piece *piece)
{
    const struct air_window *window = &piece->window;
    const struct response response = locate(piece);
    const int64_t start = window->time + response.first;
    struct air_stretch stretches[AIR_EMISSION_BURSTS];
    const unsigned stretch_count = air_emission_find(
        piece->emission, start, start + (int64_t)(window->count + response.length - 1), stretches);
    if (stretch_count == 0)
        return;

    const uint64_t phase_step = piece->link->phase_step[window->end][window->carrier];
    _Alignas(64) cf32 unshifted[MAX_ANTENNAS][AIR_BLOCK];
    cf32 *out[MAX_ANTENNAS] = {NULL};
    for (unsigned rx = 0; rx < MAX_ANTENNAS; rx++) {
        out[rx] = window->samples[rx];
        if (out[rx] && phase_step)
            out[rx] = memset(unshifted[rx], 0, window->count * sizeof(cf32));
    }
    if (piece->link->filtered)
        add_filtered(piece, &response, stretches, stretch_count, out);
    for (unsigned i = 0; !piece->link->filtered && i < stretch_count; i++)
        add_direct(piece, &stretches[i], response.first, out);
    for (unsigned rx = 0; rx < MAX_ANTENNAS; rx++) {
        if (out[rx] && phase_step)
            add_shifted(window, phase_step, rx, out[rx]);
    }
}

/* The amplitude at a time of the listener's. Lowers `until` to the next change. */
static float amplitude_at(const struct air_link *link, unsigned end, int64_t time, int64_t *until)
{
    size_t low = 0;
    size_t high = link->gain_count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        const int64_t air_time = link->gains[middle].air_time;
        const int64_t change = air_time + llrint((double)air_time * link->clock_error[end]);
        if (change <= time) {
            low = middle;
        } else {
            high = middle;
            *until = MIN(*until, change);
        }
    }
    return link->gains[low].amplitude;
}

void air_link_carry(const struct air_link *link, const struct air_emission *emission,
                    const struct air_window *window)
{
    const int64_t end = window->time + (int64_t)window->count;
    for (int64_t time = window->time; time < end;) {
        const int64_t update = time & ~(int64_t)(link->update_samples - 1);
        int64_t until = MIN(end, update + link->update_samples);
        struct piece piece = {link, emission, *window, amplitude_at(link, window->end, time, &until),
                              update + link->update_samples / 2};
        piece.window.time = time;
        piece.window.count = (size_t)(until - time);
        for (unsigned rx = 0; rx < MAX_ANTENNAS; rx++) {
            if (window->samples[rx])
                piece.window.samples[rx] += time - window->time;
        }
        carry_piece(&piece);
        time = until;
    }
}
