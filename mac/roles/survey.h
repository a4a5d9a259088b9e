/* What a station has measured on reference symbols: its parent's SNR and which cells it hears. Plain values.
 */
#pragma once

#include "base/plan.h"

/* Starts zeroed. */
struct survey {
    bool has_snr;
    float snr_db, two_stream_snr_db;
    uint32_t measured_once, measured_twice, heard;
    int64_t heard_frame[MAX_CELLS];
};

void survey_take(struct survey *survey, const struct signal *reference, int64_t frame);
/* The cells that it has looked for and not heard for a long time: a fade must not hide a neighbour. */
uint32_t survey_quiet_cells(const struct survey *survey);
