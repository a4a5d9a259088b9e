#include "tests/usrp/device/options.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace virtual_usrp
{
namespace
{

constexpr double max_delay = 2000;

double read_number(const std::string &key, const std::string &text, bool may_be_negative = false)
{
    char *end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    if (text.empty() || *end != '\0' || !(std::abs(value) <= 1e10) || (value < 0 && !may_be_negative))
        throw std::invalid_argument("the virtual USRP's " + key + " has \"" + text +
                                    "\"; give a number from 0 up");
    return value;
}

/* Each is AT or AT:AMOUNT, and several are joined by "+". */
bool read_faults(Options &options, const std::string &key, const std::string &text)
{
    /* With the amount that goes unsaid. */
    static const std::map<std::string, std::pair<FaultKind, double>> kinds = {
        {"overflow", {FaultKind::overflow, 0}},
        {"lost_packet", {FaultKind::lost_packet, 0}},
        {"bad_packet", {FaultKind::bad_packet, 0}},
        {"jump", {FaultKind::jump, 1}},
        {"set_time", {FaultKind::set_time, -1}},
        {"stall", {FaultKind::stall, 1}},
        {"hang", {FaultKind::hang, 0}},
        {"unplug", {FaultKind::unplug, 0}},
        {"unlock", {FaultKind::unlock, 1e10}},
        {"late", {FaultKind::late, 0}},
        {"underflow", {FaultKind::underflow, 0.2}},
        {"sequence", {FaultKind::sequence, 0}},
        {"block", {FaultKind::block, 1e10}},
    };
    const auto found = kinds.find(key);
    if (found == kinds.end())
        return false;
    const auto [kind, usual_amount] = found->second;
    std::istringstream items(text + "+");
    for (std::string item; std::getline(items, item, '+');) {
        const size_t colon = item.find(':');
        options.faults.push_back({kind, read_number(key, item.substr(0, colon)),
                                  colon == std::string::npos ? usual_amount
                                                             : read_number(key, item.substr(colon + 1),
                                                                           kind == FaultKind::set_time)});
    }
    return true;
}

bool read_setting(Options &options, const std::string &key, const std::string &text)
{
    static const std::map<std::string, std::string Options::*> texts = {
        {"air", &Options::air}, {"name", &Options::name}, {"log", &Options::log}};
    static const std::map<std::string, double Options::*> numbers = {
        {"master_clock_rate", &Options::master_clock_rate},
        {"air_timeout", &Options::air_timeout_s},
        {"delay", &Options::delay},
        {"lock_ms", &Options::lock_ms}};
    static const std::map<std::string, bool Options::*> switches = {
        {"no_reference", &Options::no_reference}, {"no_pps", &Options::no_pps},
        {"no_gpsdo", &Options::no_gpsdo},         {"no_gps_fix", &Options::no_gps_fix},
        {"no_lo_lock", &Options::no_lo_lock},     {"wrong_rate", &Options::wrong_rate}};
    if (texts.count(key))
        options.*texts.at(key) = text;
    else if (numbers.count(key))
        options.*numbers.at(key) = read_number(key, text);
    else if (switches.count(key))
        options.*switches.at(key) = text != "0";
    else if (key == "model")
        options.model = &find_model(text);
    else
        return key == "type";
    return true;
}

} // namespace

Options::Options(const std::map<std::string, std::string> &args) : model(&find_model("b210"))
{
    for (const auto &[key, text] : args) {
        if (!read_setting(*this, key, text) && !read_faults(*this, key, text))
            throw std::invalid_argument("the virtual USRP has no argument \"" + key +
                                        "\"; see docs/virtual-air.md");
    }
    if (delay > max_delay)
        throw std::invalid_argument("the virtual USRP's delay is too long; give at most 2000 samples");
    std::stable_sort(faults.begin(), faults.end(),
                     [](const Fault &a, const Fault &b) { return a.at_ms < b.at_ms; });
}

void Options::note(const std::string &line) const
{
    if (!log.empty())
        std::ofstream(log, std::ios::app) << line << '\n';
}

} // namespace virtual_usrp
