/*
 * Max-log-MAP over all the windows of a batch at once. Metrics are costs in unsigned bytes: 0 is the
 * likeliest, and sums stop at 255, which blurs only what is too unlikely to matter. A window starts from the
 * metrics at which its neighbour ended in the iteration before.
 */
#include <string.h>

#include "base/util.h"
#include "phy/codec/kernels/vec.h"

/* One constituent code's view of a couple. */
struct row {
    vec prior[CTC_SYMBOLS]; /* the channel's cost of each symbol, plus the other code's */
    vec y, w, a, b;         /* soft bits */
};

struct metrics {
    vec state[CTC_STATES];
};

struct trellis {
    struct row rows[CTC_ORDERS][CTC_MAX_ROWS];
    struct metrics forward[CTC_MAX_ROWS];
    vec decisions[CTC_MAX_ROWS]; /* for each of A and B a bit that is set for 0 */
    struct metrics first[CTC_ORDERS], last[CTC_ORDERS];
};

_Static_assert(sizeof(struct trellis) <= sizeof(((struct ctc_work *)0)->vectors), "raise CTC_ROW_VECTORS");

/* The cost of each value of two bits, the first one highest. */
struct pair_costs {
    vec of[4];
};

INLINE struct trellis *trellis_of(struct ctc_work *work)
{
    return (struct trellis *)(void *)work->vectors;
}

INLINE struct pair_costs pair_costs(vec high, vec low, bool has_low)
{
    const vec high1 = vec_positive(high);
    const vec high0 = vec_sub(high1, high);
    if (!has_low)
        return (struct pair_costs){{high0, high0, high1, high1}};
    const vec low1 = vec_positive(low);
    const vec low0 = vec_sub(low1, low);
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

/* The trellis falls into two halves of four states that share no branch cost; this lists them in turn. */
INLINE unsigned state_in_turn(unsigned half, unsigned index)
{
    return (index >> 1) * 6 ^ half << 1 ^ (index & 1);
}

/* Moves the metrics over one couple, in either direction. */
INLINE struct metrics advance(const struct metrics *from, const struct row *row, bool forward, bool has_w)
{
    const struct pair_costs parity = pair_costs(row->y, row->w, has_w);
    struct metrics to;
    UNROLLED
    for (unsigned half = 0; half < 2; half++) {
        UNROLLED
        for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++) {
            UNROLLED
            for (unsigned i = 0; i < CTC_STATES / 2; i++) {
                const unsigned state = state_in_turn(half, i);
                const struct ctc_branch branch = ctc_branch(state, symbol);
                const vec cost = vec_add(row->prior[symbol], parity.of[2 * branch.y + branch.w]);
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

/* 1 where the bit is 0, else 0. Lowers `margin` to the distance between the two costs. */
INLINE vec decide_bit(vec cost0, vec cost1, vec *margin)
{
    const vec least = vec_min(cost0, cost1);
    const vec for_zero = vec_sub(cost1, least);
    *margin = vec_min(*margin, vec_or(for_zero, vec_sub(cost0, least)));
    return vec_min(for_zero, vec_all(1));
}

INLINE vec decide_couple(const struct row *row, const vec extrinsics[CTC_SYMBOLS], bool swap, vec *margin)
{
    vec total[CTC_SYMBOLS];
    UNROLLED
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
        total[symbol] = vec_add(extrinsics[symbol], row->prior[symbol]);
    const vec a = decide_bit(vec_min(total[0], total[1]), vec_min(total[2], total[3]), margin);
    const vec b = decide_bit(vec_min(total[0], total[2]), vec_min(total[1], total[3]), margin);
    return vec_add(vec_add(a, b), swap ? b : a);
}

/* Gives the other code three quarters of the extrinsic costs, which makes up for max-log's optimism. */
INLINE void pass_on(const struct row *row, const vec extrinsics[CTC_SYMBOLS],
                    const struct lane_shuffle *shuffle, bool swap, struct row *other)
{
    struct pair_costs prior = pair_costs(row->a, row->b, true);
    UNROLLED
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++) {
        const vec scaled = vec_mean(extrinsics[symbol], vec_mean(extrinsics[symbol], vec_all(0)));
        prior.of[symbol] = vec_add(prior.of[symbol], scaled);
    }
    normalise(prior.of, CTC_SYMBOLS);
    other->prior[0] = vec_shuffle(prior.of[0], shuffle);
    other->prior[1 + swap] = vec_shuffle(prior.of[1], shuffle);
    other->prior[2 - swap] = vec_shuffle(prior.of[2], shuffle);
    other->prior[3] = vec_shuffle(prior.of[3], shuffle);
}

INLINE void hand_over(struct metrics *to, const struct metrics *from, const struct lane_shuffle *shuffle)
{
    UNROLLED
    for (unsigned state = 0; state < CTC_STATES; state++)
        to->state[state] = vec_shuffle(from->state[state], shuffle);
}

INLINE void keep(struct metrics *to, const struct metrics *from)
{
    UNROLLED
    for (unsigned state = 0; state < CTC_STATES; state++)
        to->state[state] = from->state[state];
}

/* The best path gains cost only where it goes against a parity bit, so every fourth row is often enough. */
INLINE bool normalises(unsigned row)
{
    return row % 4 == 0;
}

INLINE void run_forward(struct trellis *trellis, const struct ctc_code *code, enum ctc_order order,
                        bool has_w)
{
    const unsigned rows = code->rows;
    struct metrics metrics;
    keep(&metrics, &trellis->first[order]);
    for (unsigned r = 0; r < rows; r++) {
        keep(&trellis->forward[r], &metrics);
        metrics = advance(&metrics, &trellis->rows[order][r], true, has_w);
        if (normalises(r + 1))
            normalise(metrics.state, CTC_STATES);
    }
    hand_over(&trellis->first[order], &metrics, &code->from_previous);
}

INLINE void run_backward(struct ctc_work *work, const struct ctc_code *code, enum ctc_order order,
                         bool decide, bool has_w)
{
    struct trellis *trellis = trellis_of(work);
    struct metrics metrics;
    keep(&metrics, &trellis->last[order]);
    vec margin = vec_all(-1);
    for (unsigned r = code->rows; r-- > 0;) {
        const struct row *row = &trellis->rows[order][r];
        const struct pair_costs parity = pair_costs(row->y, row->w, has_w);
        const bool swap = ctc_row_swaps(order, r);
        vec extrinsics[CTC_SYMBOLS];
        UNROLLED
        for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
            extrinsics[symbol] = extrinsic(&trellis->forward[r], &metrics, &parity, symbol, has_w);
        if (decide)
            trellis->decisions[r] = decide_couple(row, extrinsics, swap && order == CTC_INTERLEAVED, &margin);
        pass_on(row, extrinsics, &code->shuffle[order][r], swap,
                &trellis->rows[!order][code->other_row[order][r]]);
        metrics = advance(&metrics, row, false, has_w);
        if (normalises(r))
            normalise(metrics.state, CTC_STATES);
    }
    hand_over(&trellis->last[order], &metrics, &code->from_next);
    vec_store(work->margins, margin);
}

void KERNEL(ctc_half_iteration)(struct ctc_work *work, const struct ctc_code *code, unsigned half,
                                bool decide)
{
    const enum ctc_order order = half % CTC_ORDERS;
    if (work->has_w) {
        run_forward(trellis_of(work), code, order, true);
        run_backward(work, code, order, decide, true);
    } else {
        run_forward(trellis_of(work), code, order, false);
        run_backward(work, code, order, decide, false);
    }
}

void KERNEL(ctc_pack)(struct ctc_work *work, const struct ctc_code *code, unsigned half)
{
    const vec *decisions = trellis_of(work)->decisions;
    for (unsigned i = 0; i < code->rows / 4; i++) {
        vec zeros = vec_all(0);
        for (unsigned r = 4 * i; r < 4 * i + 4; r++) {
            const unsigned from = code->other_row[CTC_NATURAL][r];
            const vec couple = half % CTC_ORDERS == CTC_NATURAL
                                   ? decisions[r]
                                   : vec_shuffle(decisions[from], &code->shuffle[CTC_INTERLEAVED][from]);
            zeros = vec_add(zeros, zeros);
            zeros = vec_or(vec_add(zeros, zeros), couple);
        }
        vec_store(work->bytes[i], vec_sub(vec_all(-1), zeros));
    }
}

/* Undoes the subblock interleaver, which moves a couple's A, B, Y1 and Y2 alike and so as one word. */
INLINE void stage_block(const struct ctc_code *code, const int8_t *soft, uint32_t *staged, uint16_t *staged_w)
{
    const size_t couples = code->couples;
    for (size_t k = 0; k < couples; k += 4) {
        /* All loads come first: some hosts let no load pass a store whose address is not yet known. */
        uint16_t places[4];
        uint16_t w[4];
        uint32_t words[4];
        memcpy(places, code->place + k, sizeof places);
        if (staged_w)
            memcpy(w, soft + 4 * couples + 2 * k, sizeof w);
        const __m128i ab = _mm_unpacklo_epi8(load128(soft + k), load128(soft + couples + k));
        _mm_storeu_si128((__m128i *)words, _mm_unpacklo_epi16(ab, load128(soft + 2 * couples + 2 * k)));
        UNROLLED
        for (size_t i = 0; i < 4; i++) {
            staged[places[i]] = words[i];
            if (staged_w)
                staged_w[places[i]] = w[i];
        }
    }
}

INLINE void store_limited(vec *to, size_t group, __m256i soft)
{
    soft = _mm256_max_epi8(soft, _mm256_set1_epi8(-CTC_SOFT_LIMIT));
    store256((uint8_t *)to + group * CTC_LANES, _mm256_min_epi8(soft, _mm256_set1_epi8(CTC_SOFT_LIMIT)));
}

/* Splits a row of staged words into its four soft bits. */
INLINE void unstage_row(const uint32_t *words, size_t group, struct row *natural, struct row *interleaved)
{
    static const uint8_t by_kind[16] = {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15};
    __m256i quarters[4];
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        quarters[i] = _mm256_shuffle_epi8(load256(words + 8 * i), load_twice(by_kind));
    const __m256i ab0 = _mm256_unpacklo_epi32(quarters[0], quarters[1]);
    const __m256i ab1 = _mm256_unpacklo_epi32(quarters[2], quarters[3]);
    const __m256i y0 = _mm256_unpackhi_epi32(quarters[0], quarters[1]);
    const __m256i y1 = _mm256_unpackhi_epi32(quarters[2], quarters[3]);
    const __m256i order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
    store_limited(&natural->a, group, _mm256_permutevar8x32_epi32(_mm256_unpacklo_epi64(ab0, ab1), order));
    store_limited(&natural->b, group, _mm256_permutevar8x32_epi32(_mm256_unpackhi_epi64(ab0, ab1), order));
    store_limited(&natural->y, group, _mm256_permutevar8x32_epi32(_mm256_unpacklo_epi64(y0, y1), order));
    store_limited(&interleaved->y, group, _mm256_permutevar8x32_epi32(_mm256_unpackhi_epi64(y0, y1), order));
}

INLINE void unstage_w(const uint16_t *pairs, size_t group, struct row *natural, struct row *interleaved)
{
    static const uint8_t by_kind[16] = {0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15};
    const __m256i low = _mm256_shuffle_epi8(load256(pairs), load_twice(by_kind));
    const __m256i high = _mm256_shuffle_epi8(load256(pairs + 16), load_twice(by_kind));
    store_limited(&natural->w, group, _mm256_permute4x64_epi64(_mm256_unpacklo_epi64(low, high), 0xD8));
    store_limited(&interleaved->w, group, _mm256_permute4x64_epi64(_mm256_unpackhi_epi64(low, high), 0xD8));
}

/* Gives the first code its priors, and the second its own A and B. */
static void spread_systematic(struct trellis *trellis, const struct ctc_code *code)
{
    for (unsigned r = 0; r < code->rows; r++) {
        struct row *row = &trellis->rows[CTC_NATURAL][r];
        struct row *other = &trellis->rows[CTC_INTERLEAVED][code->other_row[CTC_NATURAL][r]];
        const struct pair_costs prior = pair_costs(row->a, row->b, true);
        const bool swap = ctc_row_swaps(CTC_NATURAL, r);
        UNROLLED
        for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
            row->prior[symbol] = prior.of[symbol];
        other->a = vec_shuffle(swap ? row->b : row->a, &code->shuffle[CTC_NATURAL][r]);
        other->b = vec_shuffle(swap ? row->a : row->b, &code->shuffle[CTC_NATURAL][r]);
    }
}

void KERNEL(ctc_load)(struct ctc_work *work, const struct ctc_code *code, const struct ctc_block *blocks,
                      unsigned count)
{
    struct trellis *trellis = trellis_of(work);
    work->has_w = false;
    for (unsigned i = 0; i < count; i++)
        work->has_w |= blocks[i].has_w;
    for (unsigned i = 0; i < count; i++) {
        const unsigned lane = ctc_first_lane(code, i);
        uint32_t *staged = &work->staged[lane / CTC_LANES][lane % CTC_LANES];
        if (work->has_w)
            stage_block(code, blocks[i].soft, staged, &work->staged_w[lane / CTC_LANES][lane % CTC_LANES]);
        else
            stage_block(code, blocks[i].soft, staged, NULL);
    }
    for (size_t group = 0; group < DIV_CEIL(count, code->slots); group++) {
        for (size_t r = 0; r < code->rows; r++) {
            struct row *natural = &trellis->rows[CTC_NATURAL][r];
            struct row *interleaved = &trellis->rows[CTC_INTERLEAVED][r];
            unstage_row(&work->staged[group][r * CTC_LANES], group, natural, interleaved);
            if (work->has_w)
                unstage_w(&work->staged_w[group][r * CTC_LANES], group, natural, interleaved);
        }
    }
    spread_systematic(trellis, code);
    memset(trellis->first, 0, sizeof trellis->first);
    memset(trellis->last, 0, sizeof trellis->last);
}
