/* Channels, rates, tuning, gains, antennas and the amplifier's pins. UHD substitutes, so all is read back. */
#include <math.h>

#include "base/util.h"
#include "radio/uhd/usrp.h"

#define TUNING_TOLERANCE_HZ 10.0
#define RATE_TOLERANCE 1e-6
#define OCCUPIED_HALF 0.43 /* of the sample rate, on each side of the carrier */

static const struct side {
    const char *name, *verb;
    uhd_error (*set_subdev)(uhd_usrp_handle, uhd_subdev_spec_handle, size_t);
    uhd_error (*count_channels)(uhd_usrp_handle, size_t *);
    uhd_error (*set_rate)(uhd_usrp_handle, double, size_t);
    uhd_error (*get_rate)(uhd_usrp_handle, size_t, double *);
    uhd_error (*set_freq)(uhd_usrp_handle, uhd_tune_request_t *, size_t, uhd_tune_result_t *);
    uhd_error (*get_freq)(uhd_usrp_handle, size_t, double *);
    uhd_error (*gain_range)(uhd_usrp_handle, const char *, size_t, uhd_meta_range_handle);
    uhd_error (*set_gain)(uhd_usrp_handle, double, size_t, const char *);
    uhd_error (*get_gain)(uhd_usrp_handle, size_t, const char *, double *);
    uhd_error (*set_antenna)(uhd_usrp_handle, const char *, size_t);
    usrp_list_call *antennas;
    struct usrp_sensors sensors;
} sides[USRP_SIDES] = {
#define SIDE(x, verb)                                                                                       \
    {                                                                                                       \
#x, verb, uhd_usrp_set_##x##_subdev_spec, uhd_usrp_get_##x##_num_channels, uhd_usrp_set_##x##_rate, \
            uhd_usrp_get_##x##_rate, uhd_usrp_set_##x##_freq, uhd_usrp_get_##x##_freq,                      \
            uhd_usrp_get_##x##_gain_range, uhd_usrp_set_##x##_gain, uhd_usrp_get_##x##_gain,                \
            uhd_usrp_set_##x##_antenna, uhd_usrp_get_##x##_antennas,                                        \
            {uhd_usrp_get_##x##_sensor_names, uhd_usrp_get_##x##_sensor },                                  \
    }
    [USRP_RX] = SIDE(rx, "receive"),
    [USRP_TX] = SIDE(tx, "transmit"),
#undef SIDE
};

void usrp_assign_channels(struct usrp *usrp)
{
    const struct radio_params *params = &usrp->radio->params;
    const unsigned stride = MAX(params->antennas, usrp->model->channels_per_lo);
    for (enum usrp_side side = 0; side < USRP_SIDES; side++) {
        struct usrp_channels *channels = &usrp->channels[side];
        const bool *used = side == USRP_RX ? params->receives : params->sends;
        for (unsigned carrier = 0, first = 0; carrier < MAX_CARRIERS; first += used[carrier++] ? stride : 0) {
            for (unsigned antenna = 0; used[carrier] && antenna < params->antennas; antenna++) {
                channels->number[channels->count] = first + antenna;
                channels->carrier[channels->count++] = carrier;
            }
        }
    }
}

static bool choose_subdev(const struct usrp *usrp, const struct side *side, struct error *error)
{
    const char *markup = usrp->radio->config.subdev;
    if (!markup[0])
        return true;
    uhd_subdev_spec_handle spec = NULL;
    const bool chosen =
        uhd_subdev_spec_make(&spec, markup) == UHD_ERROR_NONE
            ? usrp_check(usrp, side->set_subdev(usrp->handle, spec, 0), "use radio.subdev", error)
            : error_set(error, "radio.subdev is \"%s\"; write it as UHD does, such as \"A:A A:B\"", markup);
    uhd_subdev_spec_free(&spec);
    return chosen;
}

static bool has_channels(const struct usrp *usrp, const struct side *side,
                         const struct usrp_channels *channels, struct error *error)
{
    size_t count = 0;
    if (!usrp_check(usrp, side->count_channels(usrp->handle, &count), "count its channels", error))
        return false;
    if (channels->number[channels->count - 1] < count)
        return true;
    if (channels->carrier[0] != channels->carrier[channels->count - 1])
        return error_set(error,
                         "USRP %s: this station must %s on both carriers, which takes two LOs with %u "
                         "channels each; use TDD, or an X310 or N310",
                         usrp->board, side->verb, usrp->radio->params.antennas);
    return error_set(error,
                     "USRP %s: it has %zu %s channels for %u antennas; change cell.antennas or radio.subdev",
                     usrp->board, count, side->verb, channels->count);
}

static bool tune(const struct usrp *usrp, const struct side *side, size_t channel, double frequency_hz,
                 struct error *error)
{
    const double offset_hz = usrp->radio->config.lo_offset_hz;
    const double room_hz = (double)usrp->clock_hz / 2 - OCCUPIED_HALF * usrp->radio->params.rate_hz;
    if (fabs(offset_hz) > room_hz)
        return error_set(error,
                         "USRP %s: radio.lo_offset moves the signal out of the converters' band; keep it "
                         "within %.3g MHz",
                         usrp->board, room_hz / 1e6);
    uhd_tune_request_t request = {
        .target_freq = frequency_hz,
        .rf_freq_policy = offset_hz != 0 ? UHD_TUNE_REQUEST_POLICY_MANUAL : UHD_TUNE_REQUEST_POLICY_AUTO,
        .rf_freq = frequency_hz + offset_hz,
        .dsp_freq_policy = UHD_TUNE_REQUEST_POLICY_AUTO,
        .args = "",
    };
    uhd_tune_result_t result;
    return usrp_check(usrp, side->set_rate(usrp->handle, usrp->true_clock_hz / usrp->decimation, channel),
                      "set the sample rate", error) &&
           usrp_check(usrp, side->set_freq(usrp->handle, &request, channel, &result), "tune", error);
}

static bool check_tuning(const struct usrp *usrp, const struct side *side, size_t channel, double wanted_hz,
                         struct error *error)
{
    double rate_hz = 0;
    double frequency_hz = 0;
    if (!usrp_check(usrp, side->get_rate(usrp->handle, channel, &rate_hz), "read the sample rate", error) ||
        !usrp_check(usrp, side->get_freq(usrp->handle, channel, &frequency_hz), "read the frequency", error))
        return false;
    if (fabs(rate_hz / usrp_device_rate(usrp) - 1) > RATE_TOLERANCE)
        return error_set(error,
                         "USRP %s: it would %s at %.9g Msps instead of %.9g; lower cell.bandwidth, or change "
                         "radio.master_clock",
                         usrp->board, side->verb, rate_hz / 1e6, usrp_device_rate(usrp) / 1e6);
    if (fabs(frequency_hz - wanted_hz) > TUNING_TOLERANCE_HZ)
        return error_set(
            error, "USRP %s: it would %s at %.9g MHz instead of %.9g; choose a frequency within its range",
            usrp->board, side->verb, frequency_hz / 1e6, wanted_hz / 1e6);
    return usrp_await_lock(usrp, &side->sensors, channel, "lo_locked",
                           "check the reference, and that the frequency is within the device's range", error);
}

static bool choose_antenna(const struct usrp *usrp, const struct side *side, size_t channel, const char *name,
                           struct error *error)
{
    char list[USRP_TEXT_SIZE];
    if (!name[0])
        return true;
    if (!usrp_offers(usrp, side->antennas, channel, name, list))
        return error_set(error, "USRP %s: radio.%s_antenna is \"%s\"; choose from: %s", usrp->board,
                         side->name, name, list);
    return usrp_check(usrp, side->set_antenna(usrp->handle, name, channel), "choose the antenna", error);
}

static bool read_gain_range(const struct usrp *usrp, const struct side *side, size_t channel, double *low_db,
                            double *high_db, struct error *error)
{
    uhd_meta_range_handle range;
    if (uhd_meta_range_make(&range) != UHD_ERROR_NONE)
        return error_set(error, "USRP %s: out of memory", usrp->board);
    const bool read =
        usrp_check(usrp, side->gain_range(usrp->handle, "", channel, range), "read its gains", error);
    if (read) {
        uhd_meta_range_start(range, low_db);
        uhd_meta_range_stop(range, high_db);
    }
    uhd_meta_range_free(&range);
    return read;
}

bool usrp_set_gain(struct usrp *usrp, enum usrp_side which, double gain_db, struct error *error)
{
    const struct side *side = &sides[which];
    const struct usrp_channels *channels = &usrp->channels[which];
    double low_db = 0;
    double high_db = 0;
    double taken_db = 0;
    for (const size_t *channel = channels->number; channel < channels->number + channels->count; channel++) {
        if (!read_gain_range(usrp, side, *channel, &low_db, &high_db, error))
            return false;
        if (!(gain_db >= low_db && gain_db <= high_db))
            return error_set(error, "USRP %s: radio.%s_gain_db is %g dB; give it a value from %g to %g",
                             usrp->board, side->name, gain_db, low_db, high_db);
        if (!usrp_check(usrp, side->set_gain(usrp->handle, gain_db, *channel, ""), "set the gain", error) ||
            !usrp_check(usrp, side->get_gain(usrp->handle, *channel, "", &taken_db), "read the gain", error))
            return false;
    }
    if (which == USRP_RX) {
        usrp->radio->rx_gain_db = taken_db;
        usrp->radio->min_rx_gain_db = low_db;
    }
    return true;
}

bool usrp_set_up_side(struct usrp *usrp, enum usrp_side which, struct error *error)
{
    const struct side *side = &sides[which];
    const struct usrp_channels *channels = &usrp->channels[which];
    const struct radio_config *config = &usrp->radio->config;
    const double *frequency_hz = usrp->radio->params.frequency_hz;
    if (channels->count == 0)
        return true;
    if (!choose_subdev(usrp, side, error) || !has_channels(usrp, side, channels, error))
        return false;
    for (unsigned i = 0; i < channels->count; i++) {
        if (!tune(usrp, side, channels->number[i], frequency_hz[channels->carrier[i]], error) ||
            !choose_antenna(usrp, side, channels->number[i],
                            which == USRP_RX ? config->rx_antenna : config->tx_antenna, error))
            return false;
    }
    /* Only once all are tuned does it show if two channels share an LO. */
    for (unsigned i = 0; i < channels->count; i++) {
        if (!check_tuning(usrp, side, channels->number[i], frequency_hz[channels->carrier[i]], error))
            return false;
    }
    return usrp_set_gain(usrp, which, which == USRP_RX ? config->rx_gain_db : config->tx_gain_db, error);
}

/*
 * The FPGA drives the pins, so they fall even if we crash. As the receiver never stops, a burst is the
 * full-duplex state. The pins become outputs last, when their levels are right.
 */
static const struct {
    const char *name;
    bool set, keys;
} pin_registers[] = {
    {"ATR_0X", false, false}, {"ATR_RX", false, false}, {"ATR_TX", true, true}, {"ATR_XX", true, true},
    {"OUT", false, false},    {"CTRL", true, false},    {"DDR", true, false},
};

static uhd_error set_pins(const struct usrp *usrp, const char *name, bool set)
{
    const struct radio_config *config = &usrp->radio->config;
    return uhd_usrp_set_gpio_attr(usrp->handle, config->gpio_bank, name, set ? config->gpio_tx_mask : 0,
                                  config->gpio_tx_mask, 0);
}

bool usrp_key_amplifier(struct usrp *usrp, struct error *error)
{
    const char *bank = usrp->radio->config.gpio_bank;
    usrp->keyed = usrp->radio->config.gpio_tx_mask != 0;
    for (size_t i = 0; usrp->keyed && i < ARRAY_SIZE(pin_registers); i++) {
        struct error cause;
        if (!usrp_check(usrp, set_pins(usrp, pin_registers[i].name, pin_registers[i].set),
                        "drive radio.gpio_bank", &cause)) {
            char list[USRP_TEXT_SIZE];
            usrp_offers(usrp, uhd_usrp_get_gpio_banks, 0, bank, list);
            return error_set(error, "%s; its banks are: %s", cause.message, list);
        }
    }
    return true;
}

void usrp_mute(struct usrp *usrp)
{
    for (size_t i = 0; usrp->keyed && i < ARRAY_SIZE(pin_registers); i++) {
        if (pin_registers[i].keys)
            set_pins(usrp, pin_registers[i].name, false);
    }
    for (unsigned i = 0; i < usrp->channels[USRP_TX].count; i++)
        uhd_usrp_set_normalized_tx_gain(usrp->handle, 0, usrp->channels[USRP_TX].number[i]);
}
