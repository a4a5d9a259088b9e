/* Feeds a recording into sample rings, with silence for its gaps. The main thread only. */
#pragma once

#include "base/sample_ring.h"
#include "radio/sigmf/reader.h"

enum { FEED_BLOCK_SAMPLES = 4096 };

/* Times are the recording's own, gaps included. */
struct feed {
    struct sigmf_reader *reader;
    struct sample_ring rings[MAX_ANTENNAS];
    int64_t start, filled;
    int64_t missing; /* samples in gaps so far */
    float gain;      /* 0 until there has been more than silence */
    bool failed;

    /* The block that has been read, and not yet wholly passed on. It is empty at the end. */
    int64_t block_time;
    size_t block_count;
    cf32 block[MAX_ANTENNAS][FEED_BLOCK_SAMPLES];
};

/* It borrows the reader. Close it even after a failure. */
bool feed_open(struct feed *feed, struct sigmf_reader *reader, size_t ring_samples, struct error *error);
void feed_close(struct feed *feed);
/* False at the end of the recording, or with `failed` and the error set. */
bool feed_fill(struct feed *feed, int64_t until, struct error *error);
/* Passes over the rest of a gap, which may be hours long. True if it was in one. */
bool feed_skip_gap(struct feed *feed);
