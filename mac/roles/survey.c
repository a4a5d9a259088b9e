#include "mac/roles/survey.h"

#include <math.h>

#define JUMP_DB 6.0F /* no measurement is that far out, so the link has changed */

enum { HEARD_MEMORY_FRAMES = 400 };

void survey_take(struct survey *survey, const struct signal *reference, int64_t frame)
{
    const struct signal_result *result = &reference->result;
    if (!result->present || !isfinite(result->snr_db) || !isfinite(result->two_stream_snr_db))
        return;
    const float weight = survey->has_snr && fabsf(result->snr_db - survey->snr_db) < JUMP_DB ? 0.4F : 1;
    survey->snr_db += weight * (result->snr_db - survey->snr_db);
    survey->two_stream_snr_db += weight * (result->two_stream_snr_db - survey->two_stream_snr_db);
    survey->has_snr = true;

    survey->measured_twice |= survey->measured_once & result->cells_measured;
    survey->measured_once |= result->cells_measured;
    survey->heard |= result->cells_heard;
    for (unsigned cell = 0; cell < MAX_CELLS; cell++) {
        if (result->cells_heard >> cell & 1)
            survey->heard_frame[cell] = frame;
        else if (frame - survey->heard_frame[cell] > HEARD_MEMORY_FRAMES)
            survey->heard &= ~(UINT32_C(1) << cell);
    }
}

uint32_t survey_quiet_cells(const struct survey *survey)
{
    return survey->measured_twice & ~survey->heard;
}
