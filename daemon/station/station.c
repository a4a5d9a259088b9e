#include "daemon/station/station.h"

#include <stdlib.h>

#include "base/util.h"

struct station {
    struct geometry geometry;
    enum role role;
    struct mac *mac;
    struct phy *phy;
    struct sample_ring rings[MAX_CARRIERS][MAX_ANTENNAS];
    bool started, searching;
    int64_t t; /* the next subframe to receive */
    int64_t needs, horizon;
    struct plan heard, sent;
};

/* Splits a step's CPU time among its stages. `watch` may be NULL. */
static void charge(struct stopwatch *watch, int64_t *stage_ns)
{
    if (watch)
        *stage_ns += stopwatch_lap_ns(watch);
}

/* Whether the station has the upper end of a link on that carrier in one direction, or the lower in the
 * other. */
static bool uses(const struct station *station, unsigned carrier, enum direction as_parent)
{
    const enum direction as_child = as_parent == DL ? UL : DL;
    return (station->role != ROLE_MOBILE && carrier == geometry_carrier(&station->geometry, as_parent)) ||
           (station->role != ROLE_BASE && carrier == geometry_carrier(&station->geometry, as_child));
}

bool station_receives(const struct station *station, unsigned carrier)
{
    return uses(station, carrier, UL);
}

bool station_transmits(const struct station *station, unsigned carrier)
{
    return uses(station, carrier, DL);
}

static bool build(struct station *station, const struct station_setup *setup, struct error *error)
{
    station->role = setup->mac.station.role;
    if (!geometry_init(&station->geometry, &setup->mac.network.cell, error))
        return false;
    station->mac = mac_create(&setup->mac, error);
    if (!station->mac)
        return false;

    struct phy_config config = {
        .geometry = station->geometry,
        .role = station->role,
        .soft_buffers = mac_soft_buffers(station->mac),
        .executor = setup->executor,
    };
    const size_t capacity =
        (size_t)(phy_ring_frames(station->role) + setup->ring_frames) * station->geometry.frame_samples;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (!station_receives(station, carrier))
            continue;
        for (unsigned antenna = 0; antenna < station->geometry.antennas; antenna++) {
            if (!sample_ring_init(&station->rings[carrier][antenna], capacity, error))
                return false;
        }
        config.rings[carrier] = station->rings[carrier];
    }
    station->phy = phy_create(&config, error);
    return station->phy;
}

struct station *station_create(const struct station_setup *setup, struct error *error)
{
    struct station *station = calloc(1, sizeof *station);
    if (!station) {
        error_set(error, "cannot create station %s: out of memory", setup->mac.station.name);
        return NULL;
    }
    if (build(station, setup, error))
        return station;
    station_destroy(station);
    return NULL;
}

void station_destroy(struct station *station)
{
    if (!station)
        return;
    if (station->phy)
        phy_destroy(station->phy);
    if (station->mac)
        mac_destroy(station->mac);
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++)
            sample_ring_free(&station->rings[carrier][antenna]);
    }
    free(station);
}

/* A base station in TDD is silent through the UL. */
static int64_t next_to_send(const struct station *station, int64_t t)
{
    while (station->role == ROLE_BASE && !geometry_carries(&station->geometry, t, DL))
        t++;
    return t;
}

/* Works out what the next step needs, and promises what it will not send before. */
static void look_ahead(struct station *station)
{
    const unsigned lead = mac_lead(station->mac);
    int64_t earliest;
    if (station->searching) {
        /* Should the search succeed, a subframe must be heard and Tproc pass before anything is sent. */
        station->needs = phy_search_needs(station->phy);
        earliest = station->needs + (int64_t)(lead - 1) * station->geometry.start[1];
    } else {
        station->needs = phy_receive_needs(station->phy, station->t);
        earliest = phy_transmit_begins(station->phy, next_to_send(station, station->t + lead));
    }
    station->horizon = MAX(station->horizon, MAX(earliest, station->needs));
}

static void begin_search(struct station *station, int64_t time)
{
    station->searching = true;
    phy_reset(station->phy, time);
}

void station_start(struct station *station, int64_t time)
{
    if (station->started)
        mac_restart(station->mac);
    station->started = true;
    if (station->role == ROLE_BASE) {
        /* Frames count from device time 0, which keeps them on the PPS edge that set the device's clock. */
        phy_reset(station->phy, 0);
        station->t = DIV_CEIL(time, (int64_t)station->geometry.frame_samples) * station->geometry.subframes;
    } else {
        begin_search(station, time);
    }
    look_ahead(station);
}

static void search(struct station *station, bool samples_lost)
{
    /* The frame's number is arbitrary, as long as it lies after all that the MAC has planned. */
    const int64_t frame = geometry_frame(&station->geometry, station->t + mac_lead(station->mac)) + 1;
    struct phy_lock lock;
    if (samples_lost) {
        begin_search(station, station->needs);
    } else if (phy_search(station->phy, mac_link(station->mac)->cell, frame, &lock)) {
        station->searching = false;
        station->t = frame * station->geometry.subframes;
        mac_found_cell(station->mac, lock.cell);
    }
}

static void lose_results(struct plan *plan, unsigned first)
{
    for (unsigned i = first; i < plan->count; i++)
        plan->signals[i].result = (struct signal_result){0};
    plan->ranging_hits = 0;
}

static void receive(struct station *station, struct station_options options, struct station_step *step)
{
    struct plan *plan = &station->heard;
    mac_listen(station->mac, station->t, plan);
    for (unsigned first = 0, next; first < plan->count; first = next) {
        next = plan->count;
        charge(options.watch, &step->schedule_cpu_ns);
        if (options.samples_lost)
            lose_results(plan, first);
        else
            phy_receive(station->phy, plan, first);
        charge(options.watch, &step->receive_cpu_ns);
        mac_heard(station->mac, plan, first);
    }
}

/* The radio was promised nothing before the horizon, even if the parent's timing has moved since. */
static void trim(struct tx_span *span, int64_t horizon)
{
    if (span->count == 0 || span->time >= horizon)
        return;
    const size_t early = MIN(span->count, (size_t)(horizon - span->time));
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        if (span->samples[antenna])
            span->samples[antenna] += early;
    }
    span->time += (int64_t)early;
    span->count -= early;
}

static void render(struct station *station, bool skip, struct tx_span spans[MAX_CARRIERS])
{
    /* The PHY must see every subframe, so one that is skipped goes to it empty. */
    const unsigned count = station->sent.count;
    station->sent.count = skip ? 0 : count;
    phy_transmit(station->phy, &station->sent, spans);
    station->sent.count = count;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (skip)
            spans[carrier].count = 0;
        trim(&spans[carrier], station->horizon);
    }
}

static void exchange(struct station *station, struct station_options options, struct station_step *step)
{
    step->t = station->t;
    step->heard = &station->heard;
    step->sent = &station->sent;
    receive(station, options, step);
    mac_transmit(station->mac, station->t + mac_lead(station->mac), &station->sent);
    charge(options.watch, &step->schedule_cpu_ns);
    station->t++;

    if (station->role != ROLE_BASE) {
        const struct link_control *link = mac_link(station->mac);
        if (link->search) {
            begin_search(station, station->needs);
            return;
        }
        phy_set_uplink(station->phy, link->advance_samples, link->ul_power_db);
        phy_keep_parent_time(station->phy, link->parent_time);
    }
    render(station, options.skip_render, step->spans);
    charge(options.watch, &step->transmit_cpu_ns);
}

void station_step(struct station *station, struct station_options options, struct station_step *step)
{
    *step = (struct station_step){.searching = station->searching};
    if (station->searching) {
        search(station, options.samples_lost);
        charge(options.watch, &step->receive_cpu_ns);
    } else {
        exchange(station, options, step);
    }
    look_ahead(station);
}

const struct sample_ring *station_rings(const struct station *station, unsigned carrier)
{
    return station->rings[carrier];
}

int64_t station_needs(const struct station *station)
{
    return station->needs;
}

/* A base station's first step from t on that hears or sends. */
static int64_t next_urgent(const struct station *station, int64_t t)
{
    while (!geometry_carries(&station->geometry, t, UL) &&
           !geometry_carries(&station->geometry, t + mac_lead(station->mac), DL))
        t++;
    return t;
}

struct station_wakes station_wakes(const struct station *station)
{
    if (station->role != ROLE_BASE)
        return (struct station_wakes){station->needs, 0};
    const int64_t t = next_urgent(station, station->t);
    return (struct station_wakes){phy_receive_needs(station->phy, t),
                                  phy_receive_needs(station->phy, next_urgent(station, t + 1))};
}

int64_t station_horizon(const struct station *station)
{
    return station->horizon;
}

struct mac *station_mac(const struct station *station)
{
    return station->mac;
}

struct phy *station_phy(const struct station *station)
{
    return station->phy;
}
