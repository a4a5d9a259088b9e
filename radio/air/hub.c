#include "radio/air/hub.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/util.h"
#include "radio/clock.h"

#define PAUSED INT64_MAX
#define MAX_ARREARS_S 0.25 /* a paced air that was held up for longer does not race to make up the rest */

struct air_seat {
    struct air_hub *hub;
    struct air_seat *next;
    int64_t start, promise;
    bool interrupted;
};

struct air_hub {
    struct air *air;
    bool paced;
    int events;
    pthread_mutex_t lock; /* over all that follows, and every seat */
    pthread_cond_t changed;
    bool watched;    /* whether anyone reads `events` */
    double epoch_s;  /* the wall clock at air time 0; 0 until the air first moves */
    int64_t granted; /* the furthest that any seat has been let read */
    struct air_seat *seats;
    struct air_seat *owners[AIR_MAX_PORTS];
};

struct air_hub *air_hub_create(struct air *air, bool paced, struct error *error)
{
    struct air_hub *hub = calloc(1, sizeof *hub);
    const int events = hub ? eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK) : -1;
    if (events < 0) {
        error_set(error, "cannot share the virtual air: %s", strerror(errno));
        free(hub);
        return NULL;
    }
    hub->air = air;
    hub->paced = paced;
    hub->events = events;
    pthread_mutex_init(&hub->lock, NULL);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&hub->changed, &attributes);
    pthread_condattr_destroy(&attributes);
    return hub;
}

void air_hub_destroy(struct air_hub *hub)
{
    if (!hub)
        return;
    close(hub->events);
    pthread_cond_destroy(&hub->changed);
    pthread_mutex_destroy(&hub->lock);
    free(hub);
}

struct air *air_hub_air(const struct air_hub *hub)
{
    return hub->air;
}

int air_hub_events(struct air_hub *hub)
{
    pthread_mutex_lock(&hub->lock);
    hub->watched = true;
    pthread_mutex_unlock(&hub->lock);
    return hub->events;
}

static void announce(struct air_hub *hub)
{
    pthread_cond_broadcast(&hub->changed);
    if (hub->watched)
        eventfd_write(hub->events, 1);
}

static void reset_ports(const struct air_seat *seat, int64_t air_time)
{
    struct air_hub *hub = seat->hub;
    for (unsigned port = 0; port < AIR_MAX_PORTS; port++) {
        if (hub->owners[port] == seat)
            air_reset_port(hub->air, port, air_port_time(hub->air, port, air_time));
    }
}

static void take_part(struct air_seat *seat)
{
    seat->start = seat->promise = seat->hub->granted;
    reset_ports(seat, seat->start);
}

static bool ports_free(const struct air_hub *hub, const char *const *names, size_t count, struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        const int port = air_find_port(hub->air, names[i]);
        if (port < 0)
            return error_set(error, "the virtual air has no station \"%s\"; use a name from its lab file",
                             names[i]);
        if (hub->owners[port])
            return error_set(error, "\"%s\" is already on the virtual air; stop that one or use another name",
                             names[i]);
    }
    return true;
}

struct air_seat *air_hub_join(struct air_hub *hub, const char *const *names, size_t count,
                              struct error *error)
{
    struct air_seat *seat = calloc(1, sizeof *seat);
    if (!seat) {
        error_set(error, "cannot join the virtual air: out of memory");
        return NULL;
    }
    pthread_mutex_lock(&hub->lock);
    if (ports_free(hub, names, count, error)) {
        for (size_t i = 0; i < count; i++)
            hub->owners[air_find_port(hub->air, names[i])] = seat;
        seat->hub = hub;
        seat->next = hub->seats;
        hub->seats = seat;
        take_part(seat);
    } else {
        free(seat);
        seat = NULL;
    }
    pthread_mutex_unlock(&hub->lock);
    return seat;
}

void air_seat_leave(struct air_seat *seat)
{
    if (!seat)
        return;
    struct air_hub *hub = seat->hub;
    pthread_mutex_lock(&hub->lock);
    if (seat->promise != PAUSED)
        reset_ports(seat, seat->promise);
    for (unsigned port = 0; port < AIR_MAX_PORTS; port++) {
        if (hub->owners[port] == seat)
            hub->owners[port] = NULL;
    }
    struct air_seat **place = &hub->seats;
    while (*place != seat)
        place = &(*place)->next;
    *place = seat->next;
    announce(hub);
    pthread_mutex_unlock(&hub->lock);
    free(seat);
}

int64_t air_seat_start(const struct air_seat *seat)
{
    return seat->start;
}

static void promise(struct air_seat *seat, int64_t air_time)
{
    if (air_time > seat->promise) {
        seat->promise = air_time;
        announce(seat->hub);
    }
}

/* On a refusal, `due_s` is when pacing will allow it, or 0 if another seat is behind. */
static bool grant(struct air_hub *hub, int64_t air_time, double *due_s)
{
    *due_s = 0;
    for (const struct air_seat *seat = hub->seats; seat; seat = seat->next) {
        if (seat->promise < air_time)
            return false;
    }
    if (hub->paced && air_time > hub->granted) {
        const double now_s = radio_clock_s();
        const double rate_hz = air_get_config(hub->air)->rate_hz;
        if (hub->epoch_s == 0)
            hub->epoch_s = now_s;
        hub->epoch_s = fmax(hub->epoch_s, now_s - MAX_ARREARS_S - (double)hub->granted / rate_hz);
        *due_s = hub->epoch_s + (double)air_time / rate_hz;
        if (now_s < *due_s)
            return false;
    }
    hub->granted = MAX(hub->granted, air_time);
    return true;
}

bool air_seat_advance(struct air_seat *seat, int64_t air_time)
{
    struct air_hub *hub = seat->hub;
    double due_s;
    pthread_mutex_lock(&hub->lock);
    if (!seat->interrupted)
        promise(seat, air_time);
    while (!seat->interrupted && !grant(hub, air_time, &due_s)) {
        const struct timespec due = radio_timespec(due_s);
        if (due_s > 0)
            pthread_cond_timedwait(&hub->changed, &hub->lock, &due);
        else
            pthread_cond_wait(&hub->changed, &hub->lock);
    }
    const bool granted = !seat->interrupted;
    pthread_mutex_unlock(&hub->lock);
    return granted;
}

bool air_seat_try_advance(struct air_seat *seat, int64_t air_time)
{
    double due_s;
    pthread_mutex_lock(&seat->hub->lock);
    promise(seat, air_time);
    const bool granted = grant(seat->hub, air_time, &due_s);
    pthread_mutex_unlock(&seat->hub->lock);
    return granted;
}

void air_seat_interrupt(struct air_seat *seat)
{
    pthread_mutex_lock(&seat->hub->lock);
    seat->interrupted = true;
    announce(seat->hub);
    pthread_mutex_unlock(&seat->hub->lock);
}

void air_seat_pause(struct air_seat *seat)
{
    pthread_mutex_lock(&seat->hub->lock);
    if (seat->promise != PAUSED)
        reset_ports(seat, seat->promise);
    promise(seat, PAUSED);
    pthread_mutex_unlock(&seat->hub->lock);
}

void air_seat_resume(struct air_seat *seat)
{
    pthread_mutex_lock(&seat->hub->lock);
    take_part(seat);
    pthread_mutex_unlock(&seat->hub->lock);
}
