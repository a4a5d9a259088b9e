/*
 * Cell geometry: where subframes, symbols and resource units lie. Plain values; any thread.
 *
 * Subframes are counted on one axis: t = frame * geometry.subframes + index. In TDD the first dl_subframes
 * indices are DL and the rest UL. In FDD every index is both, on two carriers.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

enum {
    FRAME_US = 5000,
    SUPERFRAME_FRAMES = 4,
    MAX_SUBFRAMES = 8,
    MAX_SUBFRAME_SYMBOLS = 7,
    PRU_SUBCARRIERS = 18,
    PRU_PILOTS = 6, /* for each stream, however many symbols the PRU has */
    MAX_PRUS = 96,
    MAX_ANTENNAS = 2,
    MAX_CELLS = 32, /* preamble indices; the base station has 0 */
    NAME_SIZE = 32, /* of a station's or group's name, with its terminator */
};

enum role { ROLE_BASE, ROLE_RELAY, ROLE_MOBILE };
enum duplex { DUPLEX_TDD, DUPLEX_FDD };
enum direction { DL, UL, DIRECTIONS };

struct cell_config {
    double frequency_hz;
    double ul_frequency_hz; /* FDD only */
    unsigned bandwidth_khz;
    enum duplex duplex;
    unsigned dl_subframes, ul_subframes; /* TDD only */
    unsigned antennas;
    unsigned legacy_subframes;  /* leading DL subframes that stay silent; TDD only */
    unsigned legacy_ul_percent; /* the share of the UL band that stays free beside them */
};

struct geometry {
    enum duplex duplex;
    unsigned antennas;
    unsigned rate_hz;
    unsigned fft_size, cp_samples, symbol_samples, frame_samples;
    unsigned prus;    /* PRU 0 is lowest in frequency; DC lies between the two middle ones */
    unsigned ul_prus; /* the lowest ones; the rest is the legacy share */
    unsigned subframes;
    unsigned dl_subframes, ul_subframes; /* both equal `subframes` in FDD */
    unsigned first_dl, first_ul;         /* indices; the preamble is the first symbol of first_dl */
    unsigned symbols[MAX_SUBFRAMES];
    unsigned start[MAX_SUBFRAMES]; /* samples from the start of the frame */
    double ul_carrier_ratio;       /* UL over DL frequency */
};

/*
 * Neighbouring PRUs over one or more subframes. The edge symbols can be left out, for a preamble or a
 * relay's turnaround. At least three symbols of each subframe remain.
 */
struct allocation {
    uint8_t pru, prus;
    uint8_t subframes;
    bool skip_first; /* the first symbol of the first subframe */
    bool skip_last;  /* the last symbol of the last subframe */
};

/* Fails, saying why, on a combination that has no frame. */
bool geometry_init(struct geometry *geometry, const struct cell_config *config, struct error *error);

static inline unsigned geometry_index(const struct geometry *geometry, int64_t t)
{
    return (unsigned)(t % geometry->subframes);
}

static inline int64_t geometry_frame(const struct geometry *geometry, int64_t t)
{
    return t / geometry->subframes;
}

/* Whether subframe t carries that direction. Legacy subframes carry neither. */
bool geometry_carries(const struct geometry *geometry, int64_t t, enum direction direction);
/* The carrier of a direction: 0, or 1 for the UL in FDD. */
unsigned geometry_carrier(const struct geometry *geometry, enum direction direction);
/* Samples from the start of frame 0 to the start of subframe t. */
int64_t geometry_start(const struct geometry *geometry, int64_t t);
/* How many preamble indices the band has room for. */
unsigned geometry_cells(const struct geometry *geometry);

/* Whether an allocation that starts in subframe t lies wholly within that direction's band and subframes. */
bool allocation_valid(const struct geometry *geometry, int64_t t, enum direction direction,
                      const struct allocation *allocation);
/* Data subcarriers times symbols, for each stream: what remains beside the pilots of all streams. */
unsigned allocation_tones(const struct geometry *geometry, int64_t t, const struct allocation *allocation,
                          unsigned streams);
