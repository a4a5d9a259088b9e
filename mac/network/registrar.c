#include "mac/network/registrar.h"

#include <openssl/crypto.h>

#include "mac/network/hearing.h"
#include "mac/network/reports.h"
#include "mac/sched/zones.h"

enum { CONFIRMATION_BYTES = 80, CONFIRMATION_WAIT_FRAMES = 2 };

static const char table_full[] =
    "refused a station: the table of stations is full; a restart makes room for every key";

size_t registrar_backlog(const struct node *node)
{
    if (node->peer)
        return connection_backlog(&node->peer->connection);
    return node->reply_due ? REPLY_BYTES : 0;
}

void registrar_write_pdu(struct node *node, struct stored *entry, int64_t as_of)
{
    const size_t size = burst_payload_bytes(entry->size);
    entry->have = true;
    if (node->peer) {
        struct pdu_order order = {.tag = entry->tag, .settled = ARQ_UNSETTLED, .as_of = as_of};
        connection_write(&node->peer->connection, &node->session, &order, entry->payload, size);
        return;
    }
    memset(entry->payload, PDU_EMPTY, size);
    entry_reply_pack(&node->reply, entry->payload);
    node->reply_due = false;
}

static const struct relay_group *find_group(const struct core *core, const char *name, uint8_t *member)
{
    for (unsigned i = 0; i < core->setup.group_count; i++)
        for (*member = 0; *member < core->setup.groups[i].member_count; ++*member)
            if (strcmp(core->setup.groups[i].members[*member], name) == 0)
                return &core->setup.groups[i];
    *member = 0;
    return NULL;
}

static bool cell_is_free_for(const struct network *network, const struct node *node,
                             const struct relay_group *group)
{
    const struct core *core = network->core;
    const unsigned index = node->request.cell;
    const struct cell *cell = &network->cells[index];
    if (index == 0 || index >= geometry_cells(&core->geometry))
        return false;
    if (group)
        return index == group->cell && (!cell->exists || cell->parent == node->cell);
    for (unsigned i = 0; i < core->setup.group_count; i++)
        if (core->setup.groups[i].cell == index)
            return false;
    return !cell->exists || strcmp(cell->relay->request.name, node->request.name) == 0;
}

/* In the open mode, any station that is away may be gone for good. */
static bool is_gone(const struct core *core, const struct peer *peer)
{
    uint8_t key[KEY_BYTES];
    const bool gone = !peer->node && (core->setup.network.security == SECURITY_OPEN ||
                                      !security_find_key(core->security, &core->setup.host, peer->name, key));
    OPENSSL_cleanse(key, sizeof key);
    return gone;
}

/* The name's own place in the table, or a new one, or that of a station which is gone; or NULL. */
static struct peer *place_for(const struct network *network, const char *name)
{
    struct peer *own = network_find_peer(network, name);
    if (own)
        return own;
    if (network->peer_count < network->core->setup.max_peers)
        return &network->peers[network->peer_count];
    for (struct peer *peer = network->peers; peer < network->peers + network->peer_count; peer++)
        if (is_gone(network->core, peer))
            return peer;
    return NULL;
}

static void take_place(struct network *network, struct peer *peer, const char *name)
{
    network->peer_count += peer == &network->peers[network->peer_count];
    memset(peer->link, 0, sizeof peer->link);
    peer->connection.sent_bytes = peer->connection.delivered_bytes = peer->connection.packets_dropped = 0;
    memcpy(peer->name, name, NAME_SIZE);
}

/* Why the node cannot be let in, or NULL. */
static const char *obstacle(const struct network *network, const struct node *node,
                            const struct relay_group *group)
{
    const struct core *core = network->core;
    if (node->request.role != ROLE_RELAY)
        return NULL;
    if (!cell_is_free_for(network, node, group))
        return "refused a relay: its cell index is taken, out of range or not its group's";
    if (node->cell->group || node_links(node) >= MAX_LINKS)
        return "refused a relay: it is under a group, or too many hops away";
    if (group && group->preamble == GROUP_NO_PREAMBLE && node->cell->index != 0)
        return "refused a relay: a transparent group must be directly under the base station";
    struct error error;
    const bool common = group && group->preamble != GROUP_OWN_PREAMBLE && node->cell->index != 0;
    if (!zones_fit(&core->setup.network, (struct zone_needs){node_links(node), common}, &error))
        return "refused a relay: the frame has too few subframes for its zones";
    return NULL;
}

static void refuse(struct network *network, struct node *node, const char *notice)
{
    network->core->counters.entries_refused++;
    core_event(network->core, &(struct mac_event){.kind = MAC_NOTICE,
                                                  .t = network->core->now,
                                                  .text = notice,
                                                  .data = (const uint8_t *)node->request.name,
                                                  .bytes = NAME_SIZE});
    network_remove(network, node, notice);
}

static void take_request(struct network *network, struct node *node, const struct entry_request *request)
{
    struct core *core = network->core;
    if (node->requested) {
        node->reply_due = memcmp(request->nonce, node->request.nonce, NONCE_BYTES) == 0;
        return;
    }
    node->request = *request;
    node->request.power_saving &= request->role == ROLE_MOBILE;
    const struct relay_group *group =
        request->role == ROLE_RELAY ? find_group(core, request->name, &node->reply.member) : NULL;
    uint8_t key[KEY_BYTES];
    const char *why = place_for(network, request->name) ? obstacle(network, node, group) : table_full;
    if (!why && !security_find_key(core->security, &core->setup.host, request->name, key))
        why = "refused a station that has no key here: add its name to the key file";
    if (why) {
        refuse(network, node, why);
        return;
    }
    node->requested = node->reply_due = true;
    node->extra_tproc = request->tproc - MIN(request->tproc, core->setup.network.harq.tproc);
    node->reply.group = group ? network_group_id(network, group) : 0;
    node->reply.preamble = group ? (uint8_t)group->preamble : 0;
    memcpy(node->reply.echo, request->nonce, ECHO_BYTES);
    security_nonce(core->security, node->reply.nonce);
    node->session.sends = DL;
    security_derive(core->security, key, request, &node->reply, &node->session, node->reply.proof);
    OPENSSL_cleanse(key, sizeof key);
    reports_note_alive(network, node);

    /* The confirmation is granted unasked, to follow close on the reply. */
    demand_report(&node->demand, CONFIRMATION_BYTES, core->now + core_frames(core, 2 * node_links(node)));
    node->blocked_until[UL] =
        core->now + core_frames(core, node->cell->depth * core->hop_frames + CONFIRMATION_WAIT_FRAMES);
}

static const char *parent_name(const struct core *core, const struct cell *cell)
{
    if (cell->group)
        return cell->group->name;
    return cell->relay ? cell->relay->request.name : core->setup.station.name;
}

/* The keys may have been reloaded since the reply was made. */
static bool key_still_holds(struct core *core, const struct node *node)
{
    uint8_t key[KEY_BYTES];
    uint8_t proof[PROOF_BYTES];
    struct session session = {0};
    const bool found = security_find_key(core->security, &core->setup.host, node->request.name, key);
    security_derive(core->security, key, &node->request, &node->reply, &session, proof);
    OPENSSL_cleanse(key, sizeof key);
    OPENSSL_cleanse(&session, sizeof session);
    return found && CRYPTO_memcmp(proof, node->reply.proof, PROOF_BYTES) == 0;
}

static bool attach(struct network *network, struct node *node, const struct address_list *addresses)
{
    struct core *core = network->core;
    if (!key_still_holds(core, node)) {
        refuse(network, node, "refused a station whose key was changed or removed while it entered");
        return false;
    }
    struct peer *peer = place_for(network, node->request.name);
    if (!peer) {
        refuse(network, node, table_full);
        return false;
    }
    if (peer->node)
        network_remove(network, peer->node, "it entered again");
    if (node->state == NODE_FREE)
        return false; /* a relay had entered through a cell behind its former self */
    uint8_t member = 0;
    const struct relay_group *group =
        node->reply.group ? find_group(core, node->request.name, &member) : NULL;
    const char *why = obstacle(network, node, group);
    if (!why && node->request.role == ROLE_RELAY && !network_add_relay(network, node, group))
        why = "refused a relay: there are 63 already";
    if (why) {
        refuse(network, node, why);
        return false;
    }
    if (peer != network_find_peer(network, node->request.name))
        take_place(network, peer, node->request.name);
    memcpy(peer->parent, parent_name(core, node->cell), NAME_SIZE);
    peer->role = node->request.role;
    peer->links = node_links(node);
    peer->addresses = *addresses;
    peer->node = node;
    node->peer = peer;
    node->state = NODE_ATTACHED;

    node->cell->entering--;
    for (const struct node *other = TAILQ_FIRST(&node->cell->nodes); other;
         other = TAILQ_NEXT(other, in_cell))
        node->sleep_rank += other != node && other->request.power_saving;
    connection_open(&peer->connection, peer->links);
    core->counters.entries++;
    core_event(core,
               &(struct mac_event){.kind = MAC_ATTACHED, .t = core->now, .peer = peer->connection.peer});
    return true;
}

static void take_sealed(struct network *network, struct node *node, struct opened_pdu *opened, int64_t t)
{
    const struct pdu_head *head = &opened->head;
    if (!node->peer && !head->has_addresses) {
        /* The grant was too small for the whole confirmation. */
        demand_report(&node->demand, CONFIRMATION_BYTES + sizeof head->addresses, t + 1);
        return;
    }
    if (!node->peer && !attach(network, node, &head->addresses))
        return;
    reports_note_alive(network, node);
    demand_report(&node->demand, backlog_decode(head->backlog), t + 1);
    if (head->has_quiet_cells && t > node->surveyed_at) {
        node->quiet_cells = head->quiet_cells;
        node->surveyed_at = t;
        node->survey_doubted = false;
        hearing_refresh(network, node);
    }
    /* The station goes on confirming until a sealed PDU reaches it. */
    if (head->has_addresses)
        connection_owe_status(&node->peer->connection);
    connection_read(&node->peer->connection, opened);
}

void registrar_read_pdu(struct network *network, struct node *node, const uint8_t *pdu, size_t size,
                        int64_t t)
{
    struct entry_request request;
    struct opened_pdu opened;
    if (pdu[0] == PDU_REQUEST && node->state == NODE_ENTERING) {
        if (entry_request_unpack(&request, pdu, size))
            take_request(network, node, &request);
        else
            network->core->counters.messages_malformed++;
    } else if (pdu[0] == PDU_SEALED && node->requested &&
               connection_unseal(network->core, &node->session, pdu, size, &opened)) {
        take_sealed(network, node, &opened, t);
    }
}
