/* The pieces of work that mrbs-bench kernels times. Each owns its state and runs on one thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

struct workload {
    const char *key; /* in JSON; it ends in its unit, _mbps or _us */
    const char *description;
    unsigned size; /* for `create` to interpret */
    /* Sets the bits of data in one run; NULL on failure. */
    void *(*create)(unsigned size, double *bits, struct error *error);
    /* False if the data came out wrong. */
    bool (*run)(void *state);
    void (*destroy)(void *state);
};

/* Zeroed memory. Both return NULL, with the error set, for want of it. */
void *workload_memory(size_t bytes, struct error *error);
void *workload_no_memory(struct error *error);

extern const struct workload rx_chain_workload, tx_chain_workload;
extern const struct workload full_load_workload, short_load_workload;
extern const struct workload ctc_batch_workload, ctc_single_workload, ctc_half_rate_workload,
    ctc_short_workload;
extern const struct workload encode_workload, decode_workload, header_workload, map_workload;
