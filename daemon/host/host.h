/*
 * Everything that the daemon does on the MAC's thread: it moves packets, answers for keys, takes on new
 * settings, and leaves notes and snapshots for the housekeeping thread. That thread makes every call here
 * but the MAC's callbacks and host_step, which neither allocate nor block. The lab, the traffic and the TUN
 * must outlive the host.
 */
#pragma once

#include <stdatomic.h>

#include "daemon/host/snapshot.h"
#include "daemon/keys/keys.h"
#include "daemon/lab/traffic/traffic.h"
#include "daemon/net/ip.h"
#include "daemon/net/tun.h"

#define HOST_COUNTERS(X)                                                                           \
    X(packets_in, "Packets read from the TUN interface")                                           \
    X(packets_out, "Packets passed to the TUN interface")                                          \
    X(packets_forwarded, "Packets passed from one station to another")                             \
    X(packets_spoofed, "Packets dropped because their station does not hold their source address") \
    X(packets_unroutable, "Packets dropped because no attached station holds their destination")   \
    X(packets_local, "Multicast and link-local packets, which are not carried")                    \
    X(packets_malformed, "Packets dropped because they are neither IPv4 nor IPv6")                 \
    X(packets_overflowed, "Packets lost between the TUN interface and the MAC")                    \
    X(addresses_refused, "Addresses that stations declared and were not given")                    \
    X(evictions, "Sessions ended because their line in the key file changed")                      \
    X(notes_lost, "Log entries lost because housekeeping fell behind")                             \
    X(capture_records_lost, "Records missing from captures because the disk fell behind")

struct host_counters {
#define X(name, help) _Atomic uint64_t name;
    HOST_COUNTERS(X)
#undef X
};

/* Something for the log. */
struct host_note {
    enum { NOTE_ATTACHED, NOTE_DETACHED, NOTE_ADDRESS_REFUSED, NOTE_NOTICE } kind;
    int64_t time_us;
    struct peer_status peer;   /* with a notice, at most a name */
    struct ip_address address; /* the one refused */
    const char *text;          /* static: the reason, or the notice */
};

struct host_setup {
    struct station_config station;
    struct geometry geometry;
    unsigned max_peers;
    struct ip_subnets addresses;
    bool any_subnet;              /* stations may declare addresses outside those subnets */
    struct tun *tun;              /* may be NULL */
    const struct lab_config *lab; /* may be NULL */
    unsigned lab_station;
    struct traffic *traffic; /* if this process simulates the lab's other stations, else NULL */
};

struct host;

/* NULL on failure. */
struct host *host_create(const struct host_setup *setup, struct error *error);
/* Takes NULL. */
void host_destroy(struct host *host);

/* For mac_setup.host and engine_setup.after_step. */
struct mac_host host_callbacks(struct host *host);
bool host_step(void *host, struct station *station, const struct station_step *step);
/* Before the first step, and after the last. */
void host_begin(struct host *host, struct station *station);
void host_end(struct host *host, struct station *station);

/*
 * Has the MAC take on the live settings and the keys, and evict whoever's key is no longer the same. Takes
 * over the keys, even on failure; NULL means that there is no key file.
 */
bool host_configure(struct host *host, const struct network_config *network, struct keys *keys,
                    struct error *error);

/* Gives the oldest note, if any. Call it regularly: it also frees what the MAC's thread is done with. */
bool host_next_note(struct host *host, struct host_note *note);
/* It stays unchanged until the next call. */
const struct snapshot *host_snapshot(struct host *host);
const struct host_counters *host_counters(struct host *host);

/* While this is on, the events that a capture records are kept for host_drain_capture. */
void host_set_capturing(struct host *host, bool on);
void host_drain_capture(struct host *host,
                        void (*take)(void *context, int64_t time_us, const struct mac_event *event),
                        void *context);
