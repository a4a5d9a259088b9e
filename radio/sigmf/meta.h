/* A SigMF recording's metadata, to and from its JSON text. No I/O; any thread but a real-time one. */
#pragma once

#include "base/error.h"
#include "base/samples.h"

enum {
    SIGMF_MAX_CAPTURES = 4096,
    SIGMF_SHA512_DIGITS = 128,
    SIGMF_PATH_SIZE = 4096,
    SIGMF_SETTINGS_SIZE = 1024
};
enum sigmf_format { SIGMF_CF32, SIGMF_CI16 };
#define SIGMF_CI16_FULL_SCALE 32768.0F

/* One carrier. Its antennas are the channels, interleaved. */
struct sigmf_info {
    enum sigmf_format format;
    unsigned channels;
    double rate_hz;
    double frequency_hz;                /* 0: not given */
    char settings[SIGMF_SETTINGS_SIZE]; /* the cell's, as NAME=VALUE with spaces between; or empty */
};

/* A run of samples with no gap. */
struct sigmf_capture {
    int64_t first; /* its place in the data file, in samples */
    int64_t time;
};

struct sigmf_meta {
    struct sigmf_info info;
    int64_t min_samples;                  /* that the captures and annotations need */
    char sha512[SIGMF_SHA512_DIGITS + 1]; /* or empty */
    size_t capture_count;
    struct sigmf_capture captures[SIGMF_MAX_CAPTURES];
};

struct sigmf_paths {
    char meta[SIGMF_PATH_SIZE], data[SIGMF_PATH_SIZE];
};

/* From either file's name, or their common stem. */
bool sigmf_find_paths(const char *path, struct sigmf_paths *paths, struct error *error);
/* Bytes for one sample of every channel. */
size_t sigmf_sample_bytes(const struct sigmf_info *info);

/* After it there is at least one capture. They start in order from 0, and do not overlap in time. */
bool sigmf_parse(const char *text, size_t size, struct sigmf_meta *meta, struct error *error);
/* Release the text with free. NULL when memory runs out. */
char *sigmf_print(const struct sigmf_meta *meta, const char *description);
