/*
 * HARQ timing: which subframes an A-MAP can assign, and when their feedback follows. The caller owns the
 * tables; nothing here allocates. Any thread.
 *
 * Indices are real ones, as in struct geometry. Delays count real subframes from the A-MAP, so an A-MAP in
 * subframe t puts data at t + data_delay and feedback at t + feedback_delay.
 */
#pragma once

#include <stdbool.h>

#include "base/cell.h"
#include "base/error.h"
#include "mac/config.h"

enum {
    MAX_AMAP_PERIOD = 2,
    FDD_LONG_TTI_SUBFRAMES = 4,
    MAX_TIMING_ROWS = 2 * MAX_SUBFRAMES,
};

/* The subframes that a link uses: the whole frame, an access zone or a relay zone. It does not wrap. */
struct timing_zone {
    unsigned first_dl, dl_count, first_ul, ul_count;
};

/* `subframes` is the burst's length. A long burst in a whole FDD frame may run into the next frame. */
struct dl_timing {
    unsigned amap;
    unsigned data_delay, feedback_delay, subframes;
};

/*
 * Feedback comes in the A-MAP's own subframe, so feedback_delay is a whole number of frames and is also the
 * retransmission interval: a retransmission follows the feedback by data_delay again.
 */
struct ul_timing {
    unsigned amap;
    unsigned data_delay, feedback_delay, subframes;
};

/* One row for each pair of A-MAP and data subframe, in the order of the A-MAPs. */
struct timing {
    unsigned amap_period; /* in effect; it counts from the zone's first DL subframe */
    unsigned dl_rows, ul_rows;
    struct dl_timing dl[MAX_TIMING_ROWS];
    struct ul_timing ul[MAX_TIMING_ROWS];
};

/* Every subframe but the legacy ones. */
struct timing_zone timing_whole_frame(const struct geometry *geometry);

/*
 * Fails, saying why, on what cannot work. The UL tables describe whole frames, so in table mode a smaller
 * zone gets the formulas, at the table's A-MAP period.
 */
bool timing_build(struct timing *timing, const struct geometry *geometry, const struct harq_config *harq,
                  const struct timing_zone *zone, struct error *error);

/* Subframes from a DL A-MAP to the first one at the same index that leaves `tproc` after the feedback. */
unsigned timing_dl_round_trip(const struct dl_timing *row, const struct geometry *geometry, unsigned tproc);
