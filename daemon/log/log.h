/*
 * The daemon's log: structured entries if standard error is the journal, and lines on it otherwise. Each kind
 * of event has a rate limit of its own, so a flood of one hides no other. The housekeeping thread only.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <syslog.h>

/* Name (the journal's MRBS_EVENT), priority, and how many entries may come at once. */
#define LOG_EVENTS(X)                   \
    X(started, LOG_INFO, 20)            \
    X(stopped, LOG_INFO, 20)            \
    X(failed, LOG_ERR, 60)              \
    X(setup, LOG_WARNING, 20)           \
    X(attached, LOG_INFO, 60)           \
    X(detached, LOG_INFO, 60)           \
    X(address_refused, LOG_WARNING, 10) \
    X(notice, LOG_WARNING, 10)          \
    X(trouble, LOG_WARNING, 10)         \
    X(stalled, LOG_ERR, 5)              \
    X(resumed, LOG_INFO, 5)             \
    X(reloaded, LOG_INFO, 20)           \
    X(reload_refused, LOG_ERR, 60)      \
    X(capture, LOG_INFO, 20)            \
    X(capture_failed, LOG_ERR, 20)      \
    X(request, LOG_DEBUG, 20)           \
    X(state, LOG_DEBUG, 20)

enum log_event {
#define X(name, priority, burst) EVENT_##name,
    LOG_EVENTS(X)
#undef X
        EVENTS
};

/* Starts zeroed. */
struct log_limit {
    int64_t full_ns; /* when all that was admitted has been paid for */
    unsigned suppressed;
};

/* Admits `burst` entries at once and then one every two seconds, and counts the rest. */
bool log_limit_admit(struct log_limit *limit, unsigned burst, int64_t now_ns);

/* `station` must last. */
void log_open(const char *station);
bool log_is_journal(void);
void log_set_level(int priority);
int log_level(void);
const char *log_level_name(int priority);
/* -1 for an unknown name. */
int log_level_named(const char *name);

/* `peer` is the station that it concerns, or NULL. */
void log_write(enum log_event event, const char *peer, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Says how many entries were left out, where the limit now allows. Call it now and then. */
void log_flush(void);
