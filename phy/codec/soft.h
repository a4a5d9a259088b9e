/* The forms in which coded bits pass between the parts of the codec. Constants only. */
#pragma once

enum {
    /* A soft bit is an int8_t: ln(P(0) / P(1)) times this, saturating. Zero says nothing. */
    SOFT_SCALE = 6,
    /* Hard coded bits are packed first bit lowest. Vectors may run this many bytes past either kind. */
    CODED_SLACK = 64,
};
