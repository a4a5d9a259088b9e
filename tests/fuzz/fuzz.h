/*
 * What the fuzz targets share. Each takes any bytes at all, and aborts when the code under test breaks its
 * word. libFuzzer drives it, or else replay.c. One thread.
 */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "base/bits.h"
#include "base/cell.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define require(condition) require_at(condition, #condition, __FILE__, __LINE__)

static inline void require_at(bool holds, const char *condition, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: broken: %s\n", file, line, condition);
    abort();
}

/* Takes a byte, and picks by it one of several unlike frames. */
static inline struct cell_config fuzz_cell(struct bit_reader *input)
{
    static const struct cell_config cells[] = {
        {.bandwidth_khz = 10000, .dl_subframes = 5, .ul_subframes = 3, .antennas = 1},
        {.bandwidth_khz = 5000, .dl_subframes = 4, .ul_subframes = 4, .antennas = 2},
        {.bandwidth_khz = 20000,
         .duplex = DUPLEX_FDD,
         .antennas = 2,
         .frequency_hz = 2.6e9,
         .ul_frequency_hz = 2.5e9},
        {.bandwidth_khz = 8750, .dl_subframes = 4, .ul_subframes = 3, .antennas = 1},
        {.bandwidth_khz = 10000,
         .dl_subframes = 6,
         .ul_subframes = 2,
         .antennas = 1,
         .legacy_subframes = 2,
         .legacy_ul_percent = 25},
    };
    return cells[bits_get(input, 8) % (sizeof cells / sizeof cells[0])];
}

static inline struct geometry fuzz_geometry(struct bit_reader *input)
{
    const struct cell_config cell = fuzz_cell(input);
    struct geometry geometry;
    struct error error;
    require(geometry_init(&geometry, &cell, &error));
    return geometry;
}

/* All of the input that is left. */
static inline const uint8_t *fuzz_rest(struct bit_reader *input, size_t *bytes)
{
    *bytes = bits_left(input) / 8;
    return bits_take(input, *bytes);
}
