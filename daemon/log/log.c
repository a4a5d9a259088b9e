#include "daemon/log/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#include "base/clock.h"
#include "base/util.h"

#define ENTRY_COST_NS INT64_C(2000000000)

static const struct {
    const char *name;
    int priority;
    unsigned burst;
} events[] = {
#define X(name, priority, burst) {#name, priority, burst},
    LOG_EVENTS(X)
#undef X
};

static const char *const level_names[] = {
    [LOG_ERR] = "error", [LOG_WARNING] = "warning", [LOG_INFO] = "info", [LOG_DEBUG] = "debug"};

static struct {
    const char *station;
    bool journal;
    int level;
    struct log_limit limits[EVENTS];
} state = {.station = "", .level = LOG_INFO};

bool log_limit_admit(struct log_limit *limit, unsigned burst, int64_t now_ns)
{
    const int64_t full_ns = MAX(limit->full_ns, now_ns) + ENTRY_COST_NS;
    if (full_ns - now_ns > burst * ENTRY_COST_NS) {
        limit->suppressed++;
        return false;
    }
    limit->full_ns = full_ns;
    return true;
}

/* The variable is inherited, so it counts only if it names this very stream. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char identity[48];
    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, identity) == 0;
}

void log_open(const char *station)
{
    state.station = station;
    state.journal = stderr_is_journal();
}

bool log_is_journal(void)
{
    return state.journal;
}

void log_set_level(int priority)
{
    state.level = priority;
}

int log_level(void)
{
    return state.level;
}

const char *log_level_name(int priority)
{
    return level_names[priority];
}

int log_level_named(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(level_names); i++) {
        if (level_names[i] && strcasecmp(level_names[i], name) == 0)
            return (int)i;
    }
    return -1;
}

static void emit(enum log_event event, const char *peer, char *message)
{
    /* Paths and a device's own messages may hold anything, but an entry stays one line of text. */
    for (char *c = message; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = ' ';
    }
    const int priority = events[event].priority;
    if (state.journal)
        sd_journal_send("MESSAGE=%s", message, "PRIORITY=%d", priority, "SYSLOG_IDENTIFIER=mrbsd",
                        "MRBS_STATION=%s", state.station, "MRBS_EVENT=%s", events[event].name,
                        peer ? "MRBS_PEER=%s" : NULL, peer, NULL);
    else if (priority == LOG_INFO)
        fprintf(stderr, "mrbsd: %s\n", message);
    else
        fprintf(stderr, "mrbsd: %s: %s\n", level_names[priority], message);
}

void log_write(enum log_event event, const char *peer, const char *format, ...)
{
    if (events[event].priority > state.level ||
        !log_limit_admit(&state.limits[event], events[event].burst, clock_ns(CLOCK_MONOTONIC)))
        return;
    char message[2048];
    va_list args;
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    emit(event, peer, message);
}

void log_flush(void)
{
    for (enum log_event event = 0; event < EVENTS; event++) {
        struct log_limit *limit = &state.limits[event];
        const unsigned suppressed = limit->suppressed;
        if (suppressed == 0)
            continue;
        const bool admitted = log_limit_admit(limit, events[event].burst, clock_ns(CLOCK_MONOTONIC));
        limit->suppressed = admitted ? 0 : suppressed;
        char message[96];
        snprintf(message, sizeof message, "%u more \"%s\" entries were left out", suppressed,
                 events[event].name);
        if (admitted)
            emit(event, NULL, message);
    }
}
