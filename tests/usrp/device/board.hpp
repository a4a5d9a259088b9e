/*
 * The virtual USRP without UHD: its clocks, references, streams and faults. Its time moves only as samples
 * are received, so it runs in lockstep with the air. One thread receives; any thread may make the other
 * calls. Every call throws once the device is unplugged.
 */
#pragma once

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>

#include "tests/usrp/device/transmitter.hpp"

namespace virtual_usrp
{

enum Side { RX, TX, SIDES };
constexpr size_t max_channels = 4;

/* What the property tree sets. */
struct Settings {
    double clock_hz = 0;
    struct Channel {
        unsigned decimation = 16;
        double lo_hz = 1e9, shift_hz = 0, gain_db = 0;
    };
    std::array<std::array<Channel, max_channels>, SIDES> channels;
    std::string clock_source = "internal", time_source = "internal";
    std::map<std::string, uint32_t> gpio;
};

/* With the values of UHD's codes. */
enum class RxCode { none = 0x0, timeout = 0x1, late_command = 0x2, overflow = 0x8, bad_packet = 0xF };

struct Received {
    size_t count = 0;
    int64_t ticks = 0;
    RxCode code = RxCode::none;
    bool out_of_sequence = false;
};

class Board
{
  public:
    explicit Board(const std::map<std::string, std::string> &args);
    /* Aborts if the device was unplugged, as UHD can. */
    ~Board();
    Board(const Board &) = delete;
    Board &operator=(const Board &) = delete;

    const Options options;

    /* board.cpp */
    Settings settings();
    void change(const std::function<void(Settings &)> &edit);
    bool reference_locked();
    bool lo_locked();
    int64_t ticks_now();
    int64_t ticks_at_last_pps();
    void set_time(int64_t ticks, bool at_next_pps);
    size_t open_tx(const std::vector<size_t> &channels, const std::string &policy);
    /* False if the device's queue stays full. */
    bool send(size_t stream, Packet packet, std::optional<int64_t> ticks, double timeout_s);
    std::optional<std::pair<Event, int64_t>> take_event(size_t stream);

    /* receiver.cpp */
    void open_rx(const std::vector<size_t> &channels);
    void start_rx(std::optional<int64_t> ticks);
    void stop_rx();
    Received receive(const std::vector<float *> &buffers, size_t count, double timeout_s);

  private:
    using Lock = std::unique_lock<std::mutex>;
    using Clock = std::chrono::steady_clock;

    Lock enter();
    [[noreturn]] void fail(const std::string &reason);
    std::vector<unsigned> find_lanes(Side side, const std::vector<size_t> &channels);
    bool locked_to_reference() const;
    uint32_t pins(const char *state) const;
    int64_t samples_in(double milliseconds) const;
    double host_seconds() const;

    void attach(Lock &lock);
    void run_transmitters(int64_t until);
    size_t advance(Lock &lock, const std::vector<float *> &buffers, size_t count, double wait_s);
    void pass_time(Lock &lock, int64_t until);
    std::optional<Received> strike(Lock &lock, const Fault &fault);
    int64_t next_fault_time() const;

    std::mutex mutex_; /* over all that follows; released while the air is awaited */
    std::condition_variable drained_;
    Settings settings_;
    std::unique_ptr<medium, decltype(&medium_destroy)> medium_;
    const Clock::time_point made_ = Clock::now();
    std::string failure_;
    bool unplugged_ = false, hung_ = false;
    unsigned decimation_ = 0; /* of every stream */

    /* Device samples on the medium's clock. Until it is attached to the medium, the time stands at
     * set_ticks_. */
    bool attached_ = false, on_pps_ = false;
    int64_t set_ticks_ = 0;
    int64_t now_ = 0, offset_ = 0;
    int64_t unlocked_until_ = 0, blocked_until_ = 0;

    std::vector<Transmitter> transmitters_;
    std::vector<size_t> rx_channels_;
    std::vector<unsigned> rx_lanes_;
    std::optional<int64_t> rx_start_; /* empty while stopped */
    std::optional<int64_t> first_rx_start_;
    bool late_command_ = false;
    double restarts_needed_ = 0;
    size_t next_fault_ = 0;
};

} // namespace virtual_usrp
