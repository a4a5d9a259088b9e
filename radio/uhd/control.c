/* Calls on the device's handle, with the traps of UHD's C API kept in one place. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "radio/clock.h"
#include "radio/uhd/usrp.h"

#define LOCK_POLL_S 0.01

const char *usrp_one_line(char text[USRP_TEXT_SIZE])
{
    text[USRP_TEXT_SIZE - 1] = '\0'; /* UHD leaves a full buffer unterminated */
    char *out = text;
    for (const char *in = text; *in; in++) {
        if (!isspace((unsigned char)*in))
            *out++ = *in;
        else if (out > text && in[1] && !isspace((unsigned char)in[1]))
            *out++ = ' ';
    }
    *out = '\0';
    return text;
}

bool usrp_check(const struct usrp *usrp, uhd_error code, const char *action, struct error *error)
{
    if (code == UHD_ERROR_NONE)
        return true;
    char text[USRP_TEXT_SIZE];
    uhd_usrp_last_error(usrp->handle, text, sizeof text);
    return error_set(error, "USRP %s: cannot %s: %s", usrp->board, action, usrp_one_line(text));
}

enum radio_status usrp_lose(struct usrp *usrp, const char *reason, struct error *error)
{
    usrp->lost = true;
    error_set(error, "lost the USRP %s: %s; check its cable and power, then start again", usrp->board,
              reason);
    return RADIO_FAILED;
}

bool usrp_offers(const struct usrp *usrp, usrp_list_call *call, size_t index, const char *name,
                 char list[USRP_TEXT_SIZE])
{
    uhd_string_vector_handle names;
    size_t count = 0;
    bool found = false;
    list[0] = '\0';
    if (uhd_string_vector_make(&names) != UHD_ERROR_NONE)
        return false;
    if (call(usrp->handle, index, &names) == UHD_ERROR_NONE)
        uhd_string_vector_size(names, &count);
    for (size_t i = 0; i < count; i++) {
        char item[RADIO_WORD_SIZE] = "";
        uhd_string_vector_at(names, i, item, sizeof item - 1);
        found |= strcmp(item, name) == 0;
        const size_t used = strlen(list);
        snprintf(list + used, USRP_TEXT_SIZE - used, "%s%s", i ? ", " : "", item);
    }
    uhd_string_vector_free(&names);
    return found;
}

bool usrp_read_sensor(const struct usrp *usrp, const struct usrp_sensors *sensors, size_t index,
                      const char *name, bool *value, struct error *error)
{
    uhd_sensor_value_handle sensor;
    if (uhd_sensor_value_make(&sensor) != UHD_ERROR_NONE)
        return error_set(error, "USRP %s: out of memory", usrp->board);
    /* A failed read has already deleted the handle's value, so freeing the handle would do it twice. */
    if (!usrp_check(usrp, sensors->read(usrp->handle, name, index, &sensor), "read a sensor", error))
        return false;
    *value = false;
    uhd_sensor_value_to_bool(sensor, value);
    uhd_sensor_value_free(&sensor);
    return true;
}

bool usrp_await_lock(const struct usrp *usrp, const struct usrp_sensors *sensors, size_t index,
                     const char *name, const char *remedy, struct error *error)
{
    char list[USRP_TEXT_SIZE];
    if (!usrp_offers(usrp, sensors->names, index, name, list))
        return true;
    const double timeout_s = usrp->radio->config.lock_timeout_s;
    const double until_s = radio_clock_s() + timeout_s;
    bool locked = false;
    while (usrp_read_sensor(usrp, sensors, index, name, &locked, error) && !locked) {
        if (radio_clock_s() > until_s)
            return error_set(error, "USRP %s: %s is still false after %g s, so nothing was sent; %s",
                             usrp->board, name, timeout_s, remedy);
        radio_sleep_s(LOCK_POLL_S);
    }
    return locked;
}
