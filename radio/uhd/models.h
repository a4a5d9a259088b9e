/* The clocks that each USRP has, and the choice of one for a sample rate. Plain values; any thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct usrp_model {
    const char *name;  /* how its motherboard's name starts, in any case */
    uint64_t clock_hz; /* the one to use; 0: whichever it starts with */
    bool any_clock;    /* clock_hz is only the most, shared among the channels, and can be set while open */
    unsigned channels_per_lo;
};

/* A model that we do not know keeps its own clock. */
const struct usrp_model *usrp_model_find(const char *mboard_name);
/* The master clock to ask for, or 0 to keep the device's. */
uint64_t usrp_model_clock(const struct usrp_model *model, unsigned rate_hz, unsigned channels);
/* The best divisor of the clock for a rate, which may then need resampling; 0 if there is none. */
unsigned usrp_decimation(uint64_t clock_hz, unsigned rate_hz);
