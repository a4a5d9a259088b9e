/*
 * The turbo decoder over packed windows: blocks of any sizes follow one another along the lanes of several
 * vectors. Between the two codes a couple's four costs travel as one word. The rows that pad a block's last
 * window are known zeros without parity, which only permute the states.
 */
#include "base/util.h"
#include "phy/codec/kernels/trellis.h"

enum { ROWS = CTC_PACKED_ROWS, PITCH = CTC_PACKED_PITCH, VECTORS = CTC_PACKED_LANES / KERNEL_LANES };

#define KNOWN_ZERO UINT32_C(0xFFFFFF00)

/* The metrics at one end of every window. */
struct edge {
    uint8_t state[CTC_STATES][CTC_PACKED_LANES];
};

struct packed {
    struct channel_row channel[VECTORS][ROWS];
    struct pair_costs priors[ROWS];
    struct metrics forward[ROWS];
    uint32_t incoming[ROWS * PITCH], outgoing[ROWS * PITCH];
    uint8_t decisions[ROWS * PITCH];
    struct edge first[CTC_ORDERS], last[CTC_ORDERS], forward_end, backward_end;
};

_Static_assert(sizeof(struct packed) <= CTC_WORK_BYTES, "raise CTC_WORK_BYTES");

static void fill_padding(const struct ctc_member *member, uint32_t *words, uint32_t value)
{
    const struct ctc_code *code = member->block->code;
    const size_t window = code->packing.windows - 1;
    for (size_t r = code->couples - window * ROWS; r < ROWS; r++)
        words[r * PITCH + member->lane + window] = value;
}

static void load(struct ctc_work *work, const struct ctc_batch *batch)
{
    struct packed *state = (void *)work->memory;
    /* The words between the codes are not yet in use, so they do the staging. */
    uint32_t *staged = state->outgoing;
    uint32_t *staged_w = state->incoming;
    for (size_t i = 0; i < batch->count; i++) {
        const struct ctc_member *member = &batch->members[i];
        const uint16_t *place = member->block->code->packing.place;
        fill_padding(member, staged, 0);
        fill_padding(member, staged_w, 0);
        if (batch->has_w)
            stage_block(member->block, place, staged + member->lane, staged_w + member->lane, true);
        else
            stage_block(member->block, place, staged + member->lane, staged_w + member->lane, false);
    }
    for (size_t lane = 0; lane < batch->lanes; lane += KERNEL_LANES) {
        for (size_t r = 0, at = lane; r < ROWS; r++, at += PITCH) {
            unstage_row(&state->channel[lane / KERNEL_LANES][r], staged + at, staged_w + at, CTC_LANES,
                        batch->has_w);
            memset(state->incoming + at, 0, KERNEL_LANES * sizeof *state->incoming);
        }
    }
    for (size_t i = 0; i < batch->count; i++)
        fill_padding(&batch->members[i], state->incoming, KNOWN_ZERO);
    memset(state->first, 0, sizeof state->first);
    memset(state->last, 0, sizeof state->last);
}

INLINE void load_edge(struct metrics *metrics, const struct edge *edge, size_t lane)
{
    UNROLLED
    for (size_t state = 0; state < CTC_STATES; state++)
        metrics->state[state] = vec_load(edge->state[state] + lane);
}

INLINE void store_edge(struct edge *edge, size_t lane, const struct metrics *metrics)
{
    UNROLLED
    for (size_t state = 0; state < CTC_STATES; state++)
        vec_store(edge->state[state] + lane, metrics->state[state]);
}

INLINE void run_vector(struct ctc_work *work, size_t lane, enum ctc_order order, bool decide, bool has_w)
{
    struct packed *state = (void *)work->memory;
    const struct channel_row *channel = state->channel[lane / KERNEL_LANES];
    for (size_t r = 0; r < ROWS; r++) {
        struct pair_costs prior = {0};
        vec_split(state->incoming + r * PITCH + lane, CTC_LANES, prior.of);
        if (order == CTC_NATURAL)
            add_systematic(&prior, &channel[r].systematic);
        copy_vectors(state->priors[r].of, prior.of, CTC_SYMBOLS);
    }
    struct metrics metrics;
    load_edge(&metrics, &state->first[order], lane);
    run_forward(&metrics, state->priors, channel, order, ROWS, has_w, state->forward);
    store_edge(&state->forward_end, lane, &metrics);

    load_edge(&metrics, &state->last[order], lane);
    struct confidence confidence = {vec_all(-1), vec_all(0)};
    for (unsigned r = ROWS; r-- > 0;) {
        const size_t at = r * PITCH + lane;
        const struct bit_pair *parity = &channel[r].parity[order];
        struct pair_costs costs = extrinsics(&state->forward[r], &metrics, parity, has_w);
        if (decide)
            vec_store(state->decisions + at, decide_couple(&state->priors[r], &costs, order, r, &confidence));
        damp(&costs);
        if (order == CTC_NATURAL)
            add_systematic(&costs, &channel[r].systematic);
        swap_for_other(&costs, order, r);
        vec_join(costs.of, state->outgoing + at);
        step_back(&metrics, &state->priors[r], parity, r, has_w);
    }
    store_edge(&state->backward_end, lane, &metrics);
    store_confidence(work, lane, &confidence);
}

/* Brings a block's costs from the other code's order into this one. */
static void interleave(struct packed *state, const struct ctc_member *member, enum ctc_order order)
{
    const struct ctc_code *code = member->block->code;
    const uint16_t *source = code->packing.source[order];
    const uint32_t *from = state->outgoing + member->lane;
    uint32_t *to = state->incoming + member->lane;
    size_t left = code->couples;
    for (; left >= ROWS; left -= ROWS, source += ROWS, to++) {
        UNROLLED
        for (size_t r = 0; r < ROWS; r++)
            to[r * PITCH] = from[source[r]];
    }
    for (size_t r = 0; r < left; r++)
        to[r * PITCH] = from[source[r]];
}

/* Gives each window's ends to its neighbours, and closes each block's circle round its padding. */
static void hand_over(struct packed *state, const struct ctc_batch *batch, enum ctc_order order)
{
    struct edge *first = &state->first[order];
    struct edge *last = &state->last[order];
    for (size_t s = 0; s < CTC_STATES; s++) {
        memcpy(first->state[s] + 1, state->forward_end.state[s], batch->lanes - 1);
        memcpy(last->state[s], state->backward_end.state[s] + 1, batch->lanes - 1);
    }
    for (size_t i = 0; i < batch->count; i++) {
        if (batch->members[i].done)
            continue;
        const struct ctc_packing *packing = &batch->members[i].block->code->packing;
        const size_t head = batch->members[i].lane;
        const size_t tail = head + packing->windows - 1;
        for (size_t s = 0; s < CTC_STATES; s++) {
            const size_t padded = packing->after_padding[s];
            first->state[s][head] = state->forward_end.state[padded][tail];
            last->state[padded][tail] = state->backward_end.state[s][head];
        }
    }
}

static void half_iteration(struct ctc_work *work, const struct ctc_batch *batch, unsigned half, bool decide)
{
    struct packed *state = (void *)work->memory;
    const enum ctc_order order = half % CTC_ORDERS;
    bool wanted[VECTORS] = {false};
    for (size_t i = 0; i < batch->count; i++) {
        const struct ctc_member *member = &batch->members[i];
        if (member->done)
            continue;
        const size_t end = member->lane + member->block->code->packing.windows;
        for (size_t v = member->lane / KERNEL_LANES; v < DIV_CEIL(end, KERNEL_LANES); v++)
            wanted[v] = true;
        if (half > 0)
            interleave(state, member, order);
    }
    for (size_t v = 0; v < VECTORS; v++) {
        if (wanted[v] && batch->has_w)
            run_vector(work, v * KERNEL_LANES, order, decide, true);
        else if (wanted[v])
            run_vector(work, v * KERNEL_LANES, order, decide, false);
    }
    hand_over(state, batch, order);
}

static void read_data(const struct ctc_work *work, const struct ctc_member *member, unsigned half,
                      uint8_t *data)
{
    const struct packed *state = (const void *)work->memory;
    const uint8_t *decisions = state->decisions + member->lane;
    const uint16_t *source = member->block->code->packing.source[CTC_NATURAL];
    const size_t couples = member->block->code->couples;
    for (size_t k = 0; k < couples; k += 4) {
        unsigned byte = 0;
        UNROLLED
        for (size_t i = 0; i < 4; i++) {
            const size_t natural = (k % ROWS + i) * PITCH + k / ROWS;
            byte = byte << 2 | decisions[half % CTC_ORDERS == CTC_NATURAL ? natural : source[k + i]];
        }
        *data++ = (uint8_t)byte;
    }
}

const struct ctc_kernels KERNEL(ctc_packed) = {load, half_iteration, read_data};
