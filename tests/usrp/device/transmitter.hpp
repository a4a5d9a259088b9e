/*
 * One transmit stream: the device's queue of packets and the state machine that its FPGA runs on them. The
 * board owns it and calls it under its lock. Times count device samples on the medium's clock.
 */
#pragma once

#include <array>
#include <deque>
#include <functional>
#include <optional>

#include "tests/usrp/device/medium.h"
#include "tests/usrp/device/options.hpp"

namespace virtual_usrp
{

/* To 16 bits, as on the wire. */
void quantise(const float *in, float *out, size_t floats, float gain);

struct Packet {
    std::optional<int64_t> stamp; /* on the device's clock */
    bool ends_burst;
    size_t count;
    std::array<std::vector<float>, MEDIUM_ANTENNAS> samples;
};

/* With the values of UHD's codes. */
enum class Event { burst_ack = 0x1, underflow = 0x2, time_error = 0x8, sequence_error = 0x20 };

class Transmitter
{
  public:
    /* What the rest of the board is doing meanwhile. */
    struct Context {
        medium *antenna;
        int64_t offset; /* the device's clock less the medium's */
        bool locked;
        uint32_t pins; /* that are high while it sends */
    };

    Transmitter(const Options &options, unsigned carrier, bool drops_whole_burst);

    void enqueue(Packet packet);
    size_t queued() const;
    /* Whether the last packet that it was given left a burst open. */
    bool unterminated() const;
    /* The fault strikes at the next chance. */
    void inject(FaultKind kind, int64_t samples);
    void run_until(int64_t horizon, const Context &context);
    std::optional<std::pair<Event, int64_t>> take_event();

  private:
    enum class State { idle, sending, discarding };

    bool step_idle(int64_t horizon, const Context &context);
    void step_sending(int64_t horizon, const Context &context);
    void play(size_t count, const Context &context);
    void wait_until(int64_t time, const Context &context);
    void report(Event event, const Context &context);
    bool has_packet() const;
    bool strikes(FaultKind kind);
    bool pop();

    const Options &options_;
    const unsigned carrier_;
    const bool drops_whole_burst_;
    std::deque<Packet> queue_;
    std::deque<std::pair<Event, int64_t>> events_;
    std::map<FaultKind, int64_t> armed_;
    State state_ = State::idle;
    std::optional<int64_t> cursor_;
    size_t queued_ = 0, played_ = 0;
    bool unterminated_ = false;
    int64_t held_until_ = 0; /* packets are stuck on their way until then */
    int64_t burst_start_ = 0;
    std::optional<int64_t> signal_start_;
};

} // namespace virtual_usrp
