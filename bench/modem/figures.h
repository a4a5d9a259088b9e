/* The modem's figures of merit, measured over the virtual air. Each call stands alone; one thread. */
#pragma once

#include "bench/modem/rig.h"
#include "tools/common/plot.h"

/* DL bursts of one turbo block at 10 MHz. */
struct loss_case {
    const char *name;
    enum modulation modulation;
    unsigned bits, prus;
    enum air_channel channel;
    double speed_kmh;
    double lowest_db; /* where even an ideal receiver loses over a tenth */
};

/* The Es/N0 at which a tenth of the blocks fail. */
struct loss {
    double ideal_db; /* given the timing, each tone's channel, and the noise */
    double full_db;  /* of a mobile that has searched, tracks and estimates */
};

bool measure_loss(const struct loss_case *loss_case, unsigned frames, uint64_t seed, struct loss *loss,
                  struct error *error);

/* Searches of one frame each, for a random cell at a random time and a carrier offset up to 60 kHz. */
struct search_case {
    const char *name;
    unsigned bandwidth_khz, antennas;
    enum air_channel channel;
    double snr_db;
    double rival_db; /* above 0: the cell is named, and another sends this much stronger at the same time */
};

struct search_counts {
    unsigned found, wrong; /* wrong: locked to another cell, time or frequency */
};

bool measure_search(const struct search_case *search_case, unsigned trials, uint64_t seed,
                    struct search_counts *counts, struct error *error);

enum { SPECTRUM_POINTS = 1024 };

/* Of a base station that fills its DL with 64QAM. */
struct purity {
    double evm_db;
    double leakage_db;      /* all power beyond the channel's edge on the worse side, over that inside */
    double peak_density_db; /* the highest where the next channel's subcarriers are, over that in the band */
    struct plot_point spectrum[SPECTRUM_POINTS]; /* MHz and dB */
};

bool measure_purity(unsigned bandwidth_khz, uint64_t seed, struct purity *purity, struct error *error);

/* An ACK channel at 10 MHz on white noise, on which every sender sends the same value. */
struct tile_case {
    unsigned senders;
    double snr_db; /* of each */
    uint8_t allowed;
    bool dither;
};

struct tile_rates {
    double missed;      /* sent, and not heard as that value */
    double false_alarm; /* heard in silence */
    double nak_as_ack;  /* of the times that a value other than 0 was sent */
};

bool measure_tiles(const struct tile_case *tile_case, unsigned frames, uint64_t seed,
                   struct tile_rates *rates, struct error *error);
