/* The turbo encoder in plain C. Couples lie at their packed places, for which the code has its tables. */
#include <string.h>

#include "phy/codec/kernels/level.h"

enum { PLACES = CTC_PACKED_ROWS * CTC_PACKED_PITCH };

/* Gives each couple's 2Y + W. A first pass from state 0 shows the state that bites its tail. */
static void add_parity(const struct ctc_code *code, const uint8_t *symbols, uint8_t parity[PLACES])
{
    uint8_t steps[CTC_SYMBOLS][CTC_STATES];
    for (unsigned i = 0; i < CTC_SYMBOLS * CTC_STATES; i++) {
        const struct ctc_branch branch = ctc_branch(i % CTC_STATES, i / CTC_STATES);
        steps[i / CTC_STATES][i % CTC_STATES] =
            (uint8_t)((2 * branch.y + branch.w) * CTC_STATES + branch.next);
    }
    const unsigned couples = code->couples;
    unsigned state = 0;
    for (unsigned k = 0; k < couples; k++)
        state = steps[symbols[k]][state] % CTC_STATES;
    state = code->circulation[state];
    for (unsigned k = 0; k < couples; k++) {
        const unsigned step = steps[symbols[k]][state];
        parity[ctc_packed_place(k)] = (uint8_t)(step / CTC_STATES);
        state = step % CTC_STATES;
    }
}

void KERNEL(ctc_encode)(const struct ctc_code *code, const uint8_t *data, uint8_t *coded)
{
    const unsigned couples = code->couples;
    uint8_t by_place[PLACES];
    uint8_t parity[CTC_ORDERS][PLACES];
    uint8_t symbols[CTC_MAX_COUPLES] = {0};
    for (unsigned k = 0; k < couples; k++)
        by_place[ctc_packed_place(k)] = symbols[k] = data[k / 4] >> (6 - k % 4 * 2) & 3;
    add_parity(code, symbols, parity[CTC_NATURAL]);
    for (unsigned k = 0; k < couples; k++) {
        const unsigned symbol = by_place[code->packing.source[CTC_INTERLEAVED][k]];
        symbols[k] = (uint8_t)(ctc_row_swaps(CTC_INTERLEAVED, k) ? symbol >> 1 | (symbol & 1) << 1 : symbol);
    }
    add_parity(code, symbols, parity[CTC_INTERLEAVED]);

    memset(coded, 0, couples / 4);
    for (unsigned k = 0; k < couples; k += 4) {
        unsigned a = 0;
        unsigned b = 0;
        unsigned y = 0;
        unsigned w = 0;
        for (unsigned i = 0; i < 4; i++) {
            const unsigned place = code->packing.place[k + i];
            const unsigned first = parity[CTC_NATURAL][place];
            const unsigned second = parity[CTC_INTERLEAVED][place];
            a |= (by_place[place] >> 1U) << i;
            b |= (by_place[place] & 1U) << i;
            y |= (first >> 1 | (second & 2)) << 2 * i;
            w |= ((first & 1) | (second & 1) << 1) << 2 * i;
        }
        coded[k / 8] |= (uint8_t)(a << k % 8);
        coded[(couples + k) / 8] |= (uint8_t)(b << (couples + k) % 8);
        coded[(couples + k) / 4] = (uint8_t)y;
        coded[(2 * couples + k) / 4] = (uint8_t)w;
    }
}
