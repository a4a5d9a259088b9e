#include "radio/uhd/models.h"

#include <string.h>
#include <strings.h>

#include "base/util.h"
#include "radio/resampler.h"

/* The last row matches any name. */
static const struct usrp_model models[] = {
    {"B2", 61440000, true, 2},    {"X3", 200000000, false, 1}, {"N30", 153600000, false, 2},
    {"N31", 153600000, false, 2}, {"N2", 100000000, false, 1}, {"", 0, false, 1},
};

const struct usrp_model *usrp_model_find(const char *mboard_name)
{
    const struct usrp_model *model = models;
    while (strncasecmp(mboard_name, model->name, strlen(model->name)) != 0)
        model++;
    return model;
}

uint64_t usrp_model_clock(const struct usrp_model *model, unsigned rate_hz, unsigned channels)
{
    if (!model->any_clock)
        return model->clock_hz;
    uint64_t clock_hz = rate_hz;
    while (2 * clock_hz * channels <= model->clock_hz)
        clock_hz *= 2;
    return clock_hz;
}

unsigned usrp_decimation(uint64_t clock_hz, unsigned rate_hz)
{
    const unsigned most = (unsigned)(clock_hz / rate_hz);
    /* An odd divisor bypasses the device's half-band filters, and the band's edges droop. */
    for (unsigned decimation = most & ~1U; decimation > 0; decimation -= 2) {
        if (clock_hz % decimation == 0 && resampler_supports(clock_hz / decimation, rate_hz))
            return decimation;
    }
    return most && resampler_supports(clock_hz, (uint64_t)rate_hz * most) ? most : 0;
}
