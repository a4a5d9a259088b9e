/*
 * Encodes all the windows of a block at once, a couple to a byte. The code is linear, so a first pass from
 * state 0 shows what each window adds to the state, and from that follows where each really starts.
 */
#include <endian.h>
#include <string.h>

#include "phy/codec/kernels/x86/simd.h"

/* Bits of a coded couple. The second code's parity stands one place above the first's. */
enum { BIT_B = 0, BIT_A = 1, BIT_Y = 4, BIT_W = 6 };

/* An encoder's byte has the state in its low bits, where a byte shuffle looks, and the parity above. */
enum { STEP_PARITY = 1 << BIT_Y | 1 << BIT_W };

/* Exchanges A and B in bytes that hold a couple. */
static const uint8_t swapped_couples[16] = {0, 2, 1, 3};

struct step_tables {
    __m256i by_state, by_symbol;
};

INLINE uint8_t step_byte(unsigned state, unsigned symbol)
{
    const struct ctc_branch branch = ctc_branch(state, symbol);
    return (uint8_t)(branch.next | branch.y << BIT_Y | branch.w << BIT_W);
}

INLINE struct step_tables step_tables(void)
{
    uint8_t by_state[16] = {0};
    uint8_t by_symbol[16] = {0};
    UNROLLED
    for (unsigned i = 0; i < CTC_STATES; i++) {
        by_state[i] = step_byte(i, 0);
        by_symbol[i] = step_byte(0, i % CTC_SYMBOLS);
    }
    return (struct step_tables){load_twice(by_state), load_twice(by_symbol)};
}

INLINE __m256i step(const struct step_tables *tables, __m256i encoder, __m256i couples)
{
    return _mm256_xor_si256(_mm256_shuffle_epi8(tables->by_state, encoder),
                            _mm256_shuffle_epi8(tables->by_symbol, couples));
}

static void spread_couples(const struct ctc_code *code, const uint8_t *data,
                           __m256i rows[CTC_ORDERS][CTC_MAX_ROWS])
{
    const size_t window_bytes = code->rows / 4;
    const size_t windows = code->windows;
    uint8_t bytes[CTC_MAX_ROWS / 4][CTC_LANES];
    memset(bytes, 0, window_bytes * CTC_LANES);
    for (size_t lane = 0; lane < windows; lane++) {
        UNROLLED
        for (size_t i = 0; i < window_bytes; i++)
            bytes[i][lane] = *data++;
    }
    for (size_t i = 0; i < window_bytes; i++) {
        __m256i rest = load256(bytes[i]);
        UNROLLED
        for (unsigned k = 1; k <= 4; k++, rest = _mm256_srli_epi16(rest, 2)) {
            const unsigned r = 4 * (unsigned)i + 4 - k;
            __m256i couples = _mm256_and_si256(rest, _mm256_set1_epi8(3));
            rows[CTC_NATURAL][r] = couples;
            if (ctc_row_swaps(CTC_NATURAL, r))
                couples = _mm256_shuffle_epi8(load_twice(swapped_couples), couples);
            rows[CTC_INTERLEAVED][code->other_row[CTC_NATURAL][r]] =
                shuffle_group(couples, &code->shuffle[CTC_NATURAL][r]);
        }
    }
}

/* Turns where each window leads from state 0 into where it starts. */
static __m256i find_starts(const struct ctc_code *code, __m256i encoder)
{
    /* The table lives in a register, a state to a byte, as eight times the state: each step waits for the
     * last. */
    uint64_t after_window;
    memcpy(&after_window, code->after_window, sizeof after_window);
    after_window = le64toh(after_window) << 3;
    uint8_t added[CTC_LANES];
    uint8_t starts[CTC_LANES] = {0};
    store256(added, _mm256_slli_epi16(_mm256_and_si256(encoder, _mm256_set1_epi8(CTC_STATES - 1)), 3));
    const size_t windows = code->windows;
    uint64_t state = 0;
    for (size_t lane = 0; lane < windows; lane++)
        state = after_window >> state % 64 ^ added[lane];
    state = (uint64_t)code->circulation[state % 64 / 8] << 3;
    for (size_t lane = 0; lane < windows; lane++) {
        starts[lane] = (uint8_t)(state % 64 / 8);
        state = after_window >> state % 64 ^ added[lane];
    }
    return load256(starts);
}

/* Leaves the coded couples in the natural rows. */
static void add_parity(const struct ctc_code *code, __m256i rows[CTC_ORDERS][CTC_MAX_ROWS])
{
    const struct step_tables tables = step_tables();
    const unsigned count = code->rows;
    __m256i encoders[CTC_ORDERS] = {_mm256_setzero_si256(), _mm256_setzero_si256()};
    for (unsigned r = 0; r < count; r++)
        for (unsigned order = 0; order < CTC_ORDERS; order++)
            encoders[order] = step(&tables, encoders[order], rows[order][r]);
    for (unsigned order = 0; order < CTC_ORDERS; order++)
        encoders[order] = find_starts(code, encoders[order]);
    for (unsigned r = 0; r < count; r++) {
        __m256i parity[CTC_ORDERS];
        for (unsigned order = 0; order < CTC_ORDERS; order++) {
            encoders[order] = step(&tables, encoders[order], rows[order][r]);
            parity[order] = _mm256_and_si256(encoders[order], _mm256_set1_epi8(STEP_PARITY));
        }
        const __m256i both = _mm256_or_si256(parity[0], _mm256_slli_epi16(parity[1], 1));
        rows[CTC_NATURAL][r] = _mm256_or_si256(rows[CTC_NATURAL][r], both);
    }
}

INLINE void put_top_bits(uint8_t *to, __m256i bytes)
{
    const uint32_t bits = (uint32_t)_mm256_movemask_epi8(bytes);
    memcpy(to, &bits, sizeof bits);
}

/* Packs the two codes' bits of one kind in turn. */
INLINE void put_parity(const uint8_t *couples, size_t count, int bit, uint8_t *to)
{
    for (size_t k = 0; k < count; k += 16) {
        const __m256i wide = _mm256_cvtepu8_epi16(load128(couples + k));
        const __m256i first = _mm256_and_si256(_mm256_slli_epi16(wide, 7 - bit), _mm256_set1_epi16(0xFF));
        put_top_bits(to + k / 4, _mm256_or_si256(first, _mm256_slli_epi16(wide, 14 - bit)));
    }
}

void KERNEL(ctc_encode)(const struct ctc_code *code, const uint8_t *data, uint8_t *coded)
{
    __m256i rows[CTC_ORDERS][CTC_MAX_ROWS];
    spread_couples(code, data, rows);
    add_parity(code, rows);

    const size_t count = code->couples;
    const uint8_t *by_place = (const uint8_t *)rows[CTC_NATURAL];
    uint8_t couples[2 * CTC_MAX_COUPLES + CODED_SLACK];
    UNROLLED
    for (size_t k = 0; k < count; k += 4) {
        const uint16_t *places = code->place + k;
        const uint32_t four = by_place[places[0]] | (uint32_t)by_place[places[1]] << 8 |
                              (uint32_t)by_place[places[2]] << 16 | (uint32_t)by_place[places[3]] << 24;
        memcpy(couples + k, &four, sizeof four);
    }
    /* B need not start on a byte, so it follows as a copy that has it in A's place. */
    for (size_t k = 0; k < count; k++)
        couples[count + k] = (uint8_t)(couples[k] << (BIT_A - BIT_B));
    memset(couples + 2 * count, 0, CODED_SLACK);
    for (size_t k = 0; k < 2 * count; k += 32)
        put_top_bits(coded + k / 8, _mm256_slli_epi16(load256(couples + k), 7 - BIT_A));
    put_parity(couples, count, BIT_Y, coded + count / 4);
    put_parity(couples, count, BIT_W, coded + count / 2);
}
