/*
 * The serving end of a cell: it transmits the maps that it is handed, and does what they tell that end to do.
 * The base station hands its own server maps as it hands them to relays. Only server_init allocates. The
 * MAC's thread.
 */
#pragma once

#include "mac/core.h"
#include "mac/messages/relay_map.h"
#include "mac/messages/report.h"

enum { NO_PREAMBLE = -1, NO_MEMBER = -1, MAX_RECORDS = 512 };

struct server_identity {
    unsigned id;
    unsigned cell;
    int preamble; /* the index that it sends */
    int member;   /* its place in the member lists of its own cell */
    bool silent;  /* a transparent member follows maps that its parent transmits */
};

struct server {
    struct core *core;
    bool active;
    struct server_identity identity;

    size_t subframe_bytes;
    uint8_t *sections; /* subframe_bytes for each of the coming subframes */
    struct {
        int64_t t;
        size_t bytes;
    } held[AGENDA_SUBFRAMES];

    unsigned first_record, record_count;
    struct record records[MAX_RECORDS]; /* on their way to the base station; the oldest give way */
};

bool server_init(struct server *server, struct core *core);
void server_free(struct server *server);
void server_start(struct server *server, const struct server_identity *identity);
void server_stop(struct server *server);

/* Keeps a relay map's sections until their subframes. */
void server_take(struct server *server, const uint8_t *sections, size_t bytes);
void server_transmit(struct server *server, int64_t t, struct plan *plan);
/* For ACTION_REPORT, ACTION_DIGEST and ACTION_RANGING. */
void server_listen(struct server *server, const struct action *action, struct plan *plan);
void server_heard(struct server *server, const struct action *action, const struct signal *signal,
                  const struct plan *plan);
bool server_next_record(struct server *server, struct record *record);
