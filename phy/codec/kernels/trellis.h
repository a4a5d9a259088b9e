/*
 * Max-log-MAP over one row of windows at a time, for both layouts of the turbo decoder. Metrics are costs in
 * unsigned bytes: 0 is the likeliest, and sums stop at 255, which blurs only what is too unlikely to matter.
 * A window starts from the metrics at which its neighbour ended in the iteration before. No state.
 */
#pragma once

#include <string.h>

#ifdef KERNEL_X86
#include "phy/codec/kernels/x86/vec.h"
#else
#include "phy/codec/kernels/portable/vec.h"
#endif

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a staged word has its first soft bit lowest");

/* Soft bits: A and B, or Y and W. */
struct bit_pair {
    vec high, low;
};

/* The cost of each value of two bits, the first one highest. */
struct pair_costs {
    vec of[4];
};

struct metrics {
    vec state[CTC_STATES];
};

/* What the channel says of a row: A and B in the natural order, and each code's parity in its own. */
struct channel_row {
    struct bit_pair systematic, parity[CTC_ORDERS];
};

/* How sure each lane is of its decisions so far. */
struct confidence {
    vec margin, doubts;
};

INLINE struct pair_costs pair_costs(const struct bit_pair *bits, bool has_low)
{
    const vec high1 = vec_positive(bits->high);
    const vec high0 = vec_sub(high1, bits->high);
    if (!has_low)
        return (struct pair_costs){{high0, high0, high1, high1}};
    const vec low1 = vec_positive(bits->low);
    const vec low0 = vec_sub(low1, bits->low);
    return (struct pair_costs){
        {vec_add(high0, low0), vec_add(high0, low1), vec_add(high1, low0), vec_add(high1, low1)}};
}

INLINE void normalise(vec *costs, unsigned count)
{
    vec least = vec_min(vec_min(costs[0], costs[1]), vec_min(costs[2], costs[3]));
    if (count == CTC_STATES)
        least = vec_min(least, vec_min(vec_min(costs[4], costs[5]), vec_min(costs[6], costs[7])));
    UNROLLED
    for (unsigned i = 0; i < count; i++)
        costs[i] = vec_sub(costs[i], least);
}

/* A plain assignment would go through memcpy, and take the metrics out of their registers. */
INLINE void copy_vectors(vec *to, const vec *from, unsigned count)
{
    UNROLLED
    for (unsigned i = 0; i < count; i++)
        to[i] = from[i];
}

/* The trellis falls into two halves of four states that share no branch cost; this lists them in turn. */
INLINE unsigned state_in_turn(unsigned half, unsigned index)
{
    return (index >> 1) * 6 ^ half << 1 ^ (index & 1);
}

/* Moves the metrics over one couple, in either direction. */
INLINE struct metrics advance(const struct metrics *from, const struct pair_costs *prior,
                              const struct pair_costs *parity, bool forward)
{
    struct metrics to = {0};
    UNROLLED
    for (unsigned half = 0; half < 2; half++) {
        UNROLLED
        for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++) {
            UNROLLED
            for (unsigned i = 0; i < CTC_STATES / 2; i++) {
                const unsigned state = state_in_turn(half, i);
                const struct ctc_branch branch = ctc_branch(state, symbol);
                const vec cost = vec_add(prior->of[symbol], parity->of[2 * branch.y + branch.w]);
                const vec path = vec_add(from->state[forward ? state : branch.next], cost);
                vec *best = &to.state[forward ? branch.next : state];
                *best = symbol == 0 ? path : vec_min(*best, path);
            }
        }
    }
    return to;
}

/* The cheapest path through a couple with that symbol, not counting the symbol's prior. */
INLINE vec extrinsic(const struct metrics *before, const struct metrics *after,
                     const struct pair_costs *parity, unsigned symbol, bool has_w)
{
    vec by_parity[4] = {0};
    unsigned seen = 0;
    UNROLLED
    for (unsigned state = 0; state < CTC_STATES; state++) {
        const struct ctc_branch branch = ctc_branch(state, symbol);
        const unsigned bits = 2 * branch.y + (has_w ? branch.w : 0);
        const vec path = vec_add(before->state[state], after->state[branch.next]);
        by_parity[bits] = seen >> bits & 1 ? vec_min(by_parity[bits], path) : path;
        seen |= 1U << bits;
    }
    const vec best = vec_min(vec_add(by_parity[0], parity->of[0]), vec_add(by_parity[2], parity->of[2]));
    if (!has_w)
        return best;
    return vec_min(best, vec_min(vec_add(by_parity[1], parity->of[1]), vec_add(by_parity[3], parity->of[3])));
}

/* The best path gains cost only where it goes against a parity bit, so every fourth row is often enough. */
INLINE bool normalises(unsigned row)
{
    return row % 4 == 0;
}

/* Leaves the metrics before each row in `forward`, and those after the last in `metrics`. */
INLINE void run_forward(struct metrics *metrics, const struct pair_costs *priors,
                        const struct channel_row *channel, enum ctc_order order, unsigned rows, bool has_w,
                        struct metrics *forward)
{
    for (unsigned r = 0; r < rows; r++) {
        const struct pair_costs parity = pair_costs(&channel[r].parity[order], has_w);
        copy_vectors(forward[r].state, metrics->state, CTC_STATES);
        *metrics = advance(metrics, &priors[r], &parity, true);
        if (normalises(r + 1))
            normalise(metrics->state, CTC_STATES);
    }
}

INLINE struct pair_costs extrinsics(const struct metrics *before, const struct metrics *after,
                                    const struct bit_pair *parity_bits, bool has_w)
{
    const struct pair_costs parity = pair_costs(parity_bits, has_w);
    struct pair_costs costs;
    UNROLLED
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
        costs.of[symbol] = extrinsic(before, after, &parity, symbol, has_w);
    return costs;
}

INLINE void step_back(struct metrics *metrics, const struct pair_costs *prior,
                      const struct bit_pair *parity_bits, unsigned row, bool has_w)
{
    const struct pair_costs parity = pair_costs(parity_bits, has_w);
    *metrics = advance(metrics, prior, &parity, false);
    if (normalises(row))
        normalise(metrics->state, CTC_STATES);
}

/* 1 where the bit is 1, else 0. `margin` becomes the distance between the two costs. */
INLINE vec decide_bit(vec cost0, vec cost1, vec *margin)
{
    const vec for_one = vec_excess(cost0, cost1);
    *margin = vec_or(for_one, vec_excess(cost1, cost0));
    return vec_min(for_one, vec_all(1));
}

/* Returns 2A + B, as they are in the natural order. */
INLINE vec decide_couple(const struct pair_costs *prior, const struct pair_costs *extrinsic_costs,
                         enum ctc_order order, unsigned row, struct confidence *confidence)
{
    vec total[CTC_SYMBOLS];
    UNROLLED
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
        total[symbol] = vec_add(extrinsic_costs->of[symbol], prior->of[symbol]);
    vec margins[2];
    const vec a = decide_bit(vec_min(total[0], total[1]), vec_min(total[2], total[3]), &margins[0]);
    const vec b = decide_bit(vec_min(total[0], total[2]), vec_min(total[1], total[3]), &margins[1]);
    const vec margin = vec_min(margins[0], margins[1]);
    confidence->margin = vec_min(confidence->margin, margin);
    confidence->doubts =
        vec_add(confidence->doubts, vec_min(vec_excess(vec_all(CTC_SURE_MARGIN), margin), vec_all(1)));
    return vec_add(vec_add(a, b), order == CTC_INTERLEAVED && ctc_row_swaps(order, row) ? b : a);
}

INLINE void store_confidence(struct ctc_work *work, size_t lane, const struct confidence *confidence)
{
    vec_store(work->margins + lane, confidence->margin);
    vec_store(work->doubts + lane, confidence->doubts);
}

/* The other code gets three quarters of the extrinsic costs, which makes up for max-log's optimism. */
INLINE void damp(struct pair_costs *costs)
{
    UNROLLED
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
        costs->of[symbol] = vec_mean(costs->of[symbol], vec_mean(costs->of[symbol], vec_all(0)));
}

/* Makes priors of extrinsic costs. Both ways it is done in the natural order, where A and B are at hand. */
INLINE void add_systematic(struct pair_costs *costs, const struct bit_pair *systematic)
{
    const struct pair_costs channel = pair_costs(systematic, true);
    UNROLLED
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
        costs->of[symbol] = vec_add(costs->of[symbol], channel.of[symbol]);
    normalise(costs->of, CTC_SYMBOLS);
}

/* Exchanges A and B, in the rows where the interleaver does. */
INLINE void swap_for_other(struct pair_costs *costs, enum ctc_order order, unsigned row)
{
    if (!ctc_row_swaps(order, row))
        return;
    const vec only_b = costs->of[1];
    costs->of[1] = costs->of[2];
    costs->of[2] = only_b;
}

/*
 * Undoes the subblock interleaver, which moves a couple's A, B, Y1 and Y2 alike and so as one word. W1 and W2
 * go to `staged_w` if the batch has any.
 */
INLINE void stage_block(const struct ctc_block *block, const uint16_t *place, uint32_t *staged,
                        uint32_t *staged_w, bool batch_has_w)
{
    const size_t couples = block->code->couples;
    const int8_t *soft = block->soft;
    const bool has_w = block->has_w;
    for (size_t k = 0; k < couples; k += 4) {
        /* All loads come first: some hosts let no load pass a store whose address is not yet known. */
        uint16_t places[4];
        uint16_t w[4] = {0};
        uint32_t words[4];
        memcpy(places, place + k, sizeof places);
        if (batch_has_w && has_w)
            memcpy(w, soft + 4 * couples + 2 * k, sizeof w);
        const __m128i ab = _mm_unpacklo_epi8(load128(soft + k), load128(soft + couples + k));
        _mm_storeu_si128((__m128i *)words, _mm_unpacklo_epi16(ab, load128(soft + 2 * couples + 2 * k)));
        UNROLLED
        for (size_t i = 0; i < 4; i++) {
            staged[places[i]] = words[i];
            if (batch_has_w)
                staged_w[places[i]] = w[i];
        }
    }
}

INLINE void unstage_row(struct channel_row *row, const uint32_t *staged, const uint32_t *staged_w,
                        size_t group_pitch, bool has_w)
{
    vec soft[4];
    vec_split(staged, group_pitch, soft);
    row->systematic.high = vec_limit(soft[0], SOFT_LIMIT);
    row->systematic.low = vec_limit(soft[1], SOFT_LIMIT);
    row->parity[CTC_NATURAL].high = vec_limit(soft[2], SOFT_LIMIT);
    row->parity[CTC_INTERLEAVED].high = vec_limit(soft[3], SOFT_LIMIT);
    if (!has_w)
        return;
    vec_split(staged_w, group_pitch, soft);
    row->parity[CTC_NATURAL].low = vec_limit(soft[0], SOFT_LIMIT);
    row->parity[CTC_INTERLEAVED].low = vec_limit(soft[1], SOFT_LIMIT);
}
