#include "phy/codec/evidence.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "base/util.h"
#include "phy/codec/soft.h"

enum { UNIT = 256 }; /* to a bit of evidence */

static const double scales[] = {1, 0.4, 0.15, 3};

/* By coded bit and soft bit. */
static int32_t tables[ARRAY_SIZE(scales)][2][UINT8_MAX + 1];

static void build_tables(void)
{
    for (size_t i = 0; i < ARRAY_SIZE(scales); i++) {
        for (int soft = INT8_MIN; soft <= INT8_MAX; soft++) {
            const double llr = scales[i] * CLAMP(soft, -SOFT_LIMIT, SOFT_LIMIT) / SOFT_SCALE;
            tables[i][0][(uint8_t)soft] = (int32_t)lrint(UNIT * log2(2 / (1 + exp(-llr))));
            tables[i][1][(uint8_t)soft] = (int32_t)lrint(UNIT * log2(2 / (1 + exp(llr))));
        }
    }
}

void evidence_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
}

bool evidence_reaches(const uint8_t *coded, const int8_t *soft, size_t count, unsigned bits)
{
    for (size_t i = 0; i < ARRAY_SIZE(scales); i++) {
        int32_t sum = 0;
        for (size_t byte = 0; byte < count / 8; byte++) {
            const int8_t *eight = soft + 8 * byte;
            if (memcmp(eight, (const int8_t[8]){0}, 8) == 0)
                continue;
#pragma GCC unroll 8
            for (unsigned bit = 0; bit < 8; bit++)
                sum += tables[i][coded[byte] >> bit & 1][(uint8_t)eight[bit]];
        }
        if (sum >= (int32_t)bits * UNIT)
            return true;
    }
    return false;
}
