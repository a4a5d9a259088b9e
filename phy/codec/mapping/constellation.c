#include "phy/codec/mapping/constellation.h"

#include <math.h>
#include <pthread.h>

#include "phy/codec/soft.h"

enum { MODULATIONS = 3, AXES = 2, MAX_AXIS_BITS = 3, GOLDEN_FRACTION = 40503 };

/* Sets of a point's bits: the most, the middle and the least significant of each axis. */
enum {
    I_M = 1,
    I_S = 2,
    I_L = 4,
    Q_M = 8,
    Q_S = 16,
    Q_L = 32,
    M = I_M | Q_M,
    S = I_S | Q_S,
    L = I_L | Q_L,
    I_AXIS = I_M | I_S | I_L,
};

/* A version inverts bits, then exchanges bits between two streams, then reorders each axis. */
struct rule {
    uint8_t invert, exchange;
    uint8_t from[MAX_AXIS_BITS];
};

static const struct rule rules[QAM64 + 1][CRV_COUNT] = {
    [QAM16] = {{0, 0, {0, 1}}, {0, M, {1, 0}}, {L, L, {0, 1}}, {M, M, {1, 0}}},
    [QAM64] = {{0, 0, {0, 1, 2}},
               {S, I_AXIS, {2, 1, 0}},
               {L, I_M | S | L, {1, 2, 0}},
               {S, I_AXIS, {0, 1, 2}}},
};

static float amplitudes[MODULATIONS][AXIS_LEVELS];
static struct version versions[MODULATIONS][MAX_ANTENNAS][CRV_COUNT];
static uint8_t rotations[MAX_BUFFER_CELLS + CODED_SLACK];

/* Gray coded: the first bit is the sign, and each further one says which side of the next fold. */
static float amplitude(unsigned bits, unsigned count)
{
    float value = 0;
    for (unsigned i = count; i-- > 0;) {
        const float distance = (float)(1U << (count - 1 - i)) - value;
        value = bits >> i & 1 ? -distance : distance;
    }
    return value;
}

static void place_bit(struct version *version, unsigned cell_bits, unsigned bit, unsigned place,
                      bool inverted)
{
    for (unsigned rotation = 0; rotation < ROTATIONS; rotation++) {
        struct arrangement *arrangement = &version->arrangements[rotation];
        const unsigned turn = version->wrapped_rotations[rotation];
        const unsigned rotated = bit >= turn ? bit - turn : bit + cell_bits - turn;
        arrangement->place[rotated] = (uint8_t)place;
        arrangement->sign[rotated] = inverted ? -1 : 1;
    }
    for (unsigned digit = 0; digit < 1U << DIGIT_BITS; digit++)
        version->labels[bit / DIGIT_BITS][digit] |= ((digit >> bit % DIGIT_BITS & 1) ^ inverted) << place;
}

static void build_version(struct version *version, enum modulation modulation, unsigned streams,
                          const struct rule *rule)
{
    const unsigned axis_bits = modulation / 2;
    const unsigned cell_bits = modulation * streams;
    for (unsigned rotation = 0, turn = 0; rotation < ROTATIONS; rotation++) {
        version->wrapped_rotations[rotation] = (uint8_t)turn;
        turn = turn + 1 < cell_bits ? turn + 1 : 0;
    }
    for (unsigned sent = 0; sent < cell_bits; sent++) {
        const unsigned stream = sent / modulation;
        const unsigned axis = sent / axis_bits % AXES;
        const unsigned rank = rule->from[sent % axis_bits];
        const unsigned member = (rank == axis_bits - 1 ? I_L : I_M << rank) << axis * MAX_AXIS_BITS;
        const unsigned source_stream = rule->exchange & member ? streams - 1 - stream : stream;
        place_bit(version, cell_bits, source_stream * modulation + axis * axis_bits + rank,
                  8 * stream + sent % modulation, rule->invert & member);
    }
}

static void build_tables(void)
{
    for (unsigned m = 0; m < MODULATIONS; m++) {
        const enum modulation modulation = 2 * (m + 1);
        for (unsigned bits = 0; bits < AXIS_LEVELS; bits++)
            amplitudes[m][bits] = amplitude(bits, modulation / 2) / sqrtf(constellation_energy(modulation));
        for (unsigned streams = 1; streams <= MAX_ANTENNAS; streams++)
            for (unsigned crv = 0; crv < CRV_COUNT; crv++)
                build_version(&versions[m][streams - 1][crv], modulation, streams, &rules[modulation][crv]);
    }
    for (unsigned cell = 0; cell < MAX_BUFFER_CELLS; cell++)
        rotations[cell] = (uint8_t)((cell * GOLDEN_FRACTION & 0xFFFF) * ROTATIONS >> 16);
}

void constellations_init(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, build_tables);
}

const float *constellation_amplitudes(enum modulation modulation)
{
    return amplitudes[modulation / 2 - 1];
}

const struct version *constellation_version(enum modulation modulation, unsigned streams, unsigned crv)
{
    return &versions[modulation / 2 - 1][streams - 1][crv];
}

const uint8_t *constellation_rotations(void)
{
    return rotations;
}
