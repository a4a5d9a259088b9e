/*
 * The base station's picture of the network: a tree of cells, the nodes in them, and the peers that outlive
 * their nodes. Everything in it was learnt over the air. Only network_init allocates. The MAC's thread.
 *
 * A site is a station that serves a cell: a bit in a mask, of which the base station has the lowest.
 */
#pragma once

#include <sys/queue.h>

#include "mac/link/connection.h"
#include "mac/messages/report.h"
#include "mac/network/live_set.h"
#include "mac/network/quality.h"

#define BASE_SITE UINT64_C(1)
#define ALL_SITES UINT64_MAX

enum {
    GRANT_HISTORY = 128,
    GROUP_SERVERS = MAX_GROUP_MEMBERS + 1,
    MEMBER_BITS = (1 << MAX_GROUP_MEMBERS) - 1
};

enum node_state { NODE_FREE, NODE_GROUP_ID, NODE_ENTERING, NODE_ATTACHED };

/* How a group's members, and its parent, hear one mobile. */
struct member_view {
    float snr_db[GROUP_SERVERS];
    int64_t reported_at[GROUP_SERVERS]; /* 0: never */
    uint8_t silences[GROUP_SERVERS];    /* in a row */
    uint16_t serving, hearing;          /* member lists */
    unsigned designated;
    bool has_designated;
};

/* What a station has asked to send, less what it has been granted since. */
struct ul_demand {
    size_t bytes;
    int64_t reported_at;
    unsigned next_grant;
    struct {
        int64_t t;
        size_t bytes;
    } grants[GRANT_HISTORY];
};

/* A station for as long as it holds an id on the air. */
struct node {
    uint16_t id;
    enum node_state state;
    struct cell *cell; /* the one that serves it */
    TAILQ_ENTRY(node) in_cell;
    struct peer *peer; /* once attached */
    int64_t deadline;

    uint16_t ranging_subject;
    int64_t ranged_at;
    bool response_due, requested, reply_due;
    bool hopeless; /* its request did not get through */
    struct entry_request request;
    struct entry_reply reply;
    struct session session;

    /* A relay's. */
    struct cell *own;
    uint64_t site;
    int64_t serves_from; /* 0 until the zones have room for it; then its link keeps to the relay zone */
    int64_t digest_due;
    unsigned digest_records, digest_peak;

    struct quality quality;
    int advance_samples;
    float lateness_samples;
    int64_t settled_at; /* its reports from then on show the latest advance and power */
    int64_t poll_due;
    unsigned poll_frames;
    unsigned extra_tproc; /* beyond the cell's; the most that there can be, until it has said */
    unsigned sleep_rank;  /* among the power-saving mobiles of its cell */

    uint32_t quiet_cells;
    int64_t surveyed_at;
    bool survey_due;
    bool survey_doubted; /* a burst of its has been lost since, and may have held a newer one */
    uint64_t hears;      /* sites that it may hear, and that may hear it */
    struct member_view members;

    struct ul_demand demand;
    LIST_HEAD(, job) ul_jobs;
    unsigned jobs[DIRECTIONS];
    float rate[DIRECTIONS], average[DIRECTIONS];
    int64_t blocked_until[DIRECTIONS];
    int64_t idle_at; /* when it last had nothing to receive */
};

struct cell {
    bool exists;
    unsigned index, depth;
    struct cell *parent;
    struct node *relay; /* NULL for the base station's cell and for a group's */
    const struct relay_group *group;
    struct node *members[MAX_GROUP_MEMBERS];
    uint16_t group_id;
    uint8_t epoch;
    int64_t since;        /* its first subframe; 0 until that is settled */
    uint64_t sites;       /* of its relay or members */
    uint64_t audience[2]; /* the sites that its mobiles hear, and its relays */
    TAILQ_HEAD(, node) nodes;
    unsigned node_count, entering;
};

struct peer {
    char name[NAME_SIZE], parent[NAME_SIZE];
    enum role role;
    unsigned links;
    struct node *node; /* NULL while it is away */
    struct address_list addresses;
    struct link_status link[DIRECTIONS];
    struct mcs mcs[DIRECTIONS];
    struct connection connection;
};

struct network {
    struct core *core;
    struct node nodes[MAX_STATIONS + 1]; /* by id; 0 is the base station's */
    struct cell cells[MAX_CELLS];
    struct live_set live_nodes;
    unsigned next_id, node_count;
    uint16_t group_ids[MAX_GROUPS];
    uint64_t sites;
    /* With so many cells that control cannot be kept clear of them all, it avoids only those known to be
     * near. */
    bool crowded;
    struct peer *peers;
    unsigned peer_count;

    void *context;
    void (*removing)(void *context, struct node *node);
};

bool network_init(struct network *network, struct core *core);
void network_free(struct network *network);
/* Forgets every node, and starts the base station's cell afresh. */
void network_reset(struct network *network);
void network_next_frame(struct network *network);

/* The entering or attached node after that one, or after NULL the first. Any may be removed on the way. */
struct node *network_next_node(struct network *network, const struct node *node);
/* NULL if there is no id left. */
struct node *network_add_node(struct network *network, struct cell *cell);
/* The id that addresses all of a group, or 0 if there is none left. */
uint16_t network_group_id(struct network *network, const struct relay_group *group);
/* Makes a relay the server of its cell, or one of them. False if there is no site left. */
bool network_add_relay(struct network *network, struct node *node, const struct relay_group *group);
/* Removes all that is behind it too. */
void network_remove(struct network *network, struct node *node, const char *reason);
/* Ends the peer's session, and any entry under its name. */
void network_evict(struct network *network, const struct peer *peer);

/* All cells, starting elsewhere each frame so that none is always last. Returns how many. */
unsigned network_cells_in_turn(struct network *network, int64_t frame, struct cell *cells[MAX_CELLS]);
struct peer *network_find_peer(const struct network *network, const char *name);
void network_peer_status(const struct peer *peer, struct peer_status *status);

/* A group's parent serves its cell too, unless the group has a preamble of its own. */
bool cell_has_parent_server(const struct cell *cell);
uint64_t cell_server_sites(const struct cell *cell);
/* The sites in a member list. */
uint64_t cell_member_sites(const struct cell *cell, unsigned members);

static inline bool cell_active(const struct cell *cell, int64_t t)
{
    return cell->exists && (cell->index == 0 || (cell->since && t >= cell->since));
}

static inline unsigned node_links(const struct node *node)
{
    return node->cell->depth + 1;
}

/* The station at the lower end of the link into the node's cell: for a group, its designated member. */
struct node *node_above(const struct node *node);

/* A request from which the bursts of subframe `unseen` and later were not yet taken off. */
void demand_report(struct ul_demand *demand, size_t bytes, int64_t unseen);
void demand_grant(struct ul_demand *demand, size_t bytes, int64_t t);
