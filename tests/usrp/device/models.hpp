/* What each model of USRP can do, as UHD 4.3 has it. Constant; any thread. */
#pragma once

#include <string>
#include <vector>

namespace virtual_usrp
{

struct Model {
    const char *key;
    const char *board;
    std::vector<double> clocks_hz; /* the first is the one it starts with */
    double max_clock_hz;           /* if not 0, any clock up to this, shared among the channels */
    const char *subdev;            /* all its front ends */
    unsigned channels_per_lo;
    double min_frequency_hz, max_frequency_hz;
    double max_rx_gain_db, max_tx_gain_db;
    double max_rate_hz; /* that its link carries */
    double resume_ms;   /* after an overflow */
    unsigned packet_samples;
    bool honours_policy; /* whether underflow_policy has any effect */
    bool waits_for_lock; /* whether choosing a reference that does not lock throws */
    const char *gpio_bank;
};

/* Throws if there is none. */
const Model &find_model(const std::string &key);
/* The divisor of the clock whose rate is nearest. */
unsigned nearest_decimation(const Model &model, double clock_hz, double rate_hz);

} // namespace virtual_usrp
