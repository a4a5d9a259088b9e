#include "phy/ofdm/ofdm.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "phy/phy.h"

/* Like the wisdom itself, this belongs to the process. */
static unsigned planner_effort = FFTW_ESTIMATE;

bool phy_load_wisdom(const char *path)
{
    planner_effort = FFTW_MEASURE;
    return fftwf_import_wisdom_from_filename(path) != 0;
}

bool phy_save_wisdom(const char *path, struct error *error)
{
    char draft[PATH_MAX];
    if (snprintf(draft, sizeof draft, "%s.%d", path, (int)getpid()) >= (int)sizeof draft)
        return error_set(error, "cannot save FFT wisdom: the path is too long; choose a shorter one");
    if (fftwf_export_wisdom_to_filename(draft) && rename(draft, path) == 0)
        return true;
    const int cause = errno;
    unlink(draft);
    return error_set(error, "cannot save FFT wisdom to %s: %s; make its folder writable", path,
                     strerror(cause));
}

static bool plan_transforms(struct ofdm *ofdm)
{
    const int size = (int)ofdm->geometry.fft_size;
    const struct {
        int size, sign;
    } shapes[TRANSFORMS] = {
        [TO_BINS] = {size, FFTW_FORWARD},
        [TO_SAMPLES] = {size, FFTW_BACKWARD},
        [HALF_TO_BINS] = {size / 2, FFTW_FORWARD},
        [HALF_TO_SAMPLES] = {size / 2, FFTW_BACKWARD},
        [RANGING_TO_SAMPLES] = {RANGING_FFT, FFTW_BACKWARD},
    };
    FFT_ALIGNED cf32 in[MAX_FFT];
    FFT_ALIGNED cf32 out[MAX_FFT];
    for (unsigned i = 0; i < TRANSFORMS; i++) {
        /* FFTW's buffered algorithms allocate as they run. */
        ofdm->plans[i] =
            fftwf_plan_dft_1d(shapes[i].size, in, out, shapes[i].sign, planner_effort | FFTW_NO_BUFFERING);
        if (!ofdm->plans[i])
            return false;
    }
    return true;
}

bool ofdm_init(struct ofdm *ofdm, const struct geometry *geometry)
{
    const unsigned tones = geometry->prus * PRU_SUBCARRIERS;
    const float tone_amplitude = NOMINAL_RMS / sqrtf((float)tones);
    *ofdm = (struct ofdm){
        .geometry = *geometry,
        .dsp = dsp_for(cpu_level()),
        .tones = tones,
        .taper_samples = geometry->cp_samples / 4,
        .backoff_samples = geometry->cp_samples * 3 / 8,
        .send_gain = tone_amplitude,
        .receive_gain = 1 / (tone_amplitude * (float)geometry->fft_size),
    };
    for (unsigned i = 0; i < ofdm->taper_samples; i++)
        ofdm->taper[i] = (float)(0.5 - 0.5 * cos(M_PI * (i + 0.5) / ofdm->taper_samples));
    return plan_transforms(ofdm);
}

void ofdm_free(struct ofdm *ofdm)
{
    for (unsigned i = 0; i < TRANSFORMS; i++)
        if (ofdm->plans[i])
            fftwf_destroy_plan(ofdm->plans[i]);
}

void ofdm_delay(const struct ofdm *ofdm, cf32 *bins, double samples)
{
    if (samples == 0)
        return;
    const double step = -samples / ofdm->geometry.fft_size;
    cf32 *lowest = bins + ofdm_bin(ofdm, 0);
    ofdm->dsp->rotate(lowest, lowest, ofdm->tones + 1, (struct dsp_ramp){-step * ofdm->tones / 2, step, 1});
}
