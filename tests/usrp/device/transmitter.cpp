#include "tests/usrp/device/transmitter.hpp"

#include <algorithm>

namespace virtual_usrp
{

constexpr size_t max_events = 1000;

void quantise(const float *in, float *out, size_t floats, float gain)
{
    constexpr float full_scale = 32767;
    constexpr float rounder = 0x1.8p23F; /* adding it leaves no bits for a fraction */
    for (size_t i = 0; i < floats; i++) {
        const float scaled = in[i] * gain * full_scale;
        const float limited = std::min(full_scale, std::max(-full_scale, scaled));
        out[i] = (limited + rounder - rounder) * (1 / full_scale);
    }
}

Transmitter::Transmitter(const Options &options, unsigned carrier, bool drops_whole_burst)
    : options_(options), carrier_(carrier), drops_whole_burst_(drops_whole_burst)
{
}

void Transmitter::enqueue(Packet packet)
{
    queued_ += packet.count;
    unterminated_ = !packet.ends_burst;
    queue_.push_back(std::move(packet));
}

size_t Transmitter::queued() const
{
    return queued_;
}

bool Transmitter::unterminated() const
{
    return unterminated_;
}

void Transmitter::inject(FaultKind kind, int64_t samples)
{
    armed_[kind] = samples;
}

std::optional<std::pair<Event, int64_t>> Transmitter::take_event()
{
    if (events_.empty())
        return std::nullopt;
    const auto event = events_.front();
    events_.pop_front();
    return event;
}

bool Transmitter::has_packet() const
{
    return !queue_.empty() && *cursor_ >= held_until_;
}

bool Transmitter::strikes(FaultKind kind)
{
    return armed_.erase(kind) > 0;
}

/* Returns whether the packet ended its burst. */
bool Transmitter::pop()
{
    const bool ends_burst = queue_.front().ends_burst;
    queued_ -= queue_.front().count;
    queue_.pop_front();
    played_ = 0;
    return ends_burst;
}

void Transmitter::report(Event event, const Context &context)
{
    static const std::map<Event, std::string> names = {{Event::burst_ack, "burst"},
                                                       {Event::underflow, "underflow"},
                                                       {Event::time_error, "late"},
                                                       {Event::sequence_error, "sequence"}};
    if (events_.size() == max_events)
        events_.pop_front();
    events_.emplace_back(event, *cursor_ + context.offset);
    std::string line = names.at(event) + " time=" + std::to_string(*cursor_ + context.offset);
    if (event == Event::burst_ack)
        line += " samples=" + std::to_string(*cursor_ - burst_start_) +
                " lead_in=" + std::to_string(signal_start_.value_or(*cursor_) - burst_start_) +
                " pins=" + std::to_string(context.pins) + " locked=" + std::to_string(context.locked);
    options_.note(line);
}

void Transmitter::wait_until(int64_t time, const Context &context)
{
    medium_write(context.antenna, carrier_, *cursor_, nullptr, static_cast<size_t>(time - *cursor_));
    cursor_ = time;
}

void Transmitter::play(size_t count, const Context &context)
{
    const Packet &packet = queue_.front();
    std::array<const float *, MEDIUM_ANTENNAS> samples{};
    for (size_t antenna = 0; antenna < MEDIUM_ANTENNAS && !packet.samples[antenna].empty(); antenna++)
        samples[antenna] = &packet.samples[antenna][2 * played_];
    for (size_t i = 0; !signal_start_ && i < 2 * count; i++) {
        if (samples[0][i] != 0)
            signal_start_ = *cursor_ + static_cast<int64_t>(i / 2);
    }
    medium_write(context.antenna, carrier_, *cursor_ + static_cast<int64_t>(options_.delay), samples.data(),
                 count);
    played_ += count;
    *cursor_ += static_cast<int64_t>(count);
}

/* A timestamp counts only here. Returns false if there is nothing to do before the horizon. */
bool Transmitter::step_idle(int64_t horizon, const Context &context)
{
    const std::optional<int64_t> stamp = queue_.front().stamp;
    const int64_t start = stamp ? *stamp - context.offset : *cursor_;
    if (start >= horizon)
        return false;
    if (start < *cursor_) {
        report(Event::time_error, context);
        state_ = State::discarding;
    } else if (strikes(FaultKind::late)) {
        held_until_ = start + 1;
    } else {
        wait_until(start, context);
        burst_start_ = start;
        signal_start_.reset();
        state_ = State::sending;
    }
    return true;
}

void Transmitter::step_sending(int64_t horizon, const Context &context)
{
    const bool between_packets = played_ == 0 && *cursor_ > burst_start_;
    if (between_packets && armed_.count(FaultKind::underflow)) {
        held_until_ = *cursor_ + std::max<int64_t>(armed_[FaultKind::underflow], 1);
        armed_.erase(FaultKind::underflow);
    }
    if (!has_packet()) {
        report(Event::underflow, context);
        state_ = drops_whole_burst_ ? State::discarding : State::idle;
    } else if (between_packets && strikes(FaultKind::sequence)) {
        report(Event::sequence_error, context);
        state_ = State::discarding;
    } else {
        play(std::min(queue_.front().count - played_, static_cast<size_t>(horizon - *cursor_)), context);
        if (played_ == queue_.front().count && pop()) {
            report(Event::burst_ack, context);
            state_ = State::idle;
        }
    }
}

void Transmitter::run_until(int64_t horizon, const Context &context)
{
    if (!cursor_)
        cursor_ = horizon;
    while (*cursor_ < horizon) {
        if (state_ == State::sending)
            step_sending(horizon, context);
        else if (!has_packet())
            wait_until(held_until_ > *cursor_ ? std::min(held_until_, horizon) : horizon, context);
        else if (state_ == State::discarding)
            state_ = pop() || !drops_whole_burst_ ? State::idle : State::discarding;
        else if (!step_idle(horizon, context))
            wait_until(horizon, context);
    }
}

} // namespace virtual_usrp
