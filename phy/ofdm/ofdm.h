/*
 * The constants and transforms of one bandwidth, which every part of the modem reads. After ofdm_init any
 * thread may use it.
 *
 * Bins run from the lowest frequency to the highest, with DC in the middle. The half turn a sample that this
 * takes is part of the mixing that removes the carrier offset. A tone at nominal power has a power of 1.
 */
#pragma once

#include <stdalign.h>

#include "base/samples.h"
#include "phy/dsp/dsp.h"

#include <fftw3.h> /* after complex.h, so that it takes cf32 */

enum {
    MAX_FFT = 2048,
    MAX_SYMBOL_SAMPLES = MAX_FFT + MAX_FFT / 8,
    MAX_TAPER = MAX_FFT / 32,
    MAX_TONES = MAX_PRUS * PRU_SUBCARRIERS,
    ROW_BINS = MAX_FFT + 8, /* a little more, so that rows do not share cache sets */
    RANGING_FFT = 256,
};

/* For what is transformed. */
#define FFT_ALIGNED alignas(64)

enum transform { TO_BINS, TO_SAMPLES, HALF_TO_BINS, HALF_TO_SAMPLES, RANGING_TO_SAMPLES, TRANSFORMS };

struct ofdm {
    struct geometry geometry;
    const struct dsp *dsp;
    unsigned tones;
    unsigned taper_samples;   /* over which one symbol fades into the next */
    unsigned backoff_samples; /* the receiver's window ends this much before the symbol */
    float send_gain, receive_gain;
    float taper[MAX_TAPER];
    fftwf_plan plans[TRANSFORMS];
};

/* Where one subframe of one direction lies on the station's own clock and oscillator. */
struct placement {
    int64_t start;
    double late_samples; /* the fraction of a sample that `start` leaves out */
    double drift;        /* the subframe is this much longer than nominal, as a share */
    double cfo;          /* in turns a sample */
};

/* Planning is for one thread at a time. A failed init leaves something to free. */
bool ofdm_init(struct ofdm *ofdm, const struct geometry *geometry);
void ofdm_free(struct ofdm *ofdm);

/* Out of place, unscaled, and sparing `in`. */
static inline void ofdm_transform(const struct ofdm *ofdm, enum transform transform, cf32 *out, cf32 *in)
{
    fftwf_execute_dft(ofdm->plans[transform], in, out);
}

/* The bin of a PRU's lowest subcarrier. */
static inline unsigned ofdm_bin(const struct ofdm *ofdm, unsigned pru)
{
    return (ofdm->geometry.fft_size - ofdm->tones) / 2 + pru * PRU_SUBCARRIERS +
           (pru >= ofdm->geometry.prus / 2);
}

/* How late a symbol of a subframe is, beyond whole samples. */
static inline double ofdm_lateness(const struct ofdm *ofdm, const struct placement *placement,
                                   unsigned symbol)
{
    return placement->late_samples + placement->drift * (symbol + 0.5) * ofdm->geometry.symbol_samples;
}

/* Delays the symbol in a row of bins by any part of a sample. */
void ofdm_delay(const struct ofdm *ofdm, cf32 *bins, double samples);
