#include "mac/network/network.h"

#include <openssl/crypto.h>
#include <stdio.h>

#include "mac/network/hearing.h"

enum { EPOCHS = 128, PRUS_A_CELL = 8 };

bool network_init(struct network *network, struct core *core)
{
    network->core = core;
    network->peers = calloc(MAX(core->setup.max_peers, 1U), sizeof *network->peers);
    for (unsigned i = 0; network->peers && i < core->setup.max_peers; i++)
        if (!connection_init(&network->peers[i].connection, core, i))
            return false;
    return network->peers != NULL;
}

void network_free(struct network *network)
{
    for (unsigned i = 0; network->peers && i < network->core->setup.max_peers; i++)
        connection_free(&network->peers[i].connection);
    free(network->peers);
    OPENSSL_cleanse(network->nodes, sizeof network->nodes);
}

static void start_cell(struct network *network, unsigned index, struct cell *parent)
{
    struct cell *cell = &network->cells[index];
    const unsigned epoch = cell->epoch + 1 + rng_below(&network->core->rng, EPOCHS - 1);
    *cell = (struct cell){
        .exists = true,
        .index = index,
        .depth = parent ? parent->depth + 1 : 0,
        .parent = parent,
        .epoch = (uint8_t)(epoch % EPOCHS),
    };
    TAILQ_INIT(&cell->nodes);
}

static void empty_cell(struct network *network, struct cell *cell, const char *reason)
{
    while (cell->exists && !TAILQ_EMPTY(&cell->nodes))
        network_remove(network, TAILQ_FIRST(&cell->nodes), reason);
    cell->exists = false;
}

void network_reset(struct network *network)
{
    empty_cell(network, &network->cells[0], "the base station restarted");
    start_cell(network, 0, NULL);
    network->cells[0].sites = network->sites = BASE_SITE;
    /* Stations from before a restart still answer to their old ids for a while. */
    network->next_id = rng_below(&network->core->rng, MAX_STATIONS);
}

static struct node *take_id(struct network *network, enum node_state state)
{
    for (unsigned i = 0; i < MAX_STATIONS; i++) {
        const unsigned id = 1 + network->next_id++ % MAX_STATIONS;
        struct node *node = &network->nodes[id];
        if (node->state == NODE_FREE) {
            *node = (struct node){.id = (uint16_t)id, .state = state};
            return node;
        }
    }
    return NULL;
}

struct node *network_next_node(struct network *network, const struct node *node)
{
    const unsigned id = live_set_next(&network->live_nodes, node ? (unsigned)(node - network->nodes) + 1 : 0);
    return id < LIVE_SET_SIZE ? &network->nodes[id] : NULL;
}

struct node *network_add_node(struct network *network, struct cell *cell)
{
    struct node *node = take_id(network, NODE_ENTERING);
    if (!node)
        return NULL;
    node->cell = cell;
    node->extra_tproc = MAX_TPROC - network->core->setup.network.harq.tproc;
    TAILQ_INSERT_HEAD(&cell->nodes, node, in_cell);
    cell->node_count++;
    cell->entering++;
    network->node_count++;
    live_set_put(&network->live_nodes, node->id, true);
    return node;
}

uint16_t network_group_id(struct network *network, const struct relay_group *group)
{
    uint16_t *id = &network->group_ids[group - network->core->setup.groups];
    const struct node *holder = *id ? NULL : take_id(network, NODE_GROUP_ID);
    if (holder)
        *id = holder->id;
    return *id;
}

bool network_add_relay(struct network *network, struct node *node, const struct relay_group *group)
{
    struct cell *cell = &network->cells[node->request.cell];
    if (network->sites == ALL_SITES)
        return false;
    if (!cell->exists)
        start_cell(network, node->request.cell, node->cell);
    node->own = cell;
    node->site = ~network->sites & (network->sites + 1);
    network->sites |= node->site;
    cell->sites |= node->site;
    cell->group = group;
    cell->group_id = node->reply.group;
    if (group)
        cell->members[node->reply.member] = node;
    else
        cell->relay = node;
    return true;
}

static void remove_relay(struct network *network, struct node *node)
{
    struct cell *cell = node->own;
    network->sites &= ~node->site;
    cell->sites &= ~node->site;
    if (cell->group)
        cell->members[node->reply.member] = NULL;
    if (!cell->sites) {
        empty_cell(network, cell, "its relay left");
        return;
    }
    for (struct node *mobile = TAILQ_FIRST(&cell->nodes); mobile; mobile = TAILQ_NEXT(mobile, in_cell))
        hearing_refresh(network, mobile);
}

void network_remove(struct network *network, struct node *node, const char *reason)
{
    struct core *core = network->core;
    struct peer *peer = node->peer;
    network->removing(network->context, node);
    if (node->own)
        remove_relay(network, node);
    TAILQ_REMOVE(&node->cell->nodes, node, in_cell);
    node->cell->node_count--;
    node->cell->entering -= node->state == NODE_ENTERING;
    network->node_count--;
    live_set_put(&network->live_nodes, node->id, false);
    OPENSSL_cleanse(node, sizeof *node);
    if (!peer)
        return;
    peer->node = NULL;
    connection_close(&peer->connection);
    core_event(core,
               &(struct mac_event){
                   .kind = MAC_DETACHED, .t = core->now, .peer = peer->connection.peer, .text = reason});
}

void network_evict(struct network *network, const struct peer *peer)
{
    for (struct node *node = NULL; (node = network_next_node(network, node));)
        if (node->requested && strcmp(node->request.name, peer->name) == 0)
            network_remove(network, node, "its key was removed");
}

static void check_alive(struct network *network, struct node *node)
{
    struct mac_counters *counters = &network->core->counters;
    if (network->core->now > node->deadline || (node->hopeless && !node->requested)) {
        counters->stations_lost += node->state == NODE_ATTACHED;
        counters->entries_failed += node->state == NODE_ENTERING && node->requested;
        network_remove(network, node, "it stopped answering");
    } else if (session_exhausted(&node->session)) {
        network_remove(network, node, "its keys wore out");
    }
}

void network_next_frame(struct network *network)
{
    for (struct node *node = NULL; (node = network_next_node(network, node));)
        check_alive(network, node);
    for (unsigned i = 0; i < network->peer_count; i++)
        if (network->peers[i].node)
            connection_next_frame(&network->peers[i].connection);
    unsigned cells = 0;
    for (unsigned i = 0; i < MAX_CELLS; i++)
        cells += network->cells[i].exists;
    network->crowded = cells > network->core->geometry.prus / PRUS_A_CELL;
    hearing_next_frame(network);
}

unsigned network_cells_in_turn(struct network *network, int64_t frame, struct cell *cells[MAX_CELLS])
{
    unsigned count = 0;
    for (unsigned i = 0; i < MAX_CELLS; i++)
        count += network->cells[i].exists;
    /* Scattered, so that the turns keep in step with nothing else that repeats. */
    struct rng order = rng_seeded((uint64_t)frame, 0);
    for (unsigned i = 0, place = rng_below(&order, count); i < MAX_CELLS; i++)
        if (network->cells[i].exists)
            cells[place++ % count] = &network->cells[i];
    return count;
}

struct peer *network_find_peer(const struct network *network, const char *name)
{
    for (unsigned i = 0; i < network->peer_count; i++)
        if (strcmp(network->peers[i].name, name) == 0)
            return &network->peers[i];
    return NULL;
}

void network_peer_status(const struct peer *peer, struct peer_status *status)
{
    const struct node *node = peer->node;
    *status = (struct peer_status){
        .role = peer->role, .attached = node != NULL, .links = peer->links, .addresses = peer->addresses};
    memcpy(status->name, peer->name, NAME_SIZE);
    memcpy(status->parent, peer->parent, NAME_SIZE);
    connection_status(&peer->connection, status);
    for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
        struct link_status *link = &status->link[direction];
        *link = peer->link[direction];
        mcs_describe(&peer->mcs[direction], link);
        if (node)
            link->snr_db = quality_snr_db(&node->quality, direction);
    }
    if (node) {
        status->id = node->id;
        status->advance_samples = node->advance_samples;
        status->ul_power_db = 0 - (float)node->quality.power_cut_db;
    }
}

bool cell_has_parent_server(const struct cell *cell)
{
    return cell->group && cell->group->preamble != GROUP_OWN_PREAMBLE;
}

uint64_t cell_server_sites(const struct cell *cell)
{
    return cell->sites | (cell_has_parent_server(cell) ? cell->parent->sites : 0);
}

uint64_t cell_member_sites(const struct cell *cell, unsigned members)
{
    uint64_t sites = members >> PARENT_MEMBER & 1 ? cell->parent->sites : 0;
    for (unsigned i = 0; i < MAX_GROUP_MEMBERS; i++)
        if (members >> i & 1 && cell->members[i])
            sites |= cell->members[i]->site;
    return sites;
}

struct node *node_above(const struct node *node)
{
    return node->cell->group ? node->cell->members[node->members.designated] : node->cell->relay;
}

void demand_report(struct ul_demand *demand, size_t bytes, int64_t unseen)
{
    if (unseen < demand->reported_at)
        return;
    for (unsigned i = 0; i < GRANT_HISTORY && bytes > 0; i++)
        if (demand->grants[i].t >= unseen)
            bytes -= MIN(bytes, demand->grants[i].bytes);
    demand->bytes = bytes;
    demand->reported_at = unseen;
}

void demand_grant(struct ul_demand *demand, size_t bytes, int64_t t)
{
    /* Each burst brings an overhead that the request counted only once. */
    const size_t useful = bytes >= demand->bytes ? bytes : bytes - MIN(bytes, (size_t)PDU_OVERHEAD_BYTES);
    const unsigned slot = demand->next_grant++ % GRANT_HISTORY;
    demand->grants[slot].t = t;
    demand->grants[slot].bytes = useful;
    demand->bytes -= MIN(demand->bytes, useful);
}
