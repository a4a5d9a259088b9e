/* Tells the log and systemd how the station is doing. */
#include "daemon/service/daemon.h"

#include <inttypes.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/util.h"
#include "daemon/log/log.h"

#define SECOND_NS INT64_C(1000000000)
#define SLOW_HOST "see `mrbsctl deadlines`, and check the CPU governor"

enum { TROUBLE_PERIOD_S = 10, ADVICE_PERIOD_S = 600 };

/* Counters that an operator should hear of when they rise. */
static const struct trouble {
    const char *counter, *what, *remedy;
    bool needs_clock; /* it does no harm in lockstep */
} troubles[] = {
    {"deadlines_missed", "subframes too late to send", SLOW_HOST " and harq.tproc", true},
    {"load_reductions", "cuts in decoder iterations or grants", "use a narrower cell or more cores", true},
    {"clock_restarts", "fresh starts after a long break in device time", "check the radio's link", false},
    {"rx_overflows", "receive overflows", SLOW_HOST, false},
    {"rx_time_jumps", "jumps in device time", "check the radio's time source", false},
    {"rx_restarts", "restarts of a stalled receive stream", "check the radio's link and power", false},
    {"rx_clipped", "clipped samples", "lower radio.rx_gain_db, or add attenuation", false},
    {"tx_late", "spans that the radio refused as late", "raise harq.tproc, or lower radio.lead_us", false},
    {"tx_device_late", "packets that reached the device late", "raise radio.lead_us", false},
    {"tx_underflows", "transmit underflows", "raise radio.lead_us", false},
    {"tx_unlocked", "spans kept back for want of a reference lock", "check the 10 MHz reference", false},
    {"entries_failed", "entries without the right key", "compare the key files", false},
    {"false_base_replies", "replies from a base station without this station's key", "compare the key files",
     false},
    {"pdus_forged", "PDUs that failed authentication", "someone may be imitating a station", false},
    {"packets_spoofed", "packets from a source that is not their station's", "check its net.addresses",
     false},
    {"capture_records_lost", "records missing from the capture", "capture to a faster disk", false},
};
_Static_assert(ARRAY_SIZE(troubles) == DAEMON_TROUBLES, "each trouble has a place in struct daemon");

static void log_attached(const struct daemon *daemon, const struct host_note *note)
{
    const struct station_config *own = &daemon->setup.config.station;
    const double time_s = (double)note->time_us / 1e6;
    if (own->role == ROLE_BASE)
        log_write(EVENT_attached, note->peer.name, "%s attached through %s at %.2f s", note->peer.name,
                  note->peer.parent, time_s);
    else
        log_write(EVENT_attached, note->peer.name, "%s attached at %.2f s", own->name, time_s);
}

void daemon_log_notes(struct daemon *daemon)
{
    const struct station_config *own = &daemon->setup.config.station;
    struct host_note note;
    while (host_next_note(daemon->host, &note)) {
        const char *peer = note.peer.name;
        const char *text = note.text ? note.text : "no reason was given";
        if (note.kind == NOTE_ATTACHED)
            log_attached(daemon, &note);
        else if (note.kind == NOTE_DETACHED)
            log_write(EVENT_detached, peer, "%s detached at %.2f s: %s",
                      own->role == ROLE_BASE ? peer : own->name, (double)note.time_us / 1e6, text);
        else if (note.kind == NOTE_ADDRESS_REFUSED)
            log_write(EVENT_address_refused, peer,
                      "%s is refused the address %s: %s; change its net.addresses", peer,
                      ip_format(&note.address).text, text);
        else if (peer[0])
            log_write(EVENT_notice, peer, "%s: %s", peer, text);
        else
            log_write(EVENT_notice, NULL, "%s", text);
    }
}

static void log_counter(struct daemon *daemon, const struct monitor_counter *counter, int64_t now_ns)
{
    for (size_t i = 0; i < ARRAY_SIZE(troubles); i++) {
        if (counter->value == daemon->troubles[i].count || now_ns < daemon->troubles[i].due_ns ||
            strcmp(counter->name, troubles[i].counter) != 0 ||
            (troubles[i].needs_clock && radio_is_lockstep(daemon->radio)))
            continue;
        log_write(EVENT_trouble, NULL, "%s: %" PRIu64 " more, %" PRIu64 " in all; %s", troubles[i].what,
                  counter->value - daemon->troubles[i].count, counter->value, troubles[i].remedy);
        daemon->troubles[i].count = counter->value;
        daemon->troubles[i].due_ns = now_ns + TROUBLE_PERIOD_S * SECOND_NS;
    }
}

void daemon_log_troubles(struct daemon *daemon, int64_t now_ns)
{
    const struct monitor *monitor = &daemon->monitor;
    struct monitor_counter counter;
    for (size_t i = 0; monitor_counter(monitor, i, &counter); i++)
        log_counter(daemon, &counter, now_ns);

    struct error advice;
    if (now_ns >= daemon->advice_due_ns && !engine_tproc_suffices(daemon->engine, &advice)) {
        log_write(EVENT_trouble, NULL, "%s", advice.message);
        daemon->advice_due_ns = now_ns + ADVICE_PERIOD_S * SECOND_NS;
    }
    if (monitor->stalled && !daemon->stall_logged)
        log_write(EVENT_stalled, NULL, "no frame has passed for a second; %s",
                  radio_is_lockstep(daemon->radio) ? "the virtual air is waiting for another of its stations"
                                                   : "check the radio's link and power");
    if (!monitor->stalled && daemon->stall_logged)
        log_write(EVENT_resumed, NULL, "frames are passing again");
    daemon->stall_logged = monitor->stalled;
}

static void notify_status(const struct daemon *daemon)
{
    const struct monitor *monitor = &daemon->monitor;
    unsigned attached = 0;
    double rate_bps[DIRECTIONS] = {0};
    for (unsigned peer = 0; peer < monitor->snapshot->mac.peers; peer++) {
        attached += monitor->snapshot->peers[peer].attached;
        rate_bps[DL] += monitor_rate_bps(monitor, peer, DL);
        rate_bps[UL] += monitor_rate_bps(monitor, peer, UL);
    }
    char peers[32] = "";
    if (monitor->config->station.role == ROLE_BASE)
        snprintf(peers, sizeof peers, ", %u attached", attached);
    sd_notifyf(0, "STATUS=%s%s, DL %.1f Mbit/s, UL %.1f Mbit/s, %" PRIu64 " deadlines missed", daemon->state,
               peers, rate_bps[DL] / 1e6, rate_bps[UL] / 1e6,
               (uint64_t)engine_stats(daemon->engine)->deadlines_missed);
}

void daemon_notify(struct daemon *daemon, int64_t now_ns)
{
    const char *state = monitor_state(&daemon->monitor);
    const bool changed = !daemon->state || strcmp(state, daemon->state) != 0;
    daemon->state = state;
    if (changed)
        log_write(EVENT_state, NULL, "now %s", state);
    if (changed || now_ns >= daemon->status_due_ns) {
        notify_status(daemon);
        daemon->status_due_ns = now_ns + SECOND_NS;
    }
    if (daemon->monitor.frames == daemon->fed_frames)
        return;
    daemon->fed_frames = daemon->monitor.frames;
    if (!daemon->ready)
        sd_notify(0, "READY=1");
    daemon->ready = true;
    if (sd_watchdog_enabled(0, NULL) > 0)
        sd_notify(0, "WATCHDOG=1");
}
