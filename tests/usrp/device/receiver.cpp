/* The board's receive stream, which moves its time on and so sets off its faults. */
#include <algorithm>
#include <cmath>
#include <limits>
#include <thread>
#include <utility>

#include "tests/usrp/device/board.hpp"

namespace virtual_usrp
{
namespace
{

constexpr double transport_ms = 0.1; /* a packet must be sent this long before its time */
constexpr double unity_gain_db = 30; /* the receive gain at which samples have the air's own level */
constexpr int64_t never = std::numeric_limits<int64_t>::max();

Received failed(RxCode code, bool out_of_sequence = false)
{
    return {0, 0, code, out_of_sequence};
}

} // namespace

void Board::open_rx(const std::vector<size_t> &channels)
{
    const Lock lock = enter();
    if (attached_)
        throw std::runtime_error("the virtual USRP cannot change its receive channels once it has streamed");
    rx_lanes_ = find_lanes(RX, channels);
    rx_channels_ = channels;
}

void Board::attach(Lock &lock)
{
    if (attached_)
        return;
    unsigned lanes = 0;
    for (const unsigned lane : rx_lanes_)
        lanes |= 1U << lane;
    const auto clock_hz = static_cast<uint64_t>(std::llround(settings_.clock_hz));
    int64_t time = 0;
    lock.unlock();
    const bool started = medium_start(medium_.get(), clock_hz, decimation_, lanes, &time);
    lock.lock();
    if (!started)
        fail(medium_error(medium_.get()));
    attached_ = true;
    now_ = time;
    /* The medium's whole seconds are the PPS edges. */
    offset_ = set_ticks_ / decimation_ - (on_pps_ ? now_ - now_ % samples_in(1e3) : now_);
    run_transmitters(now_);
}

void Board::start_rx(std::optional<int64_t> ticks)
{
    Lock lock = enter();
    if (!ticks && rx_lanes_.size() > 1)
        throw std::runtime_error("a stream of several channels cannot be aligned unless it starts at a time");
    attach(lock);
    const int64_t start = ticks ? (*ticks + decimation_ - 1) / decimation_ - offset_ : now_;
    late_command_ = start < now_;
    restarts_needed_ = std::max(restarts_needed_ - 1, 0.0);
    if (!late_command_ && restarts_needed_ == 0)
        rx_start_ = start;
    if (!first_rx_start_)
        first_rx_start_ = rx_start_;
}

void Board::stop_rx()
{
    const Lock lock = enter();
    rx_start_.reset();
}

void Board::run_transmitters(int64_t until)
{
    const Transmitter::Context context = {medium_.get(), offset_, locked_to_reference(),
                                          pins(rx_start_ ? "ATR_XX" : "ATR_TX")};
    for (Transmitter &transmitter : transmitters_)
        transmitter.run_until(until + samples_in(transport_ms), context);
    drained_.notify_all();
}

/* Moves time on by up to `count` samples, which are kept if there are buffers. 0 if the air did not move. */
size_t Board::advance(Lock &lock, const std::vector<float *> &buffers, size_t count, double wait_s)
{
    count = std::min<size_t>(count, MEDIUM_MAX_COUNT);
    run_transmitters(now_ + static_cast<int64_t>(count));
    std::array<float *, MEDIUM_LANES> lanes{};
    for (size_t i = 0; i < buffers.size(); i++)
        lanes.at(rx_lanes_[i]) = buffers[i];
    int64_t time = 0;
    lock.unlock();
    const bool read = medium_read(medium_.get(), lanes.data(), &time, &count, wait_s);
    lock.lock();
    if (!read)
        fail(medium_error(medium_.get()));
    if (count > 0)
        now_ = time + static_cast<int64_t>(count);
    for (size_t i = 0; i < buffers.size(); i++) {
        const double gain_db = settings_.channels[RX][rx_channels_[i]].gain_db - unity_gain_db;
        quantise(buffers[i], buffers[i], 2 * count, static_cast<float>(std::pow(10, gain_db / 20)));
    }
    return count;
}

/* However long the air takes, so that the length of a gap does not depend on the host. */
void Board::pass_time(Lock &lock, int64_t until)
{
    while (now_ < until)
        advance(lock, {}, static_cast<size_t>(until - now_), 1);
}

int64_t Board::next_fault_time() const
{
    if (!first_rx_start_ || next_fault_ == options.faults.size())
        return never;
    return *first_rx_start_ + samples_in(options.faults[next_fault_].at_ms);
}

/* Returns the error that the caller sees, if any. */
std::optional<Received> Board::strike(Lock &lock, const Fault &fault)
{
    const int64_t amount = samples_in(fault.amount);
    const auto lose = [&](int64_t samples) { pass_time(lock, now_ + samples); };
    switch (fault.kind) {
    case FaultKind::overflow: {
        /* The host is away for a while, is told, and then waits for the stream to resume. */
        const int64_t resume = samples_in(options.model->resume_ms);
        rx_start_ = now_ + (amount > 0 ? amount : resume);
        lose(amount - resume);
        return failed(RxCode::overflow);
    }
    case FaultKind::lost_packet:
    case FaultKind::bad_packet:
        lose(options.model->packet_samples);
        return fault.kind == FaultKind::bad_packet ? failed(RxCode::bad_packet)
                                                   : failed(RxCode::overflow, true);
    case FaultKind::jump:
        lose(amount);
        break;
    case FaultKind::set_time:
        offset_ += amount;
        break;
    case FaultKind::stall:
        rx_start_.reset();
        restarts_needed_ = fault.amount;
        break;
    case FaultKind::hang:
        hung_ = true;
        break;
    case FaultKind::unplug:
        unplugged_ = true;
        fail("the device was unplugged");
    case FaultKind::unlock:
        unlocked_until_ = now_ + amount;
        break;
    case FaultKind::block:
        blocked_until_ = now_ + amount;
        break;
    default:
        for (Transmitter &transmitter : transmitters_)
            transmitter.inject(fault.kind, amount);
    }
    return std::nullopt;
}

Received Board::receive(const std::vector<float *> &buffers, size_t count, double timeout_s)
{
    Lock lock = enter();
    if (std::exchange(late_command_, false))
        return failed(RxCode::late_command);
    while (now_ >= next_fault_time()) {
        if (const std::optional<Received> error = strike(lock, options.faults[next_fault_++]))
            return *error;
    }
    if (hung_ || !attached_) {
        lock.unlock();
        std::this_thread::sleep_for(std::chrono::duration<double>(timeout_s));
        return failed(RxCode::timeout);
    }
    const int64_t start = rx_start_.value_or(never);
    pass_time(lock, std::min(start, now_ + samples_in(timeout_s * 1e3)));
    if (now_ < start)
        return failed(RxCode::timeout);
    /* As on a real device, a fault first cuts a read short. */
    count = std::min(count, static_cast<size_t>(std::max<int64_t>(next_fault_time() - now_, 1)));
    count = advance(lock, buffers, count, timeout_s);
    if (count == 0)
        return failed(RxCode::timeout);
    return {count, (now_ - static_cast<int64_t>(count) + offset_) * decimation_, RxCode::none, false};
}

} // namespace virtual_usrp
