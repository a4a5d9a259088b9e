/* Folds the data by carry-less multiplication into eight bytes that have the same CRC. */
#include <endian.h>

#include "phy/codec/kernels/x86/simd.h"

enum { PIECE = 16, CHAINS = 4 };

/* As a polynomial, with the first bit highest. */
INLINE __m128i load_piece(const uint8_t *data)
{
    return _mm_shuffle_epi8(load128(data),
                            _mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
}

INLINE __m128i fold(__m128i value, const uint64_t ahead[2], __m128i onto)
{
    const __m128i factors = load128(ahead);
    return _mm_xor_si128(_mm_xor_si128(_mm_clmulepi64_si128(value, factors, 0x00), onto),
                         _mm_clmulepi64_si128(value, factors, 0x11));
}

/* `sum` stands for all that came before the `pieces`. Several chains hide the multiplier's latency. */
INLINE __m128i fold_all(const struct crc_tables *tables, __m128i sum, const uint8_t *data, size_t pieces)
{
    if (pieces >= CHAINS - 1) {
        __m128i chains[CHAINS] = {sum};
        UNROLLED
        for (size_t i = 1; i < CHAINS; i++, pieces--, data += PIECE)
            chains[i] = load_piece(data);
        while (pieces >= CHAINS) {
            UNROLLED
            for (size_t i = 0; i < CHAINS; i++, pieces--, data += PIECE)
                chains[i] = fold(chains[i], tables->four_ahead, load_piece(data));
        }
        sum = chains[0];
        UNROLLED
        for (size_t i = 1; i < CHAINS; i++)
            sum = fold(sum, tables->one_ahead, chains[i]);
    }
    for (; pieces > 0; pieces--, data += PIECE)
        sum = fold(sum, tables->one_ahead, load_piece(data));
    return sum;
}

uint16_t KERNEL(crc)(const struct crc_tables *tables, const uint8_t *data, size_t bytes)
{
    unsigned crc = 0xFFFF;
    if (bytes >= PIECE) {
        const __m128i first = _mm_xor_si128(load_piece(data), _mm_set_epi16(-1, 0, 0, 0, 0, 0, 0, 0));
        __m128i sum = fold_all(tables, first, data + PIECE, bytes / PIECE - 1);
        const __m128i factor = _mm_cvtsi64_si128((int64_t)tables->one_word_ahead);
        for (unsigned round = 0; round < 2; round++)
            sum = _mm_xor_si128(_mm_clmulepi64_si128(sum, factor, 0x01), _mm_move_epi64(sum));
        const uint64_t word = htobe64((uint64_t)_mm_cvtsi128_si64(sum));
        crc = crc_advance(tables, 0, (const uint8_t *)&word, sizeof word);
    }
    const size_t rest = bytes % PIECE;
    return (uint16_t)(rest > 0 ? crc_advance(tables, crc, data + bytes - rest, rest) : crc);
}
