/* The board's settings, references, time and transmit streams. */
#include "tests/usrp/device/board.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace virtual_usrp
{

constexpr double queue_ms = 50;

Board::Board(const std::map<std::string, std::string> &args)
    : options(args), medium_(medium_create(), medium_destroy)
{
    const Model &model = *options.model;
    settings_.clock_hz = options.master_clock_rate != 0 ? options.master_clock_rate : model.clocks_hz[0];
    if (model.max_clock_hz == 0 && model.clocks_hz.size() == 1)
        settings_.clock_hz = model.clocks_hz[0];
    else if (model.max_clock_hz != 0)
        settings_.clock_hz = std::min(settings_.clock_hz, model.max_clock_hz);
    else if (std::count(model.clocks_hz.begin(), model.clocks_hz.end(), settings_.clock_hz) == 0)
        throw std::invalid_argument("invalid master clock rate: " + std::to_string(settings_.clock_hz));
    if (!medium_)
        throw std::bad_alloc();
    if (!options.air.empty() &&
        !medium_join_air(medium_.get(), options.air.c_str(), options.name.c_str(), options.air_timeout_s))
        throw std::runtime_error(medium_error(medium_.get()));
}

Board::~Board()
{
    if (unplugged_)
        std::abort();
    const auto open =
        std::count_if(transmitters_.begin(), transmitters_.end(),
                      [](const Transmitter &transmitter) { return transmitter.unterminated(); });
    options.note(
        "close unterminated=" + std::to_string(open) + " receiving=" + std::to_string(rx_start_.has_value()) +
        " pins=" + std::to_string(pins("ATR_0X") | pins("ATR_RX") | pins("ATR_TX") | pins("ATR_XX")) +
        " tx_gain=" + std::to_string(std::lround(settings_.channels[TX][0].gain_db)));
}

Board::Lock Board::enter()
{
    Lock lock(mutex_);
    if (!failure_.empty())
        throw std::runtime_error(failure_);
    return lock;
}

/* Only the receiving thread calls this, so nothing else is using the medium. */
void Board::fail(const std::string &reason)
{
    failure_ = reason;
    medium_.reset();
    drained_.notify_all();
    throw std::runtime_error(failure_);
}

Settings Board::settings()
{
    const Lock lock = enter();
    return settings_;
}

void Board::change(const std::function<void(Settings &)> &edit)
{
    const Lock lock = enter();
    const uint32_t before = pins("ATR_0X") | pins("ATR_RX");
    edit(settings_);
    if ((pins("ATR_0X") | pins("ATR_RX")) != before)
        options.note("idle pins=" + std::to_string(pins("ATR_0X") | pins("ATR_RX")));
}

uint32_t Board::pins(const char *state) const
{
    const auto value = [this](const char *name) {
        return settings_.gpio.count(name) ? settings_.gpio.at(name) : 0;
    };
    return value("DDR") & ((value("CTRL") & value(state)) | (~value("CTRL") & value("OUT")));
}

double Board::host_seconds() const
{
    return std::chrono::duration<double>(Clock::now() - made_).count();
}

int64_t Board::samples_in(double milliseconds) const
{
    return std::llround(milliseconds * 1e-3 * settings_.clock_hz / decimation_);
}

bool Board::locked_to_reference() const
{
    if (settings_.clock_source == "internal")
        return true;
    return !options.no_reference && host_seconds() * 1e3 >= options.lock_ms && now_ >= unlocked_until_;
}

bool Board::reference_locked()
{
    const Lock lock = enter();
    /* A B2xx's PLL does not run on its internal reference, and its sensor says so. */
    if (options.model->max_clock_hz != 0 && settings_.clock_source == "internal")
        return false;
    return locked_to_reference();
}

bool Board::lo_locked()
{
    const Lock lock = enter();
    return !options.no_lo_lock && host_seconds() * 1e3 >= options.lock_ms;
}

int64_t Board::ticks_now()
{
    Lock lock = enter();
    if (rx_lanes_.empty())
        return set_ticks_;
    attach(lock);
    return (now_ + offset_) * decimation_;
}

int64_t Board::ticks_at_last_pps()
{
    const Lock lock = enter();
    if (options.no_pps && settings_.time_source != "internal")
        return 0;
    if (attached_)
        return (now_ - now_ % samples_in(1e3) + offset_) * decimation_;
    /* UHD waits for an edge by the host's clock. The first comes soon, to keep tests short. */
    return std::llround(std::floor(host_seconds() + 0.8) * settings_.clock_hz);
}

void Board::set_time(int64_t ticks, bool at_next_pps)
{
    const Lock lock = enter();
    if (attached_)
        throw std::runtime_error("the time was set while streaming; set it before");
    set_ticks_ = ticks;
    on_pps_ = at_next_pps;
}

/* Also checks what a real device checks when a streamer is made. */
std::vector<unsigned> Board::find_lanes(Side side, const std::vector<size_t> &channels)
{
    const double max_clock_hz = options.model->max_clock_hz / static_cast<double>(channels.size());
    if (max_clock_hz != 0 && settings_.clock_hz > max_clock_hz)
        throw std::invalid_argument("the master clock rate is too high for this many channels");
    std::vector<unsigned> lanes;
    std::array<unsigned, MEDIUM_CARRIERS> antennas{};
    for (const size_t number : channels) {
        const Settings::Channel &channel = settings_.channels[side].at(number);
        const unsigned decimation = channel.decimation + (options.wrong_rate ? 1 : 0);
        if (decimation_ != 0 && decimation_ != decimation)
            throw std::invalid_argument("the virtual USRP's streams must all have one sample rate");
        decimation_ = decimation;
        const double frequency_hz = channel.lo_hz + (side == RX ? -channel.shift_hz : channel.shift_hz);
        unsigned carrier = 0;
        if (!medium_find_carrier(medium_.get(), frequency_hz, 1, &carrier) ||
            !medium_find_carrier(medium_.get(), frequency_hz, ++antennas.at(carrier), &carrier))
            throw std::invalid_argument(medium_error(medium_.get()));
        lanes.push_back(carrier * MEDIUM_ANTENNAS + antennas.at(carrier) - 1);
        options.note(std::string(side == RX ? "rx" : "tx") + " channel=" + std::to_string(number) +
                     " lo_offset=" + std::to_string(std::llround(channel.lo_hz - frequency_hz)) +
                     " gain=" + std::to_string(std::lround(channel.gain_db)));
    }
    return lanes;
}

size_t Board::open_tx(const std::vector<size_t> &channels, const std::string &policy)
{
    const Lock lock = enter();
    const std::vector<unsigned> lanes = find_lanes(TX, channels);
    const unsigned carrier = lanes.front() / MEDIUM_ANTENNAS;
    if (std::any_of(lanes.begin(), lanes.end(),
                    [&](unsigned lane) { return lane / MEDIUM_ANTENNAS != carrier; }))
        throw std::invalid_argument("the virtual USRP needs a transmit streamer for each carrier");
    transmitters_.emplace_back(options, carrier, options.model->honours_policy && policy == "next_burst");
    return transmitters_.size() - 1;
}

bool Board::send(size_t stream, Packet packet, std::optional<int64_t> ticks, double timeout_s)
{
    Lock lock = enter();
    const auto has_room = [&] {
        return !failure_.empty() ||
               static_cast<int64_t>(transmitters_[stream].queued()) < samples_in(queue_ms);
    };
    if (now_ < blocked_until_ || !drained_.wait_for(lock, std::chrono::duration<double>(timeout_s), has_room))
        return false;
    if (ticks)
        packet.stamp = (*ticks + decimation_ / 2) / decimation_;
    transmitters_[stream].enqueue(std::move(packet));
    return true;
}

std::optional<std::pair<Event, int64_t>> Board::take_event(size_t stream)
{
    const Lock lock = enter();
    auto event = transmitters_.at(stream).take_event();
    if (event)
        event->second *= decimation_;
    return event;
}

} // namespace virtual_usrp
