#include "tests/usrp/device/streamers.hpp"

#include <algorithm>
#include <stdexcept>

namespace virtual_usrp
{
namespace
{

std::vector<size_t> channels_of(const uhd::stream_args_t &args)
{
    if (args.cpu_format != "fc32" || (!args.otw_format.empty() && args.otw_format != "sc16"))
        throw std::invalid_argument("the virtual USRP streams only fc32 over sc16");
    return args.channels.empty() ? std::vector<size_t>{0} : args.channels;
}

/* What the two directions have in common. */
template <typename Base> class Streamer : public Base
{
  public:
    Streamer(const std::shared_ptr<Board> &owner, const uhd::stream_args_t &args)
        : board(owner), channels(channels_of(args)), clock_hz(owner->settings().clock_hz)
    {
    }

    size_t get_num_channels() const override
    {
        return channels.size();
    }

    size_t get_max_num_samps() const override
    {
        return board->options.model->packet_samples;
    }

  protected:
    const std::shared_ptr<Board> board;
    const std::vector<size_t> channels;
    const double clock_hz;
};

class RxStreamer : public Streamer<uhd::rx_streamer>
{
  public:
    RxStreamer(const std::shared_ptr<Board> &owner, const uhd::stream_args_t &args) : Streamer(owner, args)
    {
        board->open_rx(channels);
    }

    size_t recv(const buffs_type &buffs, const size_t count, uhd::rx_metadata_t &metadata,
                const double timeout, const bool one_packet) override
    {
        std::vector<float *> buffers;
        for (size_t i = 0; i < buffs.size(); i++)
            buffers.push_back(static_cast<float *>(buffs[i]));
        metadata.reset();
        if (count == 0)
            return 0;
        const Received received =
            board->receive(buffers, one_packet ? std::min(count, get_max_num_samps()) : count, timeout);
        metadata.has_time_spec = received.count > 0;
        metadata.time_spec = uhd::time_spec_t::from_ticks(received.ticks, clock_hz);
        metadata.error_code = static_cast<uhd::rx_metadata_t::error_code_t>(received.code);
        metadata.out_of_sequence = received.out_of_sequence;
        return received.count;
    }

    void issue_stream_cmd(const uhd::stream_cmd_t &command) override
    {
        if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
            board->stop_rx();
        else if (command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS)
            throw std::invalid_argument("the virtual USRP only streams continuously");
        else if (command.stream_now)
            board->start_rx(std::nullopt);
        else
            board->start_rx(command.time_spec.to_ticks(clock_hz));
    }
};

class TxStreamer : public Streamer<uhd::tx_streamer>
{
  public:
    TxStreamer(const std::shared_ptr<Board> &owner, const uhd::stream_args_t &args)
        : Streamer(owner, args), stream_(board->open_tx(channels, args.args.get("underflow_policy", ""))),
          decimation_(board->settings().channels[TX].at(channels[0]).decimation)
    {
    }

    size_t send(const buffs_type &buffs, const size_t count, const uhd::tx_metadata_t &given,
                const double timeout) override
    {
        /* UHD keeps an empty start of burst for the next call, and pads any other empty send to one zero. */
        if (count == 0 && given.start_of_burst) {
            kept_ = given;
            return 0;
        }
        const uhd::tx_metadata_t timing = kept_ && !given.has_time_spec ? *kept_ : given;
        kept_.reset();
        size_t sent = 0;
        do {
            const size_t part = std::min(count - sent, get_max_num_samps());
            std::optional<int64_t> ticks;
            if (timing.has_time_spec)
                ticks = timing.time_spec.to_ticks(clock_hz) + static_cast<int64_t>(sent * decimation_);
            if (!board->send(stream_, pack(buffs, sent, part, given.end_of_burst && sent + part == count),
                             ticks, timeout))
                break;
            sent += part;
        } while (sent < count);
        return sent;
    }

    bool recv_async_msg(uhd::async_metadata_t &metadata, double /* time passes only in recv */) override
    {
        const auto event = board->take_event(stream_);
        if (event) {
            metadata.channel = 0;
            metadata.has_time_spec = true;
            metadata.time_spec = uhd::time_spec_t::from_ticks(event->second, clock_hz);
            metadata.event_code = static_cast<uhd::async_metadata_t::event_code_t>(event->first);
        }
        return event.has_value();
    }

  private:
    static Packet pack(const buffs_type &buffs, size_t from, size_t count, bool ends_burst)
    {
        Packet packet = {std::nullopt, ends_burst, std::max<size_t>(count, 1), {}};
        for (size_t i = 0; i < buffs.size(); i++) {
            packet.samples.at(i).resize(2 * packet.count);
            if (count > 0)
                quantise(static_cast<const float *>(buffs[i]) + 2 * from, packet.samples[i].data(), 2 * count,
                         1);
        }
        return packet;
    }

    const size_t stream_;
    const unsigned decimation_;
    std::optional<uhd::tx_metadata_t> kept_;
};

} // namespace

uhd::rx_streamer::sptr make_rx_streamer(const std::shared_ptr<Board> &board, const uhd::stream_args_t &args)
{
    return std::make_shared<RxStreamer>(board, args);
}

uhd::tx_streamer::sptr make_tx_streamer(const std::shared_ptr<Board> &board, const uhd::stream_args_t &args)
{
    return std::make_shared<TxStreamer>(board, args);
}

} // namespace virtual_usrp
