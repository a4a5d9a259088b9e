#include "tests/phy/codec/support/plain_ctc.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "phy/codec/kernels/kernels.h"

enum { A, B, Y1, Y2, W1, W2, WORST = 255, MOST_WINDOWS = 64 };

struct step {
    unsigned next, y, w;
};

struct metrics {
    int of[CTC_STATES];
};

struct decoding {
    const struct ctc_parameters *parameters;
    unsigned couples, rows, windows;
    int soft[CTC_CODED_PER_COUPLE][CTC_MAX_COUPLES];
    /* In the natural order, A and B too: what the latest code told the other, and what it decided. */
    int extrinsic[CTC_MAX_COUPLES][CTC_SYMBOLS];
    uint8_t decided[CTC_MAX_COUPLES];
    struct metrics first[CTC_ORDERS][MOST_WINDOWS], last[CTC_ORDERS][MOST_WINDOWS];
    struct plain_verdict verdict;
};

static struct step step(unsigned state, unsigned symbol)
{
    const unsigned a = symbol / 2;
    const unsigned b = symbol % 2;
    const unsigned s1 = state / 4;
    const unsigned s2 = state / 2 % 2;
    const unsigned s3 = state % 2;
    const unsigned f = a ^ b ^ s1 ^ s3;
    return (struct step){4 * f + 2 * (s1 ^ b) + (s2 ^ b), f ^ s2 ^ s3, f ^ s3};
}

/* The couple that a code takes at step j. */
static unsigned couple_at(const struct ctc_parameters *parameters, unsigned code, unsigned j)
{
    const unsigned n = parameters->bits / 2U;
    const uint16_t *p = parameters->p;
    const unsigned q[4] = {0, n / 2 + p[1], p[2], n / 2 + p[3]};
    return code == 0 ? j : (p[0] * j + 1 + q[j % 4]) % n;
}

/* How a code sees a couple's value. */
static unsigned as_seen(unsigned code, unsigned couple, unsigned symbol)
{
    return code == 1 && couple % 2 == 1 ? symbol / 2 + symbol % 2 * 2 : symbol;
}

void plain_subblock_shape(unsigned couples, unsigned *m, unsigned *j)
{
    unsigned least = UINT32_MAX;
    for (unsigned bits = 1; bits < 12; bits++) {
        for (unsigned columns = 2; columns <= 4; columns++) {
            if (columns << bits >= couples && columns << bits <= least) {
                least = columns << bits;
                *m = bits;
                *j = columns;
            }
        }
    }
}

/* For each kind of coded bit and each step, where it stands in the circular buffer. */
static void buffer_places(unsigned couples, unsigned places[CTC_CODED_PER_COUPLE][CTC_MAX_COUPLES])
{
    unsigned m = 1;
    unsigned j = 2;
    plain_subblock_shape(couples, &m, &j);
    for (unsigned k = 0, read = 0; read < couples; k++) {
        unsigned at = k % j << m;
        for (unsigned bit = 0; bit < m; bit++)
            at += (k / j >> bit & 1) << (m - 1 - bit);
        if (at >= couples)
            continue;
        places[A][at] = read;
        places[B][at] = couples + read;
        for (unsigned kind = Y1; kind <= W2; kind++)
            places[kind][at] = kind / 2 * 2 * couples + 2 * read + kind % 2;
        read++;
    }
}

void plain_ctc_encode(const struct ctc_parameters *parameters, const uint8_t *data, uint8_t *bits)
{
    static unsigned places[CTC_CODED_PER_COUPLE][CTC_MAX_COUPLES];
    const unsigned couples = parameters->bits / 2U;
    buffer_places(couples, places);
    for (unsigned code = 0; code < CTC_ORDERS; code++) {
        /* Try each first state, until one is also the last. */
        for (unsigned start = 0, state = CTC_STATES; start < CTC_STATES && state + 1 != start; start++) {
            state = start;
            for (unsigned j = 0; j < couples; j++) {
                const unsigned i = couple_at(parameters, code, j);
                const unsigned symbol = data[i / 4] >> (6 - i % 4 * 2) & 3;
                const struct step taken = step(state, as_seen(code, i, symbol));
                bits[places[A][i]] = (uint8_t)(symbol / 2);
                bits[places[B][i]] = (uint8_t)(symbol % 2);
                bits[places[Y1 + code][j]] = (uint8_t)taken.y;
                bits[places[W1 + code][j]] = (uint8_t)taken.w;
                state = taken.next;
            }
        }
    }
}

static int bit_cost(int soft, unsigned bit)
{
    return MAX(bit ? soft : -soft, 0);
}

static void normalise(int *costs, unsigned count)
{
    int least = WORST;
    for (unsigned i = 0; i < count; i++)
        least = MIN(least, costs[i]);
    for (unsigned i = 0; i < count; i++)
        costs[i] = MIN(costs[i], WORST) - least;
}

/* By symbol, as the natural order has it. */
static void find_priors(const struct decoding *d, unsigned couple, int priors[CTC_SYMBOLS])
{
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++)
        priors[symbol] = d->extrinsic[couple][symbol] + bit_cost(d->soft[A][couple], symbol / 2) +
                         bit_cost(d->soft[B][couple], symbol % 2);
    normalise(priors, CTC_SYMBOLS);
}

static int parity_cost(const struct decoding *d, unsigned code, unsigned j, struct step taken)
{
    return bit_cost(d->soft[Y1 + code][j], taken.y) + bit_cost(d->soft[W1 + code][j], taken.w);
}

static struct metrics advance(const struct decoding *d, unsigned code, unsigned j, const struct metrics *from,
                              bool forward)
{
    const unsigned couple = couple_at(d->parameters, code, j);
    int priors[CTC_SYMBOLS];
    find_priors(d, couple, priors);
    struct metrics to = {{WORST, WORST, WORST, WORST, WORST, WORST, WORST, WORST}};
    for (unsigned state = 0; state < CTC_STATES; state++) {
        for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++) {
            const struct step taken = step(state, as_seen(code, couple, symbol));
            const int path =
                from->of[forward ? state : taken.next] + priors[symbol] + parity_cost(d, code, j, taken);
            int *best = &to.of[forward ? taken.next : state];
            *best = MIN(*best, path);
        }
    }
    if ((j % d->rows + forward) % 4 == 0)
        normalise(to.of, CTC_STATES);
    return to;
}

static void decide(struct decoding *d, unsigned code, unsigned j, const struct metrics *before,
                   const struct metrics *after)
{
    const unsigned couple = couple_at(d->parameters, code, j);
    int total[CTC_SYMBOLS];
    find_priors(d, couple, total);
    for (unsigned symbol = 0; symbol < CTC_SYMBOLS; symbol++) {
        int best = WORST;
        for (unsigned state = 0; state < CTC_STATES; state++) {
            const struct step taken = step(state, as_seen(code, couple, symbol));
            const int path = before->of[state] + parity_cost(d, code, j, taken) + after->of[taken.next];
            best = MIN(best, path);
        }
        total[symbol] = MIN(total[symbol] + best, WORST);
        d->extrinsic[couple][symbol] = (best + (best + 1) / 2 + 1) / 2;
    }
    const int a = MIN(total[0], total[1]) - MIN(total[2], total[3]);
    const int b = MIN(total[0], total[2]) - MIN(total[1], total[3]);
    const unsigned margin = (unsigned)MIN(abs(a), abs(b));
    d->decided[couple] = (uint8_t)(2 * (a > 0) + (b > 0));
    d->verdict.margin = MIN(d->verdict.margin, margin);
    d->verdict.doubts += margin < CTC_SURE_MARGIN;
}

static void run_code(struct decoding *d, unsigned code)
{
    struct metrics first[MOST_WINDOWS] = {0};
    struct metrics last[MOST_WINDOWS] = {0};
    d->verdict = (struct plain_verdict){WORST, 0};
    for (unsigned window = 0; window < d->windows; window++) {
        const unsigned begin = window * d->rows;
        const unsigned rows = MIN(d->rows, d->couples - begin);
        struct metrics forward[CTC_MAX_ROWS + 1] = {d->first[code][window]};
        for (unsigned r = 0; r < rows; r++)
            forward[r + 1] = advance(d, code, begin + r, &forward[r], true);
        struct metrics after = d->last[code][window];
        for (unsigned r = rows; r-- > 0;) {
            const struct metrics before = advance(d, code, begin + r, &after, false);
            decide(d, code, begin + r, &forward[r], &after);
            after = before;
        }
        first[(window + 1) % d->windows] = forward[rows];
        last[(window + d->windows - 1) % d->windows] = after;
    }
    memcpy(d->first[code], first, sizeof first);
    memcpy(d->last[code], last, sizeof last);
}

struct plain_verdict plain_ctc_decode(const struct ctc_parameters *parameters, unsigned rows,
                                      const int8_t *soft, unsigned halves, uint8_t *data)
{
    static unsigned places[CTC_CODED_PER_COUPLE][CTC_MAX_COUPLES];
    static struct decoding d;
    memset(&d, 0, sizeof d);
    d.parameters = parameters;
    d.couples = parameters->bits / 2U;
    d.rows = rows;
    d.windows = DIV_CEIL(d.couples, rows);
    buffer_places(d.couples, places);
    for (unsigned kind = A; kind <= W2; kind++)
        for (unsigned i = 0; i < d.couples; i++)
            d.soft[kind][i] = CLAMP((int)soft[places[kind][i]], -SOFT_LIMIT, SOFT_LIMIT);
    for (unsigned half = 0; half < halves; half++)
        run_code(&d, half % CTC_ORDERS);
    memset(data, 0, d.couples / 4);
    for (unsigned i = 0; i < d.couples; i++)
        data[i / 4] |= (uint8_t)(d.decided[i] << (6 - i % 4 * 2));
    return d.verdict;
}
