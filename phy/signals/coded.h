/*
 * Headers, control messages and bursts: the signals that have pilots and go through the codec. A workbench is
 * one thread's scratch memory, owned by the caller, as is its codec.
 */
#pragma once

#include "phy/codec/codec.h"
#include "phy/estimate/estimator.h"

struct workbench {
    struct estimator estimator;
    FFT_ALIGNED cf32 row_points[MAX_ANTENNAS][MAX_TONES / 2];
    FFT_ALIGNED float row_snr[MAX_ANTENNAS][MAX_TONES / 2];
    /* The signal last equalised, by stream. */
    FFT_ALIGNED cf32 points[MAX_ANTENNAS][CODEC_MAX_TONES];
    FFT_ALIGNED float snr[MAX_ANTENNAS][CODEC_MAX_TONES];
    size_t tones;
    struct codec *codec;
};

/* A signal with a patch and a grid for each of its subframes. */
struct layout {
    const struct signal *signal;
    unsigned parts;
    struct patch patches[MAX_SUBFRAMES];
    struct grid *grids[MAX_SUBFRAMES];
};

/* `gain` is the amplitude of a tone, over all antennas together. */
void coded_send(struct workbench *bench, const struct ofdm *ofdm, const struct layout *layout, float gain);

/* Fills in the result but for `ok`. Returns whether there may be data, which is then in the workbench. */
bool coded_equalise(struct workbench *bench, const struct ofdm *ofdm, const struct layout *layout,
                    struct signal_result *result);
/* These two go on from there. */
bool coded_decode_control(struct workbench *bench, const struct signal *signal);
void coded_load_burst(struct workbench *bench, const struct signal *signal, bool combine,
                      struct soft_buffer *buffer);

enum modulation coded_modulation(const struct signal *signal);
