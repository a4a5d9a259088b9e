/* How long the two ends wait for each other, in frames. No state. */
#pragma once

#include "base/util.h"

/* Without a poll, or without a report. A fade or a radio's overflow must not reach it. */
static inline unsigned liveness_frames(unsigned poll_frames)
{
    return MAX(64U, 8 * poll_frames);
}

/* For something sent across that many links to be answered, when nothing is lost. */
static inline unsigned answer_frames(unsigned links)
{
    return 4 + 7 * links;
}

/* From the ranging response to the end of entry. */
static inline unsigned entry_frames(unsigned links)
{
    return 48 + 4 * answer_frames(links);
}
