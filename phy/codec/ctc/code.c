#include "phy/codec/ctc/code.h"

#include <pthread.h>

#include "base/util.h"

enum {
    MIN_WINDOW_ROWS = 16,      /* the encoder would spend longer on joining shorter windows than in them */
    FEWEST_ALIGNED_PAIRS = 12, /* with more lanes idle, packing is faster */
    FEWEST_ALIGNED_ROWS = CTC_PACKED_ROWS - 2,
};

const struct ctc_parameters ctc_parameters[BLOCK_SIZES] = {
    {48, {5, 0, 0, 0}},          {64, {11, 12, 0, 12}},
    {72, {11, 18, 0, 18}},       {80, {7, 4, 32, 36}},
    {88, {13, 36, 36, 32}},      {96, {13, 24, 0, 24}},
    {104, {7, 4, 8, 48}},        {120, {11, 30, 0, 34}},
    {136, {13, 58, 4, 58}},      {152, {11, 38, 12, 74}},
    {176, {17, 52, 68, 32}},     {200, {11, 76, 0, 24}},
    {216, {11, 54, 56, 2}},      {248, {13, 6, 84, 46}},
    {288, {17, 74, 72, 2}},      {320, {17, 84, 108, 132}},
    {352, {17, 106, 56, 50}},    {400, {19, 142, 0, 142}},
    {456, {17, 184, 0, 48}},     {512, {19, 64, 52, 124}},
    {568, {19, 102, 140, 226}},  {640, {23, 84, 296, 236}},
    {720, {23, 130, 156, 238}},  {800, {23, 150, 216, 150}},
    {912, {29, 14, 264, 94}},    {1024, {29, 320, 236, 324}},
    {1152, {31, 534, 372, 246}}, {1312, {31, 214, 160, 506}},
    {1440, {41, 288, 556, 672}}, {1632, {29, 334, 564, 66}},
    {1856, {47, 576, 212, 728}}, {2112, {43, 96, 720, 980}},
    {2368, {47, 228, 440, 724}}, {2624, {47, 378, 1092, 1250}},
    {2944, {41, 338, 660, 646}}, {3328, {37, 258, 28, 1522}},
    {3776, {53, 772, 256, 408}}, {4224, {59, 14, 668, 1474}},
    {4800, {53, 66, 24, 2}},
};

static struct ctc_code codes[BLOCK_SIZES];

static unsigned count_windows(unsigned couples)
{
    unsigned windows = CTC_LANES;
    while (windows > 1 && (couples / 4 % windows != 0 || couples / windows < MIN_WINDOW_ROWS))
        windows--;
    return windows;
}

/* Lets lane `to` take from lane `from`. */
static void connect_lanes(struct lane_shuffle *shuffle, unsigned to, unsigned from)
{
    shuffle->from[to] = (uint8_t)(from % 16 | (from / 16 == to / 16 ? 0 : 0x80));
}

static unsigned aligned_lane(unsigned window)
{
    return window % 2 * CTC_HALF_LANES + window / 2;
}

static void plan_alignment(struct ctc_code *code)
{
    struct ctc_alignment *alignment = &code->alignment;
    alignment->pairs = CTC_HALF_LANES;
    while (code->couples / 4 % alignment->pairs != 0)
        alignment->pairs--;
    const unsigned windows = 2 * alignment->pairs;
    alignment->rows = code->couples / windows;
    code->decode_aligned = alignment->pairs >= FEWEST_ALIGNED_PAIRS &&
                           alignment->rows >= FEWEST_ALIGNED_ROWS && alignment->rows <= CTC_MAX_ALIGNED_ROWS;
    for (unsigned window = 0; window < windows; window++) {
        const unsigned next = aligned_lane((window + 1) % windows);
        connect_lanes(&alignment->from_previous, next, aligned_lane(window));
        connect_lanes(&alignment->from_next, aligned_lane(window), next);
    }
}

/* Couple `from` of one order is couple `to` of the other. */
static void connect_halves(struct ctc_alignment *alignment, enum ctc_order order, unsigned from, unsigned to)
{
    const unsigned rows = alignment->rows;
    struct half_moves *moves = &alignment->moves[order][from % rows];
    const unsigned half = from / rows % 2;
    moves->from[half][to / rows / 2] = (uint8_t)(from / rows / 2);
    moves->row[half] = (uint8_t)(to % rows);
    moves->half[half] = (uint8_t)(to / rows % 2);
}

static void build_interleaver(struct ctc_code *code, const uint16_t p[4])
{
    const unsigned half = code->couples / 2;
    const unsigned offsets[4] = {0, half + p[1], p[2], half + p[3]};
    const unsigned rows = code->rows;
    for (unsigned j = 0; j < code->couples; j++) {
        const unsigned i = (p[0] * j + 1 + offsets[j % 4]) % code->couples;
        code->other_row[CTC_NATURAL][i % rows] = (uint16_t)(j % rows);
        code->other_row[CTC_INTERLEAVED][j % rows] = (uint16_t)(i % rows);
        connect_lanes(&code->shuffle[CTC_NATURAL][i % rows], j / rows, i / rows);
        connect_lanes(&code->shuffle[CTC_INTERLEAVED][j % rows], i / rows, j / rows);
        code->packing.source[CTC_NATURAL][i] = ctc_packed_place(j);
        code->packing.source[CTC_INTERLEAVED][j] = ctc_packed_place(i);
        if (code->decode_aligned) {
            connect_halves(&code->alignment, CTC_NATURAL, i, j);
            connect_halves(&code->alignment, CTC_INTERLEAVED, j, i);
        }
    }
}

static unsigned reverse_bits(unsigned value, unsigned bits)
{
    unsigned reversed = 0;
    for (unsigned i = 0; i < bits; i++)
        reversed = reversed << 1 | (value >> i & 1);
    return reversed;
}

static void build_subblock_order(struct ctc_code *code)
{
    /* The least J * 2^m that holds the block. J = 4 never beats J = 2 with the next m. */
    unsigned m = 0;
    while (3U << m < code->couples)
        m++;
    const unsigned columns = 2U << m >= code->couples ? 2 : 3;
    for (unsigned k = 0, count = 0; count < code->couples; k++) {
        const unsigned couple = (k % columns << m) + reverse_bits(k / columns, m);
        if (couple >= code->couples)
            continue;
        code->packing.place[count] = ctc_packed_place(couple);
        const unsigned rows = code->alignment.rows;
        code->alignment.place[count] = (uint16_t)(couple % rows * CTC_LANES + aligned_lane(couple / rows));
        code->place[count++] = (uint16_t)(couple % code->rows * CTC_LANES + couple / code->rows);
    }
}

static unsigned after_zeros(unsigned state, unsigned couples)
{
    for (unsigned i = 0; i < couples % (CTC_STATES - 1); i++)
        state = ctc_branch(state, 0).next;
    return state;
}

void ctc_code_build(struct ctc_code *code, const struct ctc_parameters *parameters)
{
    code->couples = parameters->bits / 2U;
    code->windows = count_windows(code->couples);
    code->rows = code->couples / code->windows;
    plan_alignment(code);
    code->packing.windows = DIV_CEIL(code->couples, CTC_PACKED_ROWS);
    const unsigned padding = code->packing.windows * CTC_PACKED_ROWS - code->couples;
    build_interleaver(code, parameters->p);
    build_subblock_order(code);
    for (unsigned state = 0; state < CTC_STATES; state++) {
        code->after_window[state] = (uint8_t)after_zeros(state, code->rows);
        code->packing.after_padding[state] = (uint8_t)after_zeros(state, padding);
        code->circulation[state ^ after_zeros(state, code->couples)] = (uint8_t)state;
    }
}

static void build_codes(void)
{
    for (unsigned block = 0; block < BLOCK_SIZES; block++)
        ctc_code_build(&codes[block], &ctc_parameters[block]);
}

void ctc_codes_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_codes);
}

const struct ctc_code *ctc_code(unsigned block)
{
    return &codes[block];
}
