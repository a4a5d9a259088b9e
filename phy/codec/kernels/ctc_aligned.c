/* The turbo decoder over aligned windows: a block to each group of lanes, interleaved by shuffles. */
#include "phy/codec/kernels/trellis.h"

enum { ROWS = CTC_MAX_ALIGNED_ROWS, GROUPS = KERNEL_LANES / CTC_LANES, GROUP_WORDS = ROWS * CTC_LANES };

struct aligned {
    struct channel_row channel[ROWS];
    struct pair_costs priors[CTC_ORDERS][ROWS]; /* the channel's cost of each symbol, plus the other code's */
    /* Staging is over before the first pass, and leaves the memory warm for it. */
    union {
        struct metrics forward[ROWS];
        uint32_t staged[2][GROUPS * GROUP_WORDS];
    };
    vec decisions[ROWS];
    struct metrics first[CTC_ORDERS], last[CTC_ORDERS];
};

_Static_assert(sizeof(struct aligned) <= CTC_WORK_BYTES, "raise CTC_WORK_BYTES");

static void load(struct ctc_work *work, const struct ctc_batch *batch)
{
    struct aligned *state = (void *)work->memory;
    const struct ctc_code *code = batch->members[0].block->code;
    for (size_t i = 0; i < batch->count; i++) {
        const struct ctc_block *block = batch->members[i].block;
        uint32_t *staged = state->staged[0] + i * GROUP_WORDS;
        uint32_t *staged_w = state->staged[1] + i * GROUP_WORDS;
        if (batch->has_w)
            stage_block(block, code->place, staged, staged_w, true);
        else
            stage_block(block, code->place, staged, staged_w, false);
    }
    for (size_t r = 0; r < code->rows; r++) {
        unstage_row(&state->channel[r], state->staged[0] + r * CTC_LANES, state->staged[1] + r * CTC_LANES,
                    GROUP_WORDS, batch->has_w);
        const struct pair_costs prior = pair_costs(&state->channel[r].systematic, true);
        copy_vectors(state->priors[CTC_NATURAL][r].of, prior.of, CTC_SYMBOLS);
    }
    memset(state->first, 0, sizeof state->first);
    memset(state->last, 0, sizeof state->last);
}

INLINE void shuffle_vectors(vec *to, const vec *from, unsigned count, const struct lane_shuffle *shuffle)
{
    UNROLLED
    for (unsigned i = 0; i < count; i++)
        to[i] = vec_shuffle(from[i], shuffle);
}

INLINE void pass_on(struct aligned *state, const struct ctc_code *code, enum ctc_order order, unsigned row,
                    struct pair_costs *costs)
{
    const unsigned other = code->other_row[order][row];
    damp(costs);
    if (order == CTC_NATURAL)
        add_systematic(costs, &state->channel[row].systematic);
    swap_for_other(costs, order, row);
    shuffle_vectors(costs->of, costs->of, CTC_SYMBOLS, &code->shuffle[order][row]);
    if (order == CTC_INTERLEAVED)
        add_systematic(costs, &state->channel[other].systematic);
    copy_vectors(state->priors[!order][other].of, costs->of, CTC_SYMBOLS);
}

INLINE void run_code(struct ctc_work *work, const struct ctc_code *code, enum ctc_order order, bool decide,
                     bool has_w)
{
    struct aligned *state = (void *)work->memory;
    const struct pair_costs *priors = state->priors[order];
    struct metrics metrics;
    copy_vectors(metrics.state, state->first[order].state, CTC_STATES);
    run_forward(&metrics, priors, state->channel, order, code->rows, has_w, state->forward);
    shuffle_vectors(state->first[order].state, metrics.state, CTC_STATES, &code->from_previous);

    copy_vectors(metrics.state, state->last[order].state, CTC_STATES);
    struct confidence confidence = {vec_all(-1), vec_all(0)};
    for (unsigned r = code->rows; r-- > 0;) {
        const struct bit_pair *parity = &state->channel[r].parity[order];
        struct pair_costs costs = extrinsics(&state->forward[r], &metrics, parity, has_w);
        if (decide)
            state->decisions[r] = decide_couple(&priors[r], &costs, order, r, &confidence);
        pass_on(state, code, order, r, &costs);
        step_back(&metrics, &priors[r], parity, r, has_w);
    }
    shuffle_vectors(state->last[order].state, metrics.state, CTC_STATES, &code->from_next);
    store_confidence(work, 0, &confidence);
}

static void half_iteration(struct ctc_work *work, const struct ctc_batch *batch, unsigned half, bool decide)
{
    const struct ctc_code *code = batch->members[0].block->code;
    if (batch->has_w)
        run_code(work, code, half % CTC_ORDERS, decide, true);
    else
        run_code(work, code, half % CTC_ORDERS, decide, false);
}

static void read_data(const struct ctc_work *work, const struct ctc_member *member, unsigned half,
                      uint8_t *data)
{
    const struct aligned *state = (const void *)work->memory;
    const struct ctc_code *code = member->block->code;
    const size_t window_bytes = code->rows / 4;
    uint8_t bytes[ROWS / 4][KERNEL_LANES];
    for (size_t i = 0; i < window_bytes; i++) {
        vec packed = vec_all(0);
        for (size_t r = 4 * i; r < 4 * i + 4; r++) {
            const unsigned from = code->other_row[CTC_NATURAL][r];
            const vec couple =
                half % CTC_ORDERS == CTC_NATURAL
                    ? state->decisions[r]
                    : vec_shuffle(state->decisions[from], &code->shuffle[CTC_INTERLEAVED][from]);
            packed = vec_add(packed, packed);
            packed = vec_or(vec_add(packed, packed), couple);
        }
        vec_store(bytes[i], packed);
    }
    const size_t end = member->lane + code->windows;
    for (size_t lane = member->lane; lane < end; lane++) {
        UNROLLED
        for (size_t i = 0; i < window_bytes; i++)
            *data++ = bytes[i][lane];
    }
}

const struct ctc_kernels KERNEL(ctc_aligned) = {load, half_iteration, read_data};
