/*
 * A relay or mobile as its parent's subscriber. subscriber.c is its day-to-day work: reading maps, and
 * sending what they ask for. membership.c is how it enters the network, and notices that it has fallen out.
 * Only subscriber_init allocates. The MAC's thread.
 */
#pragma once

#include "mac/link/connection.h"
#include "mac/network/quality.h"
#include "mac/roles/server.h"
#include "mac/roles/survey.h"
#include "mac/roles/terminal.h"

enum subscriber_state {
    SUBSCRIBER_SEARCHING,
    SUBSCRIBER_SYNCHRONISING, /* waits for a superframe header */
    SUBSCRIBER_RANGING,
    SUBSCRIBER_REGISTERING, /* has an id, and waits for the reply to its request */
    SUBSCRIBER_CONFIRMING,  /* has keys, and waits for the first sealed PDU */
    SUBSCRIBER_ATTACHED,
};

/* A broadcast that is being received. */
struct incoming_map {
    struct map_header header;
    unsigned good_blocks;
    uint8_t header_bytes[HEADER_BYTES], sfh[SFH_BYTES], body[MAX_MAP_BYTES];
};

/* Adds one part of that cell's broadcast to the plan. Parts after the header need `header` filled in. */
void incoming_map_listen(struct incoming_map *incoming, struct core *core, unsigned cell, unsigned part,
                         struct plan *plan);

/* All that starts afresh with each search. */
struct stay {
    enum subscriber_state state;
    int64_t frames;          /* since the cell was found */
    int64_t deadline;        /* in those frames: it searches again unless it hears of its parent by then */
    int64_t time_offset;     /* from its own count of subframes to the base station's */
    unsigned cell, map_cell; /* of its parent's preamble, and of its maps */
    struct sfh sfh;
    unsigned mistimed_headers; /* in a row */
    struct terminal_identity identity;
    struct survey survey;

    bool ranged;
    uint8_t code, superframe;
    int64_t answer_by;

    struct entry_request request;
    struct entry_reply reply;
    int64_t next_entry_pdu, entry_deadline; /* frames */
    struct session session;

    unsigned awake; /* see struct ie */
    int64_t awake_until;
    uint32_t quiet_cells_told;
    bool quiet_cells_due;
};

struct subscriber {
    struct core *core;
    struct server *server; /* NULL in a mobile */
    struct link_control link;
    struct connection connection;
    struct stay stay;
    unsigned backoff, backoff_window;     /* superframes */
    struct link_status links[DIRECTIONS]; /* to its parent, as this end sees it */
    struct mcs mcs[DIRECTIONS];
    struct incoming_map incoming[2]; /* of its own cell, and of its group's parent */
};

bool subscriber_init(struct subscriber *subscriber, struct core *core, struct server *server);
void subscriber_free(struct subscriber *subscriber);

/* Adds what it listens for unasked. `sending` says that it is transmitting on the DL carrier just then. */
void subscriber_listen(struct subscriber *subscriber, bool sending, struct plan *plan);
void subscriber_listen_relay_map(struct subscriber *subscriber, const struct action *action,
                                 struct plan *plan);
/* For ACTION_REFERENCE, ACTION_MAP_PART and ACTION_RELAY_MAP. */
void subscriber_heard(struct subscriber *subscriber, const struct action *action, const struct signal *signal,
                      struct plan *plan);
/* For ACTION_REPORT, ACTION_DIGEST and ACTION_RANGING. */
void subscriber_send(struct subscriber *subscriber, const struct action *action, struct plan *plan);
/* Counts a burst to or from its parent that starts in subframe t. */
void subscriber_count_burst(struct subscriber *subscriber, const struct ie *ie, int64_t t, bool failed);
void subscriber_status(const struct subscriber *subscriber, struct peer_status *status);

/* membership.c */

/* Forgets everything and searches again. */
void membership_leave(struct subscriber *subscriber, const char *reason);
void membership_found_cell(struct subscriber *subscriber, unsigned cell);
void membership_next_frame(struct subscriber *subscriber);
void membership_take_sfh(struct subscriber *subscriber, const struct sfh *sfh);
/* For the IEs that keep a station in the network: ranging responses and polls. */
void membership_take_ie(struct subscriber *subscriber, const struct ie *ie);
size_t membership_backlog(const struct subscriber *subscriber);
/* The PDU of an UL burst that is first sent in subframe t. */
void membership_write_pdu(struct subscriber *subscriber, struct stored *entry, int64_t t);
void membership_read_pdu(struct subscriber *subscriber, const struct stored *entry);
const char *membership_state_name(const struct subscriber *subscriber);
