/* Opens and closes the `uhd` driver. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "radio/uhd/usrp.h"

static void prepare_environment(void)
{
    /* UHD looks for its configuration under HOME and throws if there is none, as under a service manager. */
    setenv("HOME", "/", 0);
    /* Otherwise the streaming threads write a letter to standard error for every fault that we count. */
    setenv("UHD_LOG_FASTPATH_DISABLE", "1", 0);
}

/* With a clock_hz of 0 the device starts on its own clock. */
static bool make_device(struct usrp *usrp, double clock_hz, struct error *error)
{
    const char *args = usrp->radio->config.args;
    char text[USRP_TEXT_SIZE];
    snprintf(text, sizeof text, "%s", args);
    if (clock_hz != 0)
        snprintf(text, sizeof text, "%s%smaster_clock_rate=%.0f", args, args[0] ? "," : "", clock_hz);
    if (uhd_usrp_make(&usrp->handle, text) != UHD_ERROR_NONE) {
        uhd_get_last_error(text, sizeof text);
        return error_set(
            error, "cannot open the USRP \"%s\": %s; check radio.args, and that uhd_find_devices lists it",
            args, usrp_one_line(text));
    }
    return usrp_check(usrp, uhd_usrp_get_mboard_name(usrp->handle, 0, usrp->board, sizeof usrp->board - 1),
                      "read its name", error);
}

static bool choose_clock(struct usrp *usrp, struct error *error)
{
    const struct radio *radio = usrp->radio;
    const double clock_hz =
        (double)usrp_model_clock(usrp->model, radio->params.rate_hz, radio->params.antennas);
    if (radio->config.master_clock_hz != 0 || strstr(radio->config.args, "master_clock_rate") ||
        clock_hz == 0)
        return true;
    if (usrp->model->any_clock)
        return usrp_check(usrp, uhd_usrp_set_master_clock_rate(usrp->handle, clock_hz, 0),
                          "set the master clock", error);
    double present_hz = 0;
    uhd_usrp_get_master_clock_rate(usrp->handle, 0, &present_hz);
    if (fabs(present_hz - clock_hz) < 1)
        return true;
    /* These take their clock as they open, and only an open device tells its model. */
    uhd_usrp_free(&usrp->handle);
    return make_device(usrp, clock_hz, error);
}

static void describe(const struct usrp *usrp)
{
    struct radio *radio = usrp->radio;
    char resampled[64] = "";
    if (usrp->clock_hz != (uint64_t)radio->params.rate_hz * usrp->decimation)
        snprintf(resampled, sizeof resampled, ", resampled to %g", radio->params.rate_hz / 1e6);
    snprintf(radio->description, sizeof radio->description, "USRP %s (%s), clock %g MHz, %g Msps%s",
             usrp->board, radio->config.args, (double)usrp->clock_hz / 1e6, usrp_device_rate(usrp) / 1e6,
             resampled);
}

static bool open_usrp(struct radio *radio, struct error *error)
{
    struct usrp *usrp = radio_new_state(radio, sizeof *usrp, error);
    if (!usrp)
        return false;
    usrp->radio = radio;
    usrp->reached = -1;
    pthread_mutex_init(&usrp->control, NULL);
    const struct radio_config *config = &radio->config;
    radio->lockstep = config->lockstep == RADIO_LOCKSTEP_AUTO ? strstr(config->args, "type=virtual") != NULL
                                                              : config->lockstep == RADIO_LOCKSTEP_ON;
    prepare_environment();
    if (!make_device(usrp, config->master_clock_hz, error))
        return false;
    usrp->model = usrp_model_find(usrp->board);
    usrp_assign_channels(usrp);
    if (!choose_clock(usrp, error) || !usrp_lock_references(usrp, error) || !usrp_take_clock(usrp, error) ||
        !usrp_set_up_side(usrp, USRP_RX, error) || !usrp_set_up_side(usrp, USRP_TX, error) ||
        !usrp_key_amplifier(usrp, error) || !usrp_rx_open(usrp, error) || !usrp_tx_open(usrp, error) ||
        !usrp_set_time(usrp, error))
        return false;
    describe(usrp);
    return true;
}

static void exit_before_uhd(int status, void *unused)
{
    (void)unused;
    fflush(NULL);
    _exit(status);
}

static void close_usrp(struct radio *radio)
{
    struct usrp *usrp = radio->state;
    if (usrp->handle) {
        usrp_tx_stop(usrp);
        usrp_mute(usrp);
        usrp_rx_stop(usrp);
    }
    if (usrp->lost) {
        /*
         * UHD's destructors can abort on a device that is gone, and its registry runs them at exit for any
         * that we keep. So keep the device, and let the program's exit end before it gets that far.
         */
        on_exit(exit_before_uhd, NULL);
    }
    usrp_tx_free(usrp);
    usrp_rx_free(usrp);
    if (usrp->handle && !usrp->lost)
        uhd_usrp_free(&usrp->handle);
    pthread_mutex_destroy(&usrp->control);
}

static void maintain_usrp(struct radio *radio)
{
    usrp_watch_reference(radio->state);
}

static bool set_rx_gain(struct radio *radio, double gain_db, struct error *error)
{
    struct usrp *usrp = radio->state;
    pthread_mutex_lock(&usrp->control);
    const bool set = usrp_set_gain(usrp, USRP_RX, gain_db, error);
    pthread_mutex_unlock(&usrp->control);
    return set;
}

const struct radio_ops radio_uhd_ops = {
    .open = open_usrp,
    .close = close_usrp,
    .receive = usrp_receive,
    .send = usrp_send,
    .idle_until = usrp_idle_until,
    .end_burst = usrp_end_burst,
    .maintain = maintain_usrp,
    .set_rx_gain = set_rx_gain,
};
