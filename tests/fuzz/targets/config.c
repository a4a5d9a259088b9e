/* Any text, as either kind of file, loads soundly or is refused with a printable reason.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/util.h"
#include "daemon/config/config.h"
#include "tests/fuzz/fuzz.h"

static struct config_errors found;

/* libconfig's bare "syntax error" must never get through. */
static void check_errors(bool good)
{
    json_t *messages = config_errors_json(&found);
    if (good != (found.count == 0) ||
        json_array_size(messages) != MIN(found.count, (unsigned)CONFIG_MAX_ERRORS))
        abort();
    const char *last = good ? NULL : strrchr(found.messages[0], ':');
    if (last && strcmp(last, ": syntax error") == 0)
        abort();
    json_decref(messages);
    found.count = 0;
}

static void check_lab(const struct lab_config *lab)
{
    for (unsigned i = 0; i < lab->station_count; i++) {
        unsigned links = 0;
        for (int at = lab->stations[i].parent; at != LAB_NONE; at = lab->stations[at].parent)
            if (++links > MAX_LINKS || lab->stations[at].config.role == ROLE_MOBILE)
                abort();
    }
    for (unsigned i = 0; i < lab->flow_count; i++)
        if (MAX(lab->flows[i].from, lab->flows[i].to) >= lab->station_count)
            abort();
    for (unsigned i = 0; i < lab->event_count; i++) {
        const struct lab_event *event = &lab->events[i];
        if (event->kind == LAB_RESTART ? event->station >= lab->station_count
                                       : event->link >= lab->link_count)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct daemon_config config;
    static const char *const no_lab[] = {"radio.lab="};
    /* Neither an include nor a lab may lead the input to other files. */
    if (memchr(data, '@', size))
        return 0;
    const int fd = memfd_create("config", MFD_CLOEXEC);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);

    struct lab_config lab;
    check_errors(lab_load(&lab, path, NULL, &found));
    check_lab(&lab);
    lab_free(&lab);

    const bool good = config_load(&config, path, &(struct config_overrides){no_lab, 1}, &found);
    check_errors(good);
    if (good)
        json_decref(config_json(&config));
    config_free(&config);
    close(fd);
    return 0;
}
