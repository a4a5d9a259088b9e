/* The virtual USRP's device arguments, as docs/virtual-air.md lists them, and its log. Plain values. */
#pragma once

#include <map>
#include <string>
#include <vector>

#include "tests/usrp/device/models.hpp"

namespace virtual_usrp
{

enum class FaultKind {
    overflow,
    lost_packet,
    bad_packet,
    jump,
    set_time,
    stall,
    hang,
    unplug,
    unlock,
    late,
    underflow,
    sequence,
    block,
};

struct Fault {
    FaultKind kind;
    double at_ms;  /* after the receive stream first starts */
    double amount; /* milliseconds, or for a stall the restarts that it takes */
};

struct Options {
    const Model *model = nullptr;
    std::string air, name = "bs", log;
    double master_clock_rate = 0;
    double air_timeout_s = 10;
    double delay = 0;   /* device samples */
    double lock_ms = 0; /* of the host's time */
    bool no_reference = false, no_pps = false, no_gpsdo = false, no_gps_fix = false, no_lo_lock = false;
    bool wrong_rate = false;
    std::vector<Fault> faults; /* in order of time */

    /* Throws on an argument that it does not know or cannot read. */
    explicit Options(const std::map<std::string, std::string> &args);
    /* Appends a line to the log, if there is one. */
    void note(const std::string &line) const;
};

} // namespace virtual_usrp
