#include "radio/resampler.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

/* Over 24 samples of the lower rate, the filter is flat to 0.424 of that rate and stops from 0.576. */
enum { SPAN = 24, MAX_RATIO = 4, MAX_TAPS = SPAN * MAX_RATIO, MAX_PHASES = 2048 };
#define STOPBAND_DB 60.0F

struct resampler {
    int64_t from, to;   /* in lowest terms */
    unsigned taps;      /* 1 if it copies */
    int64_t next;       /* output */
    int64_t first, end; /* the inputs in `held` */
    cf32 held[2 * (RESAMPLER_MAX_PUSH + MAX_TAPS)];
    dotprod_crcf phases[]; /* `to` of them */
};

static uint64_t common_factor(uint64_t a, uint64_t b)
{
    return b ? common_factor(b, a % b) : a;
}

static int64_t floor_div(int64_t a, int64_t b)
{
    return a / b - (a % b < 0);
}

bool resampler_supports(uint64_t from, uint64_t to)
{
    return from && to && MAX(from, to) <= MAX_RATIO * MIN(from, to) &&
           MAX(from, to) / common_factor(from, to) <= MAX_PHASES;
}

static bool design(struct resampler *resampler)
{
    const unsigned phases = (unsigned)resampler->to;
    const unsigned length = resampler->taps * phases + 1;
    const float share = fminf(1, (float)resampler->to / (float)resampler->from);
    float *prototype = malloc(length * sizeof *prototype);
    if (!prototype)
        return false;
    liquid_firdes_kaiser(length, 0.5F * share / (float)phases, STOPBAND_DB, 0, prototype);
    for (unsigned phase = 0; phase < phases; phase++) {
        float taps[MAX_TAPS];
        for (unsigned tap = 0; tap < resampler->taps; tap++)
            taps[tap] = share * prototype[(tap + 1) * phases - phase];
        resampler->phases[phase] = dotprod_crcf_create(taps, resampler->taps);
    }
    free(prototype);
    return true;
}

struct resampler *resampler_create(uint64_t from, uint64_t to)
{
    if (!resampler_supports(from, to))
        return NULL;
    const uint64_t factor = common_factor(from, to);
    struct resampler *resampler = calloc(1, sizeof *resampler + to / factor * sizeof(dotprod_crcf));
    if (!resampler)
        return NULL;
    resampler->from = (int64_t)(from / factor);
    resampler->to = (int64_t)(to / factor);
    resampler->taps = from == to ? 1 : 2 * (unsigned)DIV_CEIL(SPAN / 2 * MAX(from, to), to);
    if (from != to && !design(resampler)) {
        free(resampler);
        return NULL;
    }
    resampler_start(resampler, 0);
    return resampler;
}

void resampler_destroy(struct resampler *resampler)
{
    for (int64_t phase = 0; resampler && resampler->taps > 1 && phase < resampler->to; phase++)
        dotprod_crcf_destroy(resampler->phases[phase]);
    free(resampler);
}

unsigned resampler_reach(const struct resampler *resampler)
{
    return resampler->taps / 2;
}

size_t resampler_max_output(const struct resampler *resampler)
{
    return (size_t)DIV_CEIL(RESAMPLER_MAX_PUSH * resampler->to, resampler->from);
}

/* The first of the `taps` inputs that make an output. */
static int64_t first_input(const struct resampler *resampler, int64_t output)
{
    return floor_div(output * resampler->from, resampler->to) - (resampler->taps - 1) / 2;
}

void resampler_start(struct resampler *resampler, int64_t time)
{
    resampler->next = -floor_div(-time * resampler->to, resampler->from);
    resampler->first = time - resampler->taps;
    resampler->end = time;
    memset(resampler->held, 0, resampler->taps * sizeof(cf32));
}

size_t resampler_needs(const struct resampler *resampler, size_t outputs)
{
    const int64_t end = first_input(resampler, resampler->next + (int64_t)outputs - 1) + resampler->taps;
    return (size_t)MAX(end - resampler->end, 0);
}

void resampler_push(struct resampler *resampler, const cf32 *samples, size_t count)
{
    const int64_t first = MIN(first_input(resampler, resampler->next), resampler->end);
    const size_t kept = (size_t)(resampler->end - first);
    memmove(resampler->held, resampler->held + (first - resampler->first), kept * sizeof(cf32));
    if (samples)
        memcpy(resampler->held + kept, samples, count * sizeof(cf32));
    else
        memset(resampler->held + kept, 0, count * sizeof(cf32));
    resampler->first = first;
    resampler->end += (int64_t)count;
}

int64_t resampler_time(const struct resampler *resampler)
{
    return resampler->next;
}

static void filter(struct resampler *resampler, cf32 *out, size_t count)
{
    const int64_t to = resampler->to;
    const int64_t position = resampler->next * resampler->from;
    const int64_t whole_step = resampler->from / to;
    const int64_t phase_step = resampler->from % to;
    int64_t phase = position - floor_div(position, to) * to;
    cf32 *in = resampler->held + (first_input(resampler, resampler->next) - resampler->first);
    for (size_t i = 0; i < count; i++) {
        dotprod_crcf_execute(resampler->phases[phase], in, out + i);
        phase += phase_step;
        in += whole_step + (phase >= to);
        phase -= phase >= to ? to : 0;
    }
}

size_t resampler_pull(struct resampler *resampler, cf32 *out, size_t max_count)
{
    const int64_t centres_end = resampler->end - resampler_reach(resampler);
    const int64_t ready = -floor_div(-centres_end * resampler->to, resampler->from) - resampler->next;
    const size_t count = MIN((size_t)MAX(ready, 0), max_count);
    if (out && resampler->taps > 1)
        filter(resampler, out, count);
    else if (out)
        memcpy(out, resampler->held + (resampler->next - resampler->first), count * sizeof(cf32));
    resampler->next += (int64_t)count;
    return count;
}
