/* The transmitter's EVM and spectrum, measured with liquid-dsp alone so that the receiver cannot flatter it.
 */
#include "base/rng.h"
#include "base/util.h"
#include "bench/modem/figures.h"

#include <liquid/liquid.h> /* after complex.h */

enum { FRAMES = 20, LARGEST_FFT = 2048, BLOCKS = 2 };

struct meter {
    const struct geometry *geometry;
    spgramcf spectrum;
    modemcf slicer;
    double error, power;
};

/* Symbols 0 and 2 of a whole subframe hold data alone. The window is in the middle of the prefix. */
static void add_errors(struct meter *meter, const struct tx_span *span)
{
    static const unsigned data_symbols[] = {0, 2};
    const struct geometry *geometry = meter->geometry;
    const int size = (int)geometry->fft_size;
    const int side = (int)geometry->prus * PRU_SUBCARRIERS / 2;
    const float gain = sqrtf(2.0F * (float)side) / (NOMINAL_RMS * (float)size);
    for (size_t i = 0; i < ARRAY_SIZE(data_symbols); i++) {
        const cf32 *body =
            span->samples[0] + data_symbols[i] * geometry->symbol_samples + geometry->cp_samples;
        const int early = (int)geometry->cp_samples / 2;
        cf32 samples[LARGEST_FFT];
        cf32 bins[LARGEST_FFT];
        for (int n = -early; n < size - early; n++)
            samples[(n + size) % size] = body[n] * gain;
        fft_run(geometry->fft_size, samples, bins, LIQUID_FFT_FORWARD, 0);
        for (int k = -side; k <= side; k += k == -1 ? 2 : 1) {
            unsigned label;
            modemcf_demodulate(meter->slicer, bins[(k + size) % size], &label);
            meter->error += pow(modemcf_get_demodulator_evm(meter->slicer), 2);
            meter->power += 1;
        }
    }
}

static void send_subframe(struct rig *rig, int64_t t, struct rng *rng, struct meter *meter)
{
    uint8_t payload[BLOCKS * MAX_BLOCK_BITS / 8];
    for (size_t i = 0; i < sizeof payload; i++)
        payload[i] = (uint8_t)rng_next(rng);
    const bool first = geometry_index(&rig->geometry, t) == 0;
    const struct signal burst = {
        .kind = SIGNAL_BURST,
        .allocation = {.prus = (uint8_t)rig->geometry.prus, .subframes = 1, .skip_first = first},
        .burst = {.payload = payload, .format = {{BLOCK_SIZES - 1, BLOCKS}, QAM64, 1}},
    };
    struct plan plan;
    rig_plan(&plan, t, &burst);
    if (first)
        plan.signals[plan.count++] = (struct signal){.kind = SIGNAL_PREAMBLE};
    struct tx_span spans[MAX_CARRIERS];
    phy_transmit(rig->stations[0].phy, &plan, spans);
    for (size_t i = 0; i < spans[0].count; i++)
        spgramcf_push(meter->spectrum, spans[0].samples[0][i]);
    if (!first)
        add_errors(meter, &spans[0]);
}

static void read_spectrum(const struct meter *meter, double channel_hz, struct purity *purity)
{
    const struct geometry *geometry = meter->geometry;
    const double band_hz = (double)geometry->rate_hz * geometry->prus * PRU_SUBCARRIERS / geometry->fft_size;
    float density[SPECTRUM_POINTS];
    spgramcf_get_psd_mag(meter->spectrum, density);
    double inside = 0;
    double outside[2] = {0, 0};
    double peak = 0;
    for (unsigned i = 0; i < SPECTRUM_POINTS; i++) {
        const double hz = ((double)i / SPECTRUM_POINTS - 0.5) * geometry->rate_hz;
        *(fabs(hz) < channel_hz / 2 ? &inside : &outside[hz > 0]) += density[i];
        if (fabs(hz) >= channel_hz - band_hz / 2)
            peak = fmax(peak, density[i]);
        purity->spectrum[i].x = hz / 1e6;
    }
    const double level = inside * geometry->rate_hz / (band_hz * SPECTRUM_POINTS);
    for (unsigned i = 0; i < SPECTRUM_POINTS; i++)
        purity->spectrum[i].y = 10 * log10(density[i] / level);
    purity->leakage_db = 10 * log10(fmax(outside[0], outside[1]) / inside);
    purity->peak_density_db = 10 * log10(peak / level);
}

bool measure_purity(unsigned bandwidth_khz, uint64_t seed, struct purity *purity, struct error *error)
{
    struct rig rig;
    if (!rig_init(&rig, &(struct rig_setup){.cell = rig_cell(bandwidth_khz, 1), .stations = 1}, error))
        return false;
    struct meter meter = {
        .geometry = &rig.geometry,
        .spectrum = spgramcf_create(SPECTRUM_POINTS, LIQUID_WINDOW_BLACKMANHARRIS, SPECTRUM_POINTS,
                                    SPECTRUM_POINTS / 4),
        .slicer = modemcf_create(LIQUID_MODEM_QAM64),
    };
    struct rng rng = rng_seeded(seed, 1);
    for (int64_t t = 0; t < FRAMES * rig.geometry.subframes; t++)
        if (geometry_carries(&rig.geometry, t, DL))
            send_subframe(&rig, t, &rng, &meter);
    purity->evm_db = 10 * log10(meter.error / meter.power);
    read_spectrum(&meter, bandwidth_khz * 1e3, purity);
    spgramcf_destroy(meter.spectrum);
    modemcf_destroy(meter.slicer);
    rig_free(&rig);
    return true;
}
