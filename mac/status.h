/* What a MAC tells of itself: events as they happen, counters and snapshots. Plain values. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "mac/config.h"

enum { MAX_ADDRESSES = 4 };

struct ip_address {
    uint8_t version; /* 4 or 6 */
    uint8_t bytes[16];
};

struct address_list {
    unsigned count;
    struct ip_address addresses[MAX_ADDRESSES];
};

#define MAC_COUNTERS(X)                                                                               \
    X(entries, "Network entries completed")                                                           \
    X(entries_refused, "Entries refused for an unknown name, a taken preamble index or a full table") \
    X(entries_failed, "Entries that ended without proof of the key")                                  \
    X(false_base_replies, "Entry replies that did not prove the key")                                 \
    X(parents_lost, "Times that this station lost its parent")                                        \
    X(stations_lost, "Stations that stopped answering")                                               \
    X(pdus_forged, "PDUs that failed authentication")                                                 \
    X(pdus_replayed, "PDUs that had been received before")                                            \
    X(messages_malformed, "Maps, reports and PDUs that passed their check but made no sense")         \
    X(packets_sent, "Packets taken into a queue")                                                     \
    X(packets_delivered, "Packets handed to the host")                                                \
    X(packets_refused, "Packets refused for a full queue or an absent station")                       \
    X(packets_abandoned, "Queued packets given up on")                                                \
    X(arq_resent_bytes, "Bytes that ARQ sent again")                                                  \
    X(harq_abandoned, "Bursts that used up their retransmissions or their time")                      \
    X(ul_synchronous_retransmissions, "UL retransmissions ordered by a NAK alone")                    \
    X(ul_granted_retransmissions, "UL retransmissions ordered by a grant")                            \
    X(ack_channels, "ACK channels allocated for single bursts")                                       \
    X(aggregated_channels, "Aggregated HARQ channels allocated for tunnels")                          \
    X(tunnel_mpdus, "MPDUs sent in tunnels")                                                          \
    X(tunnel_mpdus_blanked, "Tunnel MPDUs rescheduled though delivered")                              \
    X(tunnel_mpdus_dropped, "Tunnel MPDUs not rescheduled though undelivered")                        \
    X(designated_changes, "Times that a group got a new designated member")                           \
    X(zone_changes, "Times that the access and relay zones were resized")                             \
    X(subframes, "Subframes passed while attached")                                                   \
    X(subframes_awake, "Those in which this station listened or sent")                                \
    X(maps_unsent, "A-MAPs that were planned, and then found no room")                                \
    X(signals_shed, "Signals left out because a subframe's plan was full")

struct mac_counters {
#define X(name, help) uint64_t name;
    MAC_COUNTERS(X)
#undef X
};

/* One direction of the link between a station and its parent, as the base station knows it. */
struct link_status {
    uint64_t transmissions; /* bursts, retransmissions included */
    uint64_t retransmissions;
    uint64_t failures; /* rounds of HARQ that ended on this link */
    float snr_db;
    char mcs[16]; /* of the latest burst, as in "64qam-5/6"; empty before the first */
    unsigned streams;
};

/* A station that a base station has met, or the base station as a relay or mobile sees it. */
struct peer_status {
    char name[NAME_SIZE];
    char parent[NAME_SIZE]; /* a station or a group */
    enum role role;
    bool attached;
    unsigned id;    /* on the air */
    unsigned links; /* between it and the base station */
    int advance_samples;
    float ul_power_db;
    struct address_list addresses; /* as the station declared them */
    struct link_status link[DIRECTIONS];
    uint64_t sent_bytes, delivered_bytes; /* packets to it, and from it */
    uint64_t packets_dropped;             /* to it: refused or given up on */
    uint64_t packets_held;                /* to it: queued or not yet acknowledged */
    size_t queued_bytes;
};

struct mac_status {
    bool attached;     /* always, for a base station */
    const char *state; /* a static string: "searching", "ranging", "attached", ... */
    unsigned peers;
    unsigned dl_access_subframes, ul_access_subframes; /* 0 without relays */
    unsigned harq_processes;                           /* under way, as the base station knows them */
    unsigned soft_buffers;                             /* in use */
    struct mac_counters counters;
};

enum mac_event_kind {
    MAC_ATTACHED, /* a peer did */
    MAC_DETACHED,
    MAC_NOTICE, /* something for an operator, in `text`; any `data` is the name that a refused station gave */
    /* HARQ as this station sends it: an assignment or grant in a map, a burst, and feedback on a burst. */
    MAC_GRANT_SENT,
    MAC_BURST_SENT,
    MAC_FEEDBACK_SENT,
    MAC_AGGREGATED_SENT, /* channel `attempt` of tunnel `tag`; `value` has a bit for each failed MPDU */
    MAC_BURST_RECEIVED,  /* `value` is 0 if it decoded */
    MAC_MAP_SENT,        /* `data` is the packed A-MAP */
    MAC_PACKET_DROPPED,  /* the packet numbered `packet` was given up on; it may yet have arrived */
    MAC_PACKET_SENT,     /* part of the packet numbered `packet` went into burst `tag` */
    MAC_MPDU_TUNNELLED,  /* burst `tag` went into the tunnel whose tag is `value` */
};

struct mac_event {
    enum mac_event_kind kind;
    int64_t t;                /* the base station's count of subframes; elsewhere equal to it modulo 2^16 */
    unsigned peer;            /* attached, detached, packet sent */
    const char *text;         /* static: why a peer detached, or the notice */
    enum direction direction; /* of the burst */
    unsigned station;         /* the id of the link's lower end */
    unsigned tag;             /* the burst's number, the same on every link of its path */
    unsigned attempt;         /* 0 for a link's first transmission */
    unsigned value;           /* feedback: 0 for ACK, else the NAK code */
    struct allocation allocation;
    uint64_t packet;     /* counts a peer's queued packets from 0 */
    const uint8_t *data; /* a map, or a burst's payload; valid during the call */
    size_t bytes;
};
