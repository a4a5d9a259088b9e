/*
 * The codec over white noise: sends single turbo blocks and counts those that do not arrive. A link owns its
 * codec and buffers, and serves one thread.
 */
#pragma once

#include "base/rng.h"
#include "bench/command.h"
#include "phy/codec/codec.h"

struct link;

/* The choices are places in the lists below. */
struct link_setup {
    unsigned block; /* an index into burst_block_bits */
    unsigned modulation;
    double rate;
    unsigned streams;
    double imbalance_db; /* of two streams, the first over the second */
    unsigned transmissions;
    unsigned incremental, rearrange, direction;
    unsigned iterations;
    unsigned blocks, seed;
};

#define LINK_MODULATIONS "qpsk|16qam|64qam"
#define LINK_COMBINING "chase|ir"
#define LINK_SWITCH "off|on"
#define LINK_DIRECTIONS "dl|ul"

struct link_errors {
    unsigned failed;     /* after the last transmission, for whatever reason */
    unsigned undetected; /* of those, the ones that passed as good */
};

/* Options: a size in bits into an unsigned index, and a code rate such as 1/2 into a double. */
bool link_parse_block(const struct setting *setting, const char *text, struct error *error);
bool link_parse_rate(const struct setting *setting, const char *text, struct error *error);

struct link *link_create(struct error *error);
void link_destroy(struct link *link);
enum modulation link_modulation(const struct link_setup *setup);
/* The fewest tones that give no more than the code rate. */
size_t link_tones(const struct link_setup *setup);
/* Adds white noise to points of unit power, and fills in their SNR. */
void link_add_noise(struct rng *rng, double snr_db, size_t count, cf32 *points, float *snr);
/* One seed gives the same payloads and the same noise, scaled, at every SNR. */
struct link_errors link_run(struct link *link, const struct link_setup *setup, double snr_db);
