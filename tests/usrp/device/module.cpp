/* Registers the virtual USRP with UHD, and shows a board as the property tree that multi_usrp reads. */
#include <algorithm>
#include <cmath>
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>

#include "tests/usrp/device/streamers.hpp"

namespace virtual_usrp
{
namespace
{

using Strings = std::vector<std::string>;
using uhd::usrp::subdev_spec_t;

std::string one_of(const Strings &options, const std::string &value)
{
    if (std::count(options.begin(), options.end(), value) == 0)
        throw uhd::value_error("invalid choice: " + value);
    return value;
}

class Device : public uhd::device
{
  public:
    explicit Device(const std::map<std::string, std::string> &args)
        : board_(std::make_shared<Board>(args)), model_(*board_->options.model)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("Virtual USRP");
        _tree->create<std::string>(root_ / "name").set(model_.board);
        add_clock();
        add_references();
        add_gpio();
        add_side(RX, "rx");
        add_side(TX, "tx");
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &args) override
    {
        return make_rx_streamer(board_, on_front_ends(args, "rx"));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &args) override
    {
        return make_tx_streamer(board_, on_front_ends(args, "tx"));
    }

    bool recv_async_msg(uhd::async_metadata_t & /* metadata */, double /* timeout */) override
    {
        throw uhd::not_implemented_error("read the transmit streamer's messages instead");
    }

  private:
    template <typename T>
    void add_setting(const uhd::fs_path &path, const std::function<T(const Settings &)> &get,
                     const std::function<void(Settings &, const T &)> &set)
    {
        _tree->create<T>(path)
            .set_publisher([this, get] { return get(board_->settings()); })
            .add_coerced_subscriber(
                [this, set](const T &value) { board_->change([&](Settings &now) { set(now, value); }); });
    }

    void add_sensor(const uhd::fs_path &path, const std::function<bool()> &read)
    {
        _tree->create<uhd::sensor_value_t>(path).set_publisher(
            [read] { return uhd::sensor_value_t("Lock", read(), "locked", "unlocked"); });
    }

    void add_time(const std::string &name, int64_t (Board::*read)())
    {
        _tree->create<uhd::time_spec_t>(root_ / "time" / name)
            .set_publisher([this, read] {
                return uhd::time_spec_t::from_ticks((*board_.*read)(), board_->settings().clock_hz);
            })
            .add_coerced_subscriber([this, name](const uhd::time_spec_t &time) {
                board_->set_time(time.to_ticks(board_->settings().clock_hz), name == "pps");
            });
    }

    void add_clock()
    {
        add_setting<double>(
            root_ / "tick_rate", [](const Settings &now) { return now.clock_hz; },
            [this](Settings &now, double hz) {
                if (model_.max_clock_hz != 0)
                    now.clock_hz = std::min(hz, model_.max_clock_hz);
            });
        add_time("now", &Board::ticks_now);
        add_time("pps", &Board::ticks_at_last_pps);
    }

    void add_references()
    {
        const Options &options = board_->options;
        Strings sources = {"internal", "external"};
        if (!options.no_gpsdo) {
            sources.emplace_back("gpsdo");
            add_sensor(root_ / "sensors/gps_locked", [&options] { return !options.no_gps_fix; });
        }
        add_sensor(root_ / "sensors/ref_locked", [this] { return board_->reference_locked(); });
        _tree->create<Strings>(root_ / "clock_source/options").set(sources);
        _tree->create<Strings>(root_ / "time_source/options").set(sources);
        add_setting<std::string>(
            root_ / "clock_source/value", [](const Settings &now) { return now.clock_source; },
            [this, sources](Settings &now, const std::string &source) {
                if (model_.waits_for_lock && board_->options.no_reference && source != "internal")
                    throw uhd::runtime_error("the reference PLL did not lock to the " + source + " source");
                now.clock_source = one_of(sources, source);
            });
        add_setting<std::string>(
            root_ / "time_source/value", [](const Settings &now) { return now.time_source; },
            [sources](Settings &now, const std::string &source) {
                now.time_source = one_of(sources, source);
            });
    }

    /* UHD keeps these registers as a word for each pin. */
    void add_pin_words(const uhd::fs_path &bank, const std::string &name, const char *at_first,
                       const std::string &high)
    {
        _tree->create<Strings>(bank / name)
            .set(Strings(32, at_first))
            .add_coerced_subscriber([this, name, high](const Strings &words) {
                uint32_t bits = 0;
                for (size_t pin = 0; pin < words.size(); pin++)
                    bits |= static_cast<uint32_t>(words[pin] == high) << pin;
                board_->change([&](Settings &now) { now.gpio[name] = bits; });
            });
    }

    void add_gpio()
    {
        if (!model_.gpio_bank)
            return;
        const uhd::fs_path bank = root_ / "gpio" / model_.gpio_bank;
        add_pin_words(bank, "CTRL", "GPIO", "GPIO"); /* its word for a set bit, which means ATR, is "GPIO" */
        add_pin_words(bank, "DDR", "INPUT", "OUTPUT");
        for (const std::string name : {"OUT", "ATR_0X", "ATR_RX", "ATR_TX", "ATR_XX"})
            add_setting<uint32_t>(
                bank / name,
                [name](const Settings &now) { return now.gpio.count(name) ? now.gpio.at(name) : 0; },
                [name](Settings &now, uint32_t bits) { now.gpio[name] = bits; });
    }

    void add_converter(const uhd::fs_path &path, Side side, size_t channel)
    {
        add_setting<double>(
            path / "rate/value",
            [=](const Settings &now) { return now.clock_hz / now.channels[side][channel].decimation; },
            [=](Settings &now, double hz) {
                now.channels[side][channel].decimation = nearest_decimation(model_, now.clock_hz, hz);
            });
        add_setting<double>(
            path / "freq/value", [=](const Settings &now) { return now.channels[side][channel].shift_hz; },
            [=](Settings &now, double hz) {
                now.channels[side][channel].shift_hz = std::remainder(hz, now.clock_hz);
            });
        _tree->create<uhd::meta_range_t>(path / "freq/range").set_publisher([this] {
            const double clock_hz = board_->settings().clock_hz;
            return uhd::meta_range_t(-clock_hz / 2, clock_hz / 2);
        });
    }

    void add_front_end(const uhd::fs_path &path, Side side, size_t channel)
    {
        const uhd::meta_range_t frequencies(model_.min_frequency_hz, model_.max_frequency_hz);
        const uhd::meta_range_t gains(0, side == RX ? model_.max_rx_gain_db : model_.max_tx_gain_db, 0.25);
        const Strings antennas = side == RX ? Strings{"RX2", "TX/RX"} : Strings{"TX/RX"};
        _tree->create<std::string>(path / "name").set("Virtual front end");
        _tree->create<double>(path / "bandwidth/value").set(56e6);
        _tree->create<uhd::meta_range_t>(path / "freq/range").set(frequencies);
        _tree->create<uhd::meta_range_t>(path / "gains/PGA/range").set(gains);
        _tree->create<Strings>(path / "antenna/options").set(antennas);
        _tree->create<std::string>(path / "antenna/value")
            .set_coercer([antennas](const std::string &name) { return one_of(antennas, name); })
            .set(antennas[0])
            .add_coerced_subscriber(
                [this](const std::string &name) { board_->options.note("antenna " + name); });
        add_sensor(path / "sensors/lo_locked", [this] { return board_->lo_locked(); });
        add_setting<double>(
            path / "freq/value", [=](const Settings &now) { return now.channels[side][channel].lo_hz; },
            [=](Settings &now, double hz) {
                for (size_t other = 0; other < max_channels; other++) {
                    if (other / model_.channels_per_lo == channel / model_.channels_per_lo)
                        now.channels[side][other].lo_hz = frequencies.clip(hz);
                }
            });
        add_setting<double>(
            path / "gains/PGA/value",
            [=](const Settings &now) { return now.channels[side][channel].gain_db; },
            [=](Settings &now, double db) { now.channels[side][channel].gain_db = gains.clip(db, true); });
    }

    void add_side(Side side, const std::string &prefix)
    {
        const subdev_spec_t all(model_.subdev);
        for (size_t channel = 0; channel < all.size(); channel++) {
            const auto &[board, front_end] = all[channel];
            add_converter(root_ / (prefix + "_dsps") / channel, side, channel);
            add_front_end(root_ / "dboards" / board / (prefix + "_frontends") / front_end, side, channel);
            if (!_tree->exists(root_ / (prefix + "_codecs") / board))
                _tree->create<int>(root_ / (prefix + "_codecs") / board / "gains");
        }
        const uhd::fs_path mapping = root_ / (prefix + "_chan_dsp_mapping");
        _tree->create<std::vector<size_t>>(mapping);
        _tree->create<subdev_spec_t>(root_ / (prefix + "_subdev_spec"))
            .set_coercer([this, all, mapping](const subdev_spec_t &spec) {
                std::vector<size_t> channels;
                for (const auto &pair : spec) {
                    channels.push_back(std::find(all.begin(), all.end(), pair) - all.begin());
                    if (channels.back() == all.size())
                        throw uhd::value_error("invalid subdevice; this device has " + all.to_string());
                }
                _tree->access<std::vector<size_t>>(mapping).set(channels);
                return spec;
            })
            .set(all);
    }

    uhd::stream_args_t on_front_ends(uhd::stream_args_t args, const std::string &prefix) const
    {
        const auto mapping = _tree->access<std::vector<size_t>>(root_ / (prefix + "_chan_dsp_mapping")).get();
        for (size_t &channel : args.channels)
            channel = mapping.at(channel);
        return args;
    }

    const std::shared_ptr<Board> board_;
    const Model &model_;
    const uhd::fs_path root_{"/mboards/0"};
};

uhd::device_addrs_t find(const uhd::device_addr_t &hint)
{
    return hint.get("type", "") == "virtual" ? uhd::device_addrs_t{hint} : uhd::device_addrs_t{};
}

uhd::device::sptr make(const uhd::device_addr_t &address)
{
    std::map<std::string, std::string> args;
    for (const std::string &key : address.keys())
        args[key] = address[key];
    return std::make_shared<Device>(args);
}

__attribute__((constructor)) void register_with_uhd()
{
    uhd::device::register_device(find, make, uhd::device::USRP);
}

} // namespace
} // namespace virtual_usrp
