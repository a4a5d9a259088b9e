/* The device's master clock, references and time. */
#include <math.h>

#include "radio/uhd/usrp.h"

#define CLOCK_TOLERANCE 1e-7

static const char *const source_names[] = {
    [RADIO_SOURCE_INTERNAL] = "internal",
    [RADIO_SOURCE_EXTERNAL] = "external",
    [RADIO_SOURCE_GPSDO] = "gpsdo",
};

static const struct usrp_sensors board_sensors = {uhd_usrp_get_mboard_sensor_names,
                                                  uhd_usrp_get_mboard_sensor};

bool usrp_take_clock(struct usrp *usrp, struct error *error)
{
    const unsigned rate_hz = usrp->radio->params.rate_hz;
    if (!usrp_check(usrp, uhd_usrp_get_master_clock_rate(usrp->handle, 0, &usrp->true_clock_hz),
                    "read the master clock", error))
        return false;
    const double wanted_hz = usrp->radio->config.master_clock_hz;
    if (wanted_hz != 0 && fabs(usrp->true_clock_hz / wanted_hz - 1) > CLOCK_TOLERANCE)
        return error_set(
            error,
            "USRP %s: it took a master clock of %.9g MHz for %.9g; set radio.master_clock to one "
            "that it has, or leave it out",
            usrp->board, usrp->true_clock_hz / 1e6, wanted_hz / 1e6);
    usrp->clock_hz = 100 * (uint64_t)llrint(usrp->true_clock_hz / 100);
    if (fabs(usrp->true_clock_hz / (double)usrp->clock_hz - 1) <= CLOCK_TOLERANCE)
        usrp->decimation = usrp_decimation(usrp->clock_hz, rate_hz);
    return usrp->decimation ||
           error_set(
               error,
               "USRP %s: cannot make %g Msps from a master clock of %.9g MHz; change radio.master_clock, "
               "or leave it out",
               usrp->board, rate_hz / 1e6, usrp->true_clock_hz / 1e6);
}

/* Even the internal source is set, since a device may remember another from its last user. */
static bool choose_source(const struct usrp *usrp, usrp_list_call *offered,
                          uhd_error (*set)(uhd_usrp_handle, const char *, size_t), const char *setting,
                          enum radio_source source, struct error *error)
{
    char list[USRP_TEXT_SIZE];
    if (usrp_offers(usrp, offered, 0, source_names[source], list))
        return usrp_check(usrp, set(usrp->handle, source_names[source], 0), "use its reference", error);
    return source == RADIO_SOURCE_INTERNAL ||
           error_set(error, "USRP %s: radio.%s is \"%s\", but the device has only: %s", usrp->board, setting,
                     source_names[source], list);
}

bool usrp_lock_references(struct usrp *usrp, struct error *error)
{
    const struct radio_config *config = &usrp->radio->config;
    if (!choose_source(usrp, uhd_usrp_get_clock_sources, uhd_usrp_set_clock_source, "clock_source",
                       config->clock_source, error) ||
        !choose_source(usrp, uhd_usrp_get_time_sources, uhd_usrp_set_time_source, "time_source",
                       config->time_source, error))
        return false;
    if ((config->clock_source == RADIO_SOURCE_GPSDO || config->time_source == RADIO_SOURCE_GPSDO) &&
        !usrp_await_lock(usrp, &board_sensors, 0, "gps_locked",
                         "give the GPS antenna a view of the sky, or raise radio.lock_timeout_s", error))
        return false;
    return config->clock_source == RADIO_SOURCE_INTERNAL ||
           usrp_await_lock(usrp, &board_sensors, 0, "ref_locked",
                           "check the 10 MHz reference, or set radio.clock_source to \"internal\"", error);
}

bool usrp_set_time(const struct usrp *usrp, struct error *error)
{
    if (usrp->radio->config.time_source == RADIO_SOURCE_INTERNAL)
        return usrp_check(usrp, uhd_usrp_set_time_now(usrp->handle, 0, 0, 0), "set the time", error);
    return usrp_check(usrp, uhd_usrp_set_time_unknown_pps(usrp->handle, 0, 0),
                      "set the time on a PPS edge (check that cable, or radio.time_source)", error);
}

void usrp_watch_reference(struct usrp *usrp)
{
    if (usrp->radio->config.clock_source == RADIO_SOURCE_INTERNAL || usrp->lost)
        return;
    char list[USRP_TEXT_SIZE];
    struct error unreported; /* a device that fails here fails the streams too, which report it */
    bool locked = false;
    pthread_mutex_lock(&usrp->control);
    if (usrp_offers(usrp, board_sensors.names, 0, "ref_locked", list))
        usrp->unlocked =
            !usrp_read_sensor(usrp, &board_sensors, 0, "ref_locked", &locked, &unreported) || !locked;
    pthread_mutex_unlock(&usrp->control);
}

double usrp_device_rate(const struct usrp *usrp)
{
    return (double)usrp->clock_hz / usrp->decimation;
}

/* A restarted stream can begin on any tick. Rounding whole ticks keeps its samples evenly numbered. */
int64_t usrp_sample_at(const struct usrp *usrp, struct usrp_time time)
{
    const int64_t ticks = llrintl(((long double)time.seconds + time.fraction) * usrp->true_clock_hz);
    return (ticks + usrp->decimation / 2) / usrp->decimation;
}

struct usrp_time usrp_time_of(const struct usrp *usrp, int64_t sample)
{
    const long double seconds = (long double)(sample * usrp->decimation) / usrp->true_clock_hz;
    const long double whole = floorl(seconds);
    return (struct usrp_time){(int64_t)whole, (double)(seconds - whole)};
}
