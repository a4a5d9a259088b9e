#include "base/cell.h"

#include <stddef.h>

#include "base/util.h"

enum { RTG_US = 60, USUAL_SYMBOLS = 6, MIN_SYMBOLS = 3, MIN_DATA_PRUS = 6, MIN_UL_PRUS = 12 };

static const struct numerology {
    unsigned bandwidth_khz, fft_size, rate_hz, prus, cp_divisor, fdd_symbols, subframes;
    unsigned min_dl, max_dl;
    const char *ratios;
} numerologies[] = {
    {5000, 512, 5600000, 24, 8, 48, 8, 2, 6, "6:2, 5:3, 4:4, 3:5 or 2:6"},
    {7000, 1024, 8000000, 48, 16, 36, 6, 3, 4, "4:2 or 3:3"},
    {8750, 1024, 10000000, 48, 8, 43, 7, 3, 5, "5:2, 4:3 or 3:4"},
    {10000, 1024, 11200000, 48, 8, 48, 8, 2, 6, "6:2, 5:3, 4:4, 3:5 or 2:6"},
    {20000, 2048, 22400000, 96, 8, 48, 8, 2, 6, "6:2, 5:3, 4:4, 3:5 or 2:6"},
};

static bool check(const struct numerology *n, const struct cell_config *config, struct error *error)
{
    const unsigned dl = config->dl_subframes;
    if (config->antennas < 1 || config->antennas > MAX_ANTENNAS)
        return error_set(error, "%u antennas: use 1 or 2", config->antennas);
    if (config->duplex == DUPLEX_FDD) {
        if (config->legacy_subframes > 0)
            return error_set(error, "legacy subframes need TDD: an FDD carrier has none to give away");
        return true;
    }
    if (dl + config->ul_subframes != n->subframes || dl < n->min_dl || dl > n->max_dl)
        return error_set(error, "ratio %u:%u does not exist at %g MHz: use %s", dl, config->ul_subframes,
                         n->bandwidth_khz / 1e3, n->ratios);
    if (config->legacy_subframes >= dl)
        return error_set(error, "%u legacy subframes leave none of the %u DL subframes: use at most %u",
                         config->legacy_subframes, dl, dl - 1);
    return true;
}

/* The last DL subframe takes up the difference from six symbols each; TDD gives one symbol to its gaps. */
static void lay_out(struct geometry *g, const struct numerology *n)
{
    const bool tdd = g->duplex == DUPLEX_TDD;
    const unsigned symbols = n->fdd_symbols - (tdd ? 1 : 0);
    const unsigned idle = g->frame_samples - symbols * g->symbol_samples;
    const unsigned ttg = tdd ? idle - g->rate_hz / 1000 * RTG_US / 1000 : 0;
    unsigned position = 0;
    for (unsigned i = 0; i < g->subframes; i++) {
        const bool last_dl = i == g->dl_subframes - 1;
        g->symbols[i] = last_dl ? symbols - USUAL_SYMBOLS * (g->subframes - 1) : USUAL_SYMBOLS;
        g->start[i] = position;
        position += g->symbols[i] * g->symbol_samples + (last_dl ? ttg : 0);
    }
}

bool geometry_init(struct geometry *geometry, const struct cell_config *config, struct error *error)
{
    const struct numerology *n = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(numerologies); i++)
        if (numerologies[i].bandwidth_khz == config->bandwidth_khz)
            n = &numerologies[i];
    if (!n)
        return error_set(error, "no frame is defined for %g MHz: use 5, 7, 8.75, 10 or 20 MHz",
                         config->bandwidth_khz / 1e3);
    if (!check(n, config, error))
        return false;

    const bool tdd = config->duplex == DUPLEX_TDD;
    const unsigned legacy_prus =
        config->legacy_subframes ? DIV_CEIL(n->prus * config->legacy_ul_percent, 100) : 0;
    if (legacy_prus + MIN_UL_PRUS > n->prus)
        return error_set(error, "a legacy share of %u %% leaves too little UL band at %g MHz: use at most %u",
                         config->legacy_ul_percent, n->bandwidth_khz / 1e3,
                         (n->prus - MIN_UL_PRUS) * 100 / n->prus);
    *geometry = (struct geometry){
        .duplex = config->duplex,
        .antennas = config->antennas,
        .rate_hz = n->rate_hz,
        .fft_size = n->fft_size,
        .cp_samples = n->fft_size / n->cp_divisor,
        .symbol_samples = n->fft_size + n->fft_size / n->cp_divisor,
        .frame_samples = n->rate_hz / (1000000 / FRAME_US),
        .prus = n->prus,
        .ul_prus = n->prus - legacy_prus,
        .subframes = n->subframes,
        .dl_subframes = tdd ? config->dl_subframes : n->subframes,
        .ul_subframes = tdd ? config->ul_subframes : n->subframes,
        .first_dl = config->legacy_subframes,
        .first_ul = tdd ? config->dl_subframes : 0,
        .ul_carrier_ratio =
            !tdd && config->frequency_hz > 0 ? config->ul_frequency_hz / config->frequency_hz : 1.0,
    };
    lay_out(geometry, n);
    return true;
}

bool geometry_carries(const struct geometry *geometry, int64_t t, enum direction direction)
{
    const unsigned index = geometry_index(geometry, t);
    if (direction == UL)
        return index >= geometry->first_ul;
    return index >= geometry->first_dl && index < geometry->dl_subframes;
}

unsigned geometry_carrier(const struct geometry *geometry, enum direction direction)
{
    return geometry->duplex == DUPLEX_FDD && direction == UL;
}

int64_t geometry_start(const struct geometry *geometry, int64_t t)
{
    return geometry_frame(geometry, t) * geometry->frame_samples +
           geometry->start[geometry_index(geometry, t)];
}

unsigned geometry_cells(const struct geometry *geometry)
{
    return MIN((unsigned)MAX_CELLS, (geometry->prus - MIN_DATA_PRUS) / 2);
}

static unsigned symbols_in(const struct geometry *geometry, int64_t t, const struct allocation *allocation,
                           unsigned part)
{
    return geometry->symbols[geometry_index(geometry, t + part)] - (part == 0 && allocation->skip_first) -
           (part + 1 == allocation->subframes && allocation->skip_last);
}

bool allocation_valid(const struct geometry *geometry, int64_t t, enum direction direction,
                      const struct allocation *allocation)
{
    const unsigned band = direction == UL ? geometry->ul_prus : geometry->prus;
    if (allocation->prus == 0 || allocation->pru + allocation->prus > band || allocation->subframes == 0 ||
        allocation->subframes >= MAX_SUBFRAMES)
        return false;
    for (unsigned part = 0; part < allocation->subframes; part++)
        if (!geometry_carries(geometry, t + part, direction) ||
            symbols_in(geometry, t, allocation, part) < MIN_SYMBOLS)
            return false;
    return true;
}

unsigned allocation_tones(const struct geometry *geometry, int64_t t, const struct allocation *allocation,
                          unsigned streams)
{
    unsigned tones = 0;
    for (unsigned part = 0; part < allocation->subframes; part++)
        tones += symbols_in(geometry, t, allocation, part) * PRU_SUBCARRIERS - streams * PRU_PILOTS;
    return tones * allocation->prus;
}
