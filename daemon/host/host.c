#include "daemon/host/state.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/capture/capture.h"

enum { NOTE_RING_BYTES = 1 << 19, CAPTURE_RING_BYTES = 1 << 22 };

struct capture_record {
    int64_t time_us;
    struct mac_event event;
    uint8_t data[];
};

struct host *host_create(const struct host_setup *setup, struct error *error)
{
    struct host *host = calloc(1, sizeof *host);
    if (!host) {
        error_set(error, "cannot create station %s: out of memory", setup->station.name);
        return NULL;
    }
    host->setup = *setup;
    host->router.role = setup->station.role;
    host->router.own = setup->addresses;
    host->router.any_subnet = setup->any_subnet;
    host->origin_us = -1;
    if (snapshots_init(&host->snapshots, &setup->geometry, setup->max_peers, error) &&
        ring_init(&host->notes, NOTE_RING_BYTES, error) &&
        ring_init(&host->capture, CAPTURE_RING_BYTES, error))
        return host;
    host_destroy(host);
    return NULL;
}

void host_destroy(struct host *host)
{
    if (!host)
        return;
    host_free_settings(host->settings);
    host_free_settings(host->offered);
    host_free_settings(host->retired);
    snapshots_free(&host->snapshots);
    ring_free(&host->notes);
    ring_free(&host->capture);
    free(host);
}

static void leave_note(struct host *host, struct host_note *note)
{
    note->time_us = host->time_us;
    host->counters.notes_lost += !ring_push(&host->notes, note, sizeof *note);
}

static void note_notice(struct host *host, const struct mac_event *event)
{
    struct host_note note = {.kind = NOTE_NOTICE, .text = event->text};
    if (event->data)
        memcpy(note.peer.name, event->data, NAME_SIZE);
    snapshot_make_safe(note.peer.name);
    leave_note(host, &note);
}

static void keep_for_capture(struct host *host, const struct mac_event *event)
{
    const size_t bytes = event->data ? event->bytes : 0;
    struct capture_record *record = ring_reserve(&host->capture, sizeof *record + bytes);
    if (!record) {
        host->counters.capture_records_lost++;
        return;
    }
    record->time_us = host->time_us;
    record->event = *event;
    if (event->data)
        record->event.data = memcpy(record->data, event->data, bytes);
    ring_commit(&host->capture, sizeof *record + bytes);
}

static void on_event(void *context, const struct mac_event *event)
{
    struct host *host = context;
    if (host->traffic)
        traffic_event(host->traffic, event);
    snapshots_event(&host->snapshots, event);
    if (atomic_load_explicit(&host->capturing, memory_order_relaxed) && capture_wants(event))
        keep_for_capture(host, event);
    if (event->kind == MAC_NOTICE)
        note_notice(host, event);
    if ((event->kind == MAC_ATTACHED || event->kind == MAC_DETACHED) &&
        host->change_count < ARRAY_SIZE(host->changes))
        host->changes[host->change_count++] =
            (struct peer_change){event->kind == MAC_ATTACHED, event->peer, event->text};
}

struct mac_host host_callbacks(struct host *host)
{
    return (struct mac_host){
        .context = host, .deliver = host_deliver, .event = on_event, .find_key = host_find_key};
}

static void follow_change(struct host *host, struct peer_change change)
{
    struct host_note note = {.kind = change.attached ? NOTE_ATTACHED : NOTE_DETACHED, .text = change.reason};
    snapshot_peer(host->mac, change.peer, &note.peer);
    leave_note(host, &note);
    router_release(&host->router, change.peer);
    if (!change.attached || host->setup.station.role != ROLE_BASE)
        return;
    note.kind = NOTE_ADDRESS_REFUSED;
    for (unsigned i = 0; i < note.peer.addresses.count; i++) {
        note.address = note.peer.addresses.addresses[i];
        note.text = keys_forbid(&host->settings->keys, note.peer.name, &note.address);
        if (!note.text)
            note.text = router_claim(&host->router, change.peer, &note.address);
        if (note.text) {
            host->counters.addresses_refused++;
            leave_note(host, &note);
        }
    }
    /* Its key may have gone while it was entering. */
    host_check_key(host, change.peer, host->settings);
}

static bool lab_restarts_now(struct host *host)
{
    const struct lab_config *lab = host->setup.lab;
    const int64_t frame = (host->origin_us + host->time_us) / FRAME_US;
    bool restart = false;
    for (; lab && host->next_lab_event < lab->event_count; host->next_lab_event++) {
        const struct lab_event *event = &lab->events[host->next_lab_event];
        if (event->frame > frame)
            break;
        /* A station that joins late has no restarts to make up for. */
        restart |= event->kind == LAB_RESTART && event->station == host->setup.lab_station &&
                   event->frame > host->origin_us / FRAME_US;
    }
    return restart;
}

bool host_step(void *host, struct station *station, const struct station_step *step)
{
    struct host *self = host;
    const int64_t now_us = (int64_t)((double)station_needs(station) * 1e6 / self->setup.geometry.rate_hz);
    if (self->origin_us < 0)
        self->origin_us = now_us;
    self->time_us = now_us - self->origin_us;

    host_adopt_settings(self);
    for (unsigned i = 0; i < self->change_count; i++)
        follow_change(self, self->changes[i]);
    self->change_count = 0;
    host_move_packets(self);
    snapshots_step(&self->snapshots, station, step, self->time_us);
    return lab_restarts_now(self);
}

void host_begin(struct host *host, struct station *station)
{
    host->mac = station_mac(station);
    if (host->setup.traffic)
        host->traffic = traffic_join(host->setup.traffic, host->setup.lab_station, host->mac);
    snapshots_take(&host->snapshots, station, 0);
}

void host_end(struct host *host, struct station *station)
{
    snapshots_take(&host->snapshots, station, host->time_us);
}

bool host_next_note(struct host *host, struct host_note *note)
{
    host_free_settings(atomic_exchange(&host->retired, NULL));
    const struct host_note *oldest = ring_peek(&host->notes, NULL);
    if (!oldest)
        return false;
    *note = *oldest;
    ring_release(&host->notes);
    return true;
}

const struct snapshot *host_snapshot(struct host *host)
{
    return latest_read(&host->snapshots.latest);
}

const struct host_counters *host_counters(struct host *host)
{
    if (host->setup.tun)
        host->counters.packets_overflowed = tun_drops(host->setup.tun);
    return &host->counters;
}

void host_set_capturing(struct host *host, bool on)
{
    host->capturing = on;
}

void host_drain_capture(struct host *host,
                        void (*take)(void *context, int64_t time_us, const struct mac_event *event),
                        void *context)
{
    /* One ring's worth at most, so that a slow disk cannot hold the caller for good. */
    size_t drained = 0;
    size_t bytes;
    const struct capture_record *record;
    for (; drained < CAPTURE_RING_BYTES && (record = ring_peek(&host->capture, &bytes)); drained += bytes) {
        take(context, record->time_us, &record->event);
        ring_release(&host->capture);
    }
}
