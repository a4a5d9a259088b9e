/* The turbo decoder over aligned windows: a block to each group of lanes, interleaved by shuffles. */
#include "phy/codec/kernels/trellis.h"

enum { ROWS = CTC_MAX_ALIGNED_ROWS, GROUPS = KERNEL_LANES / CTC_LANES, GROUP_WORDS = ROWS * CTC_LANES };

struct aligned {
    struct channel_row channel[ROWS];
    struct bit_pair moved_systematic[ROWS];     /* at their places in the interleaved order */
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

/* Sends `count` vectors of a row to their places in the other order, whose rows are each so many vectors. */
INLINE void move_row(const vec *from, unsigned count, const struct half_moves *moves, vec *rows)
{
    uint8_t *first = (uint8_t *)(rows + moves->row[0] * count) + moves->half[0] * CTC_HALF_LANES;
    uint8_t *second = (uint8_t *)(rows + moves->row[1] * count) + moves->half[1] * CTC_HALF_LANES;
    const struct half_moves held = *moves; /* the stores could otherwise change it */
    UNROLLED
    for (unsigned i = 0; i < count; i++)
        vec_scatter(from[i], &held, first + i * sizeof(vec), second + i * sizeof(vec));
}

static void load(struct ctc_work *work, const struct ctc_batch *batch)
{
    struct aligned *state = (void *)work->memory;
    const struct ctc_alignment *code = &batch->members[0].block->code->alignment;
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
        const vec bits[2] = {state->channel[r].systematic.high, state->channel[r].systematic.low};
        move_row(bits, 2, &code->moves[CTC_NATURAL][r], (vec *)state->moved_systematic);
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

INLINE void pass_on(struct aligned *state, const struct ctc_alignment *code, enum ctc_order order,
                    unsigned row, struct pair_costs *costs)
{
    damp(costs);
    if (order == CTC_NATURAL)
        add_systematic(costs, &state->channel[row].systematic);
    swap_for_other(costs, order, row);
    if (order == CTC_INTERLEAVED)
        add_systematic(costs, &state->moved_systematic[row]);
    move_row(costs->of, CTC_SYMBOLS, &code->moves[order][row], (vec *)state->priors[!order]);
}

INLINE void run_code(struct ctc_work *work, const struct ctc_alignment *code, enum ctc_order order,
                     bool decide, bool has_w)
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
    const struct ctc_alignment *code = &batch->members[0].block->code->alignment;
    if (batch->has_w)
        run_code(work, code, half % CTC_ORDERS, decide, true);
    else
        run_code(work, code, half % CTC_ORDERS, decide, false);
}

/* One couple from each pair of windows of a block, by its place in the pair. */
INLINE __m128i decided(const struct ctc_alignment *code, const uint8_t *decisions, enum ctc_order order,
                       unsigned place)
{
    const unsigned half = place >= code->rows;
    const unsigned row = place - half * code->rows;
    if (order == CTC_NATURAL)
        return load128(decisions + row * sizeof(vec) + half * CTC_HALF_LANES);
    const struct half_moves *there = &code->moves[CTC_NATURAL][row];
    return half_shuffle(
        load128(decisions + there->row[half] * sizeof(vec) + there->half[half] * CTC_HALF_LANES),
        code->moves[CTC_INTERLEAVED][there->row[half]].from[there->half[half]]);
}

static void read_data(const struct ctc_work *work, const struct ctc_member *member, unsigned half,
                      uint8_t *data)
{
    const struct aligned *state = (const void *)work->memory;
    const struct ctc_alignment *code = &member->block->code->alignment;
    const uint8_t *decisions = (const uint8_t *)state->decisions + member->lane;
    const unsigned pair_bytes = code->rows / 2;
    uint8_t bytes[ROWS / 2][CTC_HALF_LANES];
    for (unsigned i = 0; i < pair_bytes; i++) {
        __m128i packed = _mm_setzero_si128();
        UNROLLED
        for (unsigned k = 0; k < 4; k++)
            packed = _mm_or_si128(_mm_slli_epi16(packed, 2),
                                  decided(code, decisions, half % CTC_ORDERS, 4 * i + k));
        store128(bytes[i], packed);
    }
    const unsigned pairs = code->pairs;
    for (unsigned pair = 0; pair < pairs; pair++) {
        UNROLLED
        for (unsigned i = 0; i < pair_bytes; i++)
            *data++ = bytes[i][pair];
    }
}

const struct ctc_kernels KERNEL(ctc_aligned) = {load, half_iteration, read_data};
