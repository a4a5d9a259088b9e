/* The forms in which coded bits pass between the parts of the codec. No state. */
#pragma once

#include <stdint.h>
#include <string.h>

enum {
    /* A soft bit is an int8_t: ln(P(0) / P(1)) times this, saturating. Zero says nothing. */
    SOFT_SCALE = 4,
    /* No soft bit counts for more in the turbo decoder, so that the rest of the code can always outvote it.
     */
    SOFT_LIMIT = 63,
    /* Hard coded bits are packed first bit lowest. Vectors may run this many bytes past either kind. */
    CODED_SLACK = 64,
};

/* A buffer is cleared only as far as it is needed: its first `filled` soft bits are valid. */
static inline void soft_extend(int8_t *soft, unsigned *filled, unsigned end)
{
    if (end <= *filled)
        return;
    memset(soft + *filled, 0, end - *filled + CODED_SLACK);
    *filled = end;
}
