#include "tools/mrbsctl/decode/feed.h"

#include <string.h>

#include "base/util.h"

#define LARGEST_PART 1e6F /* far beyond any full scale, yet its square is safe in a float */
#define FIRST_RMS 1e-3F   /* leaves room for a signal far above this, and for noise far below */

/* One infinity or NaN would stay in the receiver's averages for good. */
static void silence_nonsense(cf32 *samples, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!(fabsf(crealf(samples[i])) < LARGEST_PART && fabsf(cimagf(samples[i])) < LARGEST_PART))
            samples[i] = 0;
}

static unsigned channels(const struct feed *feed)
{
    return sigmf_reader_info(feed->reader)->channels;
}

/* Floats have no agreed full scale, and the receiver works over only some 140 dB. */
static void level(struct feed *feed, cf32 *samples)
{
    if (feed->gain == 0) {
        double energy = 0;
        for (size_t i = 0; i < feed->block_count; i++)
            energy += crealf(samples[i] * conjf(samples[i]));
        feed->gain = energy > 0 ? (float)(FIRST_RMS * sqrt((double)feed->block_count / energy)) : 0;
    }
    for (size_t i = 0; i < feed->block_count; i++)
        samples[i] *= feed->gain;
}

static bool read_block(struct feed *feed, struct error *error)
{
    cf32 *const blocks[MAX_ANTENNAS] = {feed->block[0], feed->block[1]};
    feed->block_count = FEED_BLOCK_SAMPLES;
    feed->failed = !sigmf_read(feed->reader, blocks, &feed->block_count, &feed->block_time, error);
    if (feed->failed)
        feed->block_count = 0;
    for (unsigned channel = 0; channel < channels(feed); channel++) {
        silence_nonsense(feed->block[channel], feed->block_count);
        level(feed, feed->block[channel]);
    }
    return !feed->failed;
}

bool feed_open(struct feed *feed, struct sigmf_reader *reader, size_t ring_samples, struct error *error)
{
    *feed = (struct feed){.reader = reader};
    for (unsigned channel = 0; channel < channels(feed); channel++)
        if (!sample_ring_init(&feed->rings[channel], ring_samples, error))
            return false;
    if (!read_block(feed, error))
        return false;
    feed->start = feed->filled = feed->block_time;
    return true;
}

void feed_close(struct feed *feed)
{
    for (unsigned channel = 0; channel < MAX_ANTENNAS; channel++)
        sample_ring_free(&feed->rings[channel]);
}

bool feed_fill(struct feed *feed, int64_t until, struct error *error)
{
    while (feed->filled < until && feed->block_count > 0) {
        const int64_t block_end = feed->block_time + (int64_t)feed->block_count;
        const bool gap = feed->filled < feed->block_time;
        const int64_t count =
            MIN(MIN(until, gap ? feed->block_time : block_end) - feed->filled, FEED_BLOCK_SAMPLES);
        for (unsigned channel = 0; channel < channels(feed); channel++) {
            cf32 *to = sample_ring_at(&feed->rings[channel], feed->filled);
            if (gap)
                memset(to, 0, (size_t)count * sizeof *to);
            else
                memcpy(to, feed->block[channel] + (feed->filled - feed->block_time),
                       (size_t)count * sizeof *to);
        }
        feed->filled += count;
        feed->missing += gap ? count : 0;
        if (feed->filled == block_end)
            read_block(feed, error);
    }
    return feed->filled >= until && !feed->failed;
}

bool feed_skip_gap(struct feed *feed)
{
    if (feed->block_count == 0 || feed->filled >= feed->block_time)
        return false;
    feed->missing += feed->block_time - feed->filled;
    feed->filled = feed->block_time;
    return true;
}
