#include "mac/sched/admission.h"

#include "mac/harq/tunnel.h"
#include "mac/network/registrar.h"
#include "mac/sched/lanes.h"
#include "mac/sched/offer.h"
#include "mac/sched/steps.h"

enum {
    SHORTLIST = 12,
    CROWD = 8, /* with this many waiting, one burst takes a quarter of the band at most */
    AVERAGE_FRAMES = 64,
    JOBS_A_LINK = 24,
    SMALLEST_PDU_BYTES = 60,
    USUAL_PRU_TONES = 90,
    WORTHWHILE_BITS = 2400,
    LEAST_MPDU_BYTES = 150,
    SPARE_JOBS = MAX_TUNNEL_MPDUS + 1,
};

struct shortlist {
    unsigned count, waiting;
    struct node *nodes[SHORTLIST];
    float merits[SHORTLIST];
};

static size_t backlog(const struct node *node, enum direction direction)
{
    return direction == DL ? registrar_backlog(node) : node->demand.bytes;
}

static bool is_reachable(const struct node *node)
{
    for (; node; node = node_above(node))
        if (quality_is_silent(&node->quality) && !(node->own && node->own->group))
            return false;
    return true;
}

static bool is_ready(const struct scheduler *s, const struct node *node, enum direction direction, int64_t t)
{
    return t >= node->blocked_until[direction] &&
           (t >= s->plans[node->cell->index].blocked_until[direction] || node->state == NODE_ENTERING) &&
           node->jobs[direction] < JOBS_A_LINK * node_links(node) && backlog(node, direction) > 0 &&
           is_reachable(node);
}

static bool may_begin(const struct scheduler *s, const struct node *node, enum direction direction, int64_t t)
{
    return s->job_count + SPARE_JOBS <= TAG_SLOTS && is_ready(s, node, direction, t);
}

static const struct node *first_hop(const struct node *node, enum direction direction)
{
    while (direction == DL && node->cell->index != 0)
        node = node_above(node);
    return node;
}

static void consider(const struct scheduler *s, struct shortlist *list, struct node *node,
                     enum direction direction, int64_t t)
{
    if (direction == DL && backlog(node, DL) == 0)
        node->idle_at = t;
    if (!may_begin(s, node, direction, t) || !calendar_reads_map(s, first_hop(node, direction), t))
        return;
    const float merit =
        node->state == NODE_ENTERING ? INFINITY : node->rate[direction] / (node->average[direction] + 1);
    list->waiting++;
    unsigned place = MIN(list->count, SHORTLIST - 1U);
    if (list->count == SHORTLIST && merit <= list->merits[place])
        return;
    for (; place > 0 && list->merits[place - 1] < merit; place--) {
        list->nodes[place] = list->nodes[place - 1];
        list->merits[place] = list->merits[place - 1];
    }
    list->nodes[place] = node;
    list->merits[place] = merit;
    list->count = MIN(list->count + 1, (unsigned)SHORTLIST);
}

/* A burst keeps its size on every link, so a relayed one is cut to a share of the weakest link's band. */
static unsigned link_limit_bits(const struct scheduler *s, const struct job *job, unsigned link,
                                unsigned parts)
{
    const struct mcs mcs = job_mcs(s, job, link);
    const float tone_bits = mcs.efficiency * (float)mcs.streams;
    const float widest = (float)lane_widest(s, job->hops[link].node, job->direction);
    const float share = (float)(USUAL_PRU_TONES * band_prus(s, job->direction)) / (float)parts;
    const float tones =
        fmaxf(s->core->setup.network.harq.long_tti ? 2 * share : share, WORTHWHILE_BITS / tone_bits);
    /* A whole number of them should fill the link's widest subframe. */
    return (unsigned)(tone_bits * widest / fmaxf(roundf(widest / tones), 1));
}

static unsigned offered_bits(const struct scheduler *s, const struct job *job, const struct offer *offer,
                             unsigned most_prus)
{
    unsigned bits = (unsigned)(offer->pru_bits * (float)MIN(offer->prus, most_prus) + 0.5F);
    const bool relayed = job->links > 1 || !job->station;
    for (unsigned link = 0; link < job->links && relayed; link++)
        bits = MIN(bits, link_limit_bits(s, job, link, job->station ? 3 : 2));
    return bits;
}

/* A burst too small to be worth its overhead is made larger, and then fits only if no better offer can be
 * had. */
static struct burst_size at_least(struct offer *offer, unsigned bits, struct burst_size least)
{
    offer->urgent = bits < burst_bits(least);
    return offer->urgent ? least : burst_size_within(bits);
}

static bool size_burst(const struct scheduler *s, struct job *job, struct offer *offer, unsigned most_prus)
{
    const size_t wanted = backlog(job->station, job->direction);
    const struct burst_size whole =
        burst_size_holding(job->entry ? wanted : MAX(wanted, (size_t)SMALLEST_PDU_BYTES));
    const struct burst_size least = job->entry ? whole : burst_size_holding(SMALLEST_PDU_BYTES);
    job->size = at_least(offer, MIN(offered_bits(s, job, offer, most_prus), burst_bits(whole)), least);
    return offer_fits(s, offer, job->size);
}

/* An ARQ status may speak for every UL burst that was granted before the oldest one still under way. */
static int64_t settled_before(const struct scheduler *s, const struct node *node)
{
    int64_t t = s->core->now;
    for (const struct job *job = LIST_FIRST(&node->ul_jobs); job; job = LIST_NEXT(job, of_station))
        t = MIN(t, job->origin);
    return t;
}

static struct stored *fill(struct scheduler *s, struct job *job)
{
    struct stored *entry = store_open_burst(&s->core->store, job->tag, job->size);
    job->station->average[job->direction] += (float)burst_bits(job->size);
    if (job->direction == DL)
        registrar_write_pdu(job->station, entry, settled_before(s, job->station));
    else
        demand_grant(&job->station->demand, burst_payload_bytes(job->size), job->origin);
    return entry;
}

static bool begin_burst(struct scheduler *s, struct job *outline, struct offer *offer, unsigned most_prus)
{
    if (!size_burst(s, outline, offer, most_prus))
        return false;
    outline->origin = offer->t + offer->row.delay;
    struct job *job = job_start(s, outline);
    fill(s, job);
    steps_advance(s, job, offer_take(s, job, offer));
    return true;
}

static bool is_tunnelled(const struct scheduler *s, const struct node *node, enum direction direction)
{
    return direction == DL && s->core->setup.network.relay.tunnel && node->cell->relay &&
           node->state == NODE_ATTACHED && !node->own;
}

/* Adds one MPDU for the mobile, of at most `share` of the `room` that the tunnel has left. */
static bool add_mpdu(struct scheduler *s, struct job *tunnel, struct stored **entries, struct node *mobile,
                     size_t share, size_t *room)
{
    if (tunnel->mpdu_count == MAX_TUNNEL_MPDUS ||
        *room < TUNNEL_MPDU_HEAD_BYTES + SMALLEST_PDU_BYTES + CRC_BYTES)
        return false;
    struct job outline;
    job_outline(&outline, mobile, DL);
    const size_t bytes = MIN(*room - TUNNEL_MPDU_HEAD_BYTES, share);
    const unsigned whole_bits =
        burst_bits(burst_size_holding(MAX(backlog(mobile, DL), (size_t)SMALLEST_PDU_BYTES)));
    const unsigned link_bits =
        MAX(link_limit_bits(s, &outline, tunnel->links, 3), 8U * (SMALLEST_PDU_BYTES + 4));
    outline.size = burst_size_within(MIN(MIN(whole_bits, link_bits), 8 * (unsigned)bytes));
    outline.in_tunnel = true;
    struct job *mpdu = job_start(s, &outline);
    entries[tunnel->mpdu_count] = fill(s, mpdu);
    tunnel->mpdus[tunnel->mpdu_count++] = mpdu;
    *room -= TUNNEL_MPDU_HEAD_BYTES + burst_payload_bytes(mpdu->size);
    s->core->counters.tunnel_mpdus++;
    return true;
}

static bool rides_along(const struct scheduler *s, const struct node *node, int64_t t)
{
    return is_tunnelled(s, node, DL) && is_ready(s, node, DL, t);
}

/* The chosen mobile goes first; the others of its relay share what is left. */
static bool begin_tunnel(struct scheduler *s, struct job *outline, struct offer *offer, struct node *chosen,
                         unsigned most_prus)
{
    const struct burst_size most = at_least(
        offer, offered_bits(s, outline, offer, most_prus),
        burst_size_holding(TUNNEL_HEAD_BYTES + TUNNEL_MPDU_HEAD_BYTES + SMALLEST_PDU_BYTES + 2 * CRC_BYTES));
    if (!offer_fits(s, offer, most))
        return false;
    unsigned riders = 0;
    for (const struct node *node = TAILQ_FIRST(&chosen->cell->nodes); node; node = TAILQ_NEXT(node, in_cell))
        riders += rides_along(s, node, offer->t);
    size_t room = burst_payload_bytes(most) - TUNNEL_HEAD_BYTES;
    const size_t share = MAX(room / MAX(riders, 1U), (size_t)LEAST_MPDU_BYTES);

    struct job *tunnel = job_start(s, outline);
    struct stored *entries[MAX_TUNNEL_MPDUS];
    add_mpdu(s, tunnel, entries, chosen, share, &room);
    for (bool added = true, again = false; added || !again; again = true) {
        added = false;
        for (struct node *node = TAILQ_FIRST(&chosen->cell->nodes); node; node = TAILQ_NEXT(node, in_cell))
            if ((again || node != chosen) && rides_along(s, node, offer->t) &&
                (!again || room > LEAST_MPDU_BYTES))
                added |= add_mpdu(s, tunnel, entries, node, share, &room);
        added |= !again;
    }
    const struct burst_size holding = burst_size_holding(burst_payload_bytes(most) - room);
    for (unsigned i = 0; i < tunnel->mpdu_count; i++)
        core_event(s->core, &(struct mac_event){.kind = MAC_MPDU_TUNNELLED,
                                                .t = offer->t,
                                                .tag = entries[i]->tag,
                                                .value = tunnel->tag});
    tunnel->size = offer_fits(s, offer, holding) ? holding : most;
    tunnel_pack(store_open_burst(&s->core->store, tunnel->tag, tunnel->size), entries, tunnel->mpdu_count);
    round_begin(tunnel, 0, s->core->setup.network.relay.harq);
    steps_advance(s, tunnel, offer_take(s, tunnel, offer));
    return true;
}

/* Under overload, new bursts keep to a share of the band. */
static unsigned permitted_prus(struct scheduler *s, const struct offer *offer, enum direction direction)
{
    const unsigned most = band_prus(s, direction) * s->load_percent / 100;
    const uint8_t *lanes = room_slot(s, direction, offer->t + offer->row.delay)->lane_prus;
    unsigned used = 0;
    for (unsigned kind = 0; kind < LANE_KINDS; kind++)
        used += lanes[LANE_KINDS * offer->target.cell->index + kind];
    return s->load_percent >= 100 ? MAX_PRUS : most - MIN(most, used);
}

static bool begin(struct scheduler *s, struct node *node, enum direction direction, int64_t t,
                  const struct row *row, unsigned most_prus)
{
    struct job outline;
    job_outline(&outline, node, direction);
    const bool tunnel = is_tunnelled(s, node, direction);
    if (tunnel) {
        outline.station = NULL;
        outline.links--;
    }
    round_begin(&outline, direction == DL ? 0 : outline.links - 1, s->core->setup.network.relay.harq);
    struct step step = outline.steps[0];
    /* End to end, a tunnel's code is asked for later, with its MPDUs' results. */
    if (tunnel && s->core->setup.network.relay.harq == RELAY_END_TO_END)
        step.reach = 0;
    struct offer offer;
    const bool made = offer_make(s, &outline, step, t, row, false, &offer);
    offer_want(s, &offer, 8 * backlog(node, direction));
    if (!outline.entry)
        offer.prus = MIN(offer.prus, permitted_prus(s, &offer, direction));
    if (!made || offer.prus == 0)
        return false;
    return (tunnel && begin_tunnel(s, &outline, &offer, node, most_prus)) ||
           (!tunnel && begin_burst(s, &outline, &offer, most_prus));
}

/* A little data waits a moment for a fast interlace. */
static bool prefers_to_wait(const struct scheduler *s, const struct node *node, const struct row *row,
                            int64_t t)
{
    return row->slow && node->cell->index == 0 && t - node->idle_at < core_frames(s->core, 1) / 2;
}

void admission_plan(struct scheduler *s, struct cell *cell, enum direction direction, int64_t t)
{
    struct shortlist list = {0};
    for (struct cell *from = s->network->cells; from < s->network->cells + MAX_CELLS; from++) {
        if (!from->exists || (direction == UL && from != cell))
            continue;
        for (struct node *node = TAILQ_FIRST(&from->nodes); node; node = TAILQ_NEXT(node, in_cell))
            consider(s, &list, node, direction, t);
    }
    const bool crowd = list.waiting >= CROWD;
    const unsigned most_prus = crowd ? band_prus(s, direction) / 4 : MAX_PRUS;
    for (unsigned i = 0; i < list.count; i++) {
        struct node *node = list.nodes[i];
        struct row rows[MAX_TIMING_ROWS];
        const unsigned count = calendar_rows(s, first_hop(node, direction), direction, t, rows);
        for (const struct row *row = rows; row < rows + count; row++)
            while (may_begin(s, node, direction, t) && !prefers_to_wait(s, node, row, t) &&
                   begin(s, node, direction, t, row, most_prus) && !crowd)
                continue;
    }
}

/* Bits a tone over the whole path: its links' times add up. */
static float path_rate(const struct scheduler *s, const struct node *node, enum direction direction)
{
    const struct network_config *network = &s->core->setup.network;
    float tones_a_bit = 0;
    for (; node; node = node_above(node)) {
        const struct mcs mcs = quality_mcs(&node->quality, direction, network->cell.antennas, &network->mcs);
        tones_a_bit += 1 / (mcs.efficiency * (float)mcs.streams);
    }
    return 1 / tones_a_bit;
}

void admission_next_frame(struct scheduler *s)
{
    for (struct node *node = NULL; (node = network_next_node(s->network, node));) {
        for (unsigned direction = 0; direction < DIRECTIONS; direction++) {
            node->rate[direction] = path_rate(s, node, direction);
            node->average[direction] *= 1 - 1.0F / AVERAGE_FRAMES;
        }
    }
}
