/* From the circular buffer to points and back: every level against the rules written out in plain C. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "tests/phy/codec/support/channel.h"
#include "tests/phy/codec/support/levels.h"

enum { BUFFER_BITS = 3 * 216, BUFFER_BYTES = BUFFER_BITS / 8 + CODED_SLACK, MOST_TONES = 1000 };

/*
 * What each version sends: for each stream the I axis and then the Q axis, from the most significant bit
 * down. A bit is named by its rank in version 0, in lower case if inverted, and a ' takes it from the other
 * stream.
 */
static const char *const tables[][MAX_ANTENNAS][CRV_COUNT] = {
    [QPSK] = {{"M M", "M M", "M M", "M M"}, {"M M", "M M", "M M", "M M"}},
    [QAM16] = {{"ML ML", "LM LM", "Ml Ml", "Lm Lm"}, {"ML ML", "LM' LM'", "Ml' Ml'", "Lm' Lm'"}},
    [QAM64] = {{"MSL MSL", "LsM LsM", "SlM SlM", "MsL MsL"},
               {"MSL MSL", "L's'M' LsM", "S'l'M' S'l'M", "M's'L' MsL"}},
};

/* An axis by its bits, the most significant first. */
static const int8_t levels[][8] = {
    [QPSK] = {1, -1}, [QAM16] = {1, 3, -1, -3}, [QAM64] = {3, 1, 5, 7, -3, -1, -5, -7}};
static const float energies[] = {[QPSK] = 2, [QAM16] = 10, [QAM64] = 42};

static struct channel channel;

static cf32 plain_point(enum modulation modulation, const char *rule, const uint8_t *own,
                        const uint8_t *other)
{
    const unsigned axis_bits = modulation / 2;
    unsigned axes[2] = {0, 0};
    for (unsigned axis = 0; *rule; rule++) {
        axis += *rule == ' ';
        if (*rule == ' ' || *rule == '\'')
            continue;
        const unsigned rank = strchr("Mm", *rule) ? 0 : strchr("Ss", *rule) ? 1 : axis_bits - 1;
        const unsigned bit = (rule[1] == '\'' ? other : own)[axis * axis_bits + rank];
        axes[axis] = 2 * axes[axis] + (bit ^ (*rule >= 'a'));
    }
    return (levels[modulation][axes[0]] + I * levels[modulation][axes[1]]) / sqrtf(energies[modulation]);
}

static unsigned dl_start(const struct redundancy *redundancy, int buffer_cells, int cells)
{
    const int half_cells[] = {0, -2 * cells, buffer_cells - cells, 2 * buffer_cells - cells};
    const int start = redundancy->incremental ? (int)floor(half_cells[redundancy->spid] / 2.0) : 0;
    return (unsigned)((start % buffer_cells + buffer_cells) % buffer_cells);
}

/* For each cell that is sent, its place in the buffer and its version. */
static void plain_reading(const struct mapping *mapping, unsigned *places, unsigned *versions)
{
    const struct redundancy *redundancy = &mapping->redundancy;
    const unsigned buffer_cells = mapping->buffer_bits / (mapping->modulation * mapping->streams);
    const unsigned cells = (unsigned)mapping->tones;
    if (redundancy->direction == DL) {
        const unsigned start = dl_start(redundancy, (int)buffer_cells, (int)cells);
        for (unsigned i = 0; i < cells; i++) {
            places[i] = (start + i) % buffer_cells;
            versions[i] = redundancy->crv + (start + i) / buffer_cells;
        }
        return;
    }
    unsigned times_sent[BUFFER_BITS] = {0};
    for (unsigned attempt = 0; attempt <= redundancy->attempt; attempt++) {
        for (unsigned i = 0; i < cells; i++) {
            places[i] = ((redundancy->incremental ? attempt % 4 * cells : 0) + i) % buffer_cells;
            versions[i] = times_sent[places[i]]++;
        }
    }
}

/* For each cell that is sent, the scrambling of its bits. QPSK draws it anew for each stretch that it reads.
 */
static void plain_scrambling(const struct mapping *mapping, const unsigned *places, const unsigned *versions,
                             uint8_t flips[MOST_TONES][ROTATIONS])
{
    const unsigned cell_bits = mapping->modulation * mapping->streams;
    struct rng rng = rng_seeded(mapping->scrambling, 0);
    uint64_t words[BUFFER_BITS / 64 + 1] = {0};
    unsigned drawn = 0;
    for (unsigned i = 0; i < mapping->tones; i++) {
        if (mapping->modulation == QPSK && i > 0 && (places[i] == 0 || versions[i] != versions[i - 1]))
            drawn = 0;
        for (unsigned k = 0, bit = places[i] * cell_bits; k < cell_bits; k++, bit++) {
            while (drawn <= bit / 64)
                words[drawn++] = rng_next(&rng);
            flips[i][k] = words[bit / 64] >> bit % 64 & 1;
        }
    }
}

static void check_points(const struct mapping *mapping, const uint8_t *coded)
{
    static uint8_t flips[MOST_TONES][ROTATIONS];
    unsigned places[MOST_TONES] = {0};
    unsigned versions[MOST_TONES] = {0};
    plain_reading(mapping, places, versions);
    plain_scrambling(mapping, places, versions, flips);
    const struct redundancy *redundancy = &mapping->redundancy;
    const unsigned turn = redundancy->direction == DL ? redundancy->spid : redundancy->attempt % 4;
    const struct stride walk = stride_over((uint32_t)mapping->tones, redundancy->reorder ? turn : 0);
    const enum modulation modulation = mapping->modulation;
    const unsigned cell_bits = modulation * mapping->streams;
    for (unsigned i = 0; i < mapping->tones; i++) {
        uint8_t cell[ROTATIONS] = {0};
        for (unsigned k = 0, bit = places[i] * cell_bits; k < cell_bits; k++, bit++)
            cell[(k + constellation_rotations()[places[i]]) % cell_bits] =
                (coded[bit / 8] >> bit % 8 & 1) ^ flips[i][k];
        const char *rule =
            tables[modulation][mapping->streams - 1][redundancy->rearrange ? versions[i] % 4 : 0];
        for (unsigned stream = 0; stream < mapping->streams; stream++) {
            const cf32 expected =
                plain_point(modulation, rule, cell + stream * modulation, cell + !stream * modulation);
            if (cabsf(channel.points[stream][(walk.at + i * walk.step) % walk.size] - expected) > 1e-6F)
                fail_msg("%u bits, %u streams: cell %u is not \"%s\"", modulation, mapping->streams, i, rule);
        }
    }
}

/* Soft bits add up to what was sent, as often as it was sent. */
static void check_soft_bits(struct mapper *mapper, const uint8_t *coded)
{
    const struct mapping *mapping = &mapper->mapping;
    const unsigned cell_bits = mapping->modulation * mapping->streams;
    unsigned places[MOST_TONES] = {0};
    unsigned versions[MOST_TONES] = {0};
    int times_sent[BUFFER_BITS] = {0};
    plain_reading(mapping, places, versions);
    for (unsigned i = 0; i < mapping->tones; i++)
        times_sent[places[i]]++;

    /* At this SNR a bit next to its boundary gives a soft bit of exactly 10, and the farthest 160. */
    channel_claim(&channel, power_to_db(10 * energies[mapping->modulation] / (4 * SOFT_SCALE)));
    const struct soft_tones tones = channel_tones(&channel);
    int8_t soft[BUFFER_BITS + CODED_SLACK];
    unsigned filled = 0;
    memset(soft, 55, sizeof soft);
    mapper_put_tones(mapper, &tones);
    mapper_add_block(mapper, 0, soft, &filled);
    soft_extend(soft, &filled, BUFFER_BITS);
    for (unsigned bit = 0; bit < BUFFER_BITS; bit++) {
        const int times = times_sent[bit / cell_bits];
        const int agreeing = coded[bit / 8] >> bit % 8 & 1 ? -soft[bit] : soft[bit];
        const int most = mapping->modulation == QPSK ? 10 * times : 160 * times;
        assert_in_range(agreeing, MIN(10 * times, INT8_MAX), most);
    }
}

static void every_transmission_follows_the_rules(void **state)
{
    struct mapper *mapper = &level_codec(state)->mapper;
    struct rng rng = rng_seeded(1, 0);
    for (unsigned round = 0; round < 1200; round++) {
        const struct mapping mapping = {
            .modulation = 2 + 2 * (round % 3),
            .streams = 1 + round / 3 % 2,
            .blocks = 1,
            .buffer_bits = BUFFER_BITS,
            .tones = 1 + rng_below(&rng, round % 5 == 0 ? MOST_TONES : 120),
            .redundancy = {.direction = round / 6 % 2,
                           .incremental = rng_chance(&rng, 0.6),
                           .rearrange = rng_chance(&rng, 0.8),
                           .reorder = rng_chance(&rng, 0.5),
                           .spid = (uint8_t)rng_below(&rng, 4),
                           .crv = (uint8_t)rng_below(&rng, 4),
                           .attempt = (uint8_t)rng_below(&rng, 10)},
            .scrambling = round,
        };
        uint8_t coded[BUFFER_BYTES];
        random_bytes(&rng, coded, sizeof coded);
        channel_fill(&channel, mapping.tones + 1, 9, 0);
        assert_true(mapper_start(mapper, &mapping));
        mapper_put_block(mapper, 0, coded);
        mapper_take_points(mapper, (cf32 *const[]){channel.points[0], channel.points[1]});
        assert_true(crealf(channel.points[0][mapping.tones]) == 9);
        check_points(&mapping, coded);
        check_soft_bits(mapper, coded);
    }
}

/* The one formula that the proposal spells out: with two streams of 16QAM, version 1 is i12 i21 q12 q21. */
static void two_streams_match_the_published_formula(void **state)
{
    level_codec(state);
    enum { I11, I12, Q11, Q12, I21, I22, Q21, Q22 };
    static const unsigned first_stream[] = {I12, I21, Q12, Q21};
    const struct arrangement *arrangement = &constellation_version(QAM16, 2, 1)->arrangements[0];
    for (unsigned place = 0; place < QAM16; place++) {
        assert_int_equal(arrangement->place[first_stream[place]], place);
        assert_int_equal(arrangement->sign[first_stream[place]], 1);
    }
}

/* The difference between the nearest point with a 1 and the nearest with a 0. */
static float plain_soft_bit(enum modulation modulation, float axis, float snr, unsigned rank)
{
    const unsigned axis_bits = modulation / 2;
    float nearest[2] = {INFINITY, INFINITY};
    for (unsigned bits = 0; bits < 1U << axis_bits; bits++) {
        const float distance = axis - (float)levels[modulation][bits] / sqrtf(energies[modulation]);
        float *best = &nearest[bits >> (axis_bits - 1 - rank) & 1];
        *best = fminf(*best, distance * distance);
    }
    return fmaxf(fminf(SOFT_SCALE * snr * (nearest[1] - nearest[0]), INT8_MAX), -INT8_MAX);
}

static void soft_bits_are_max_log(void **state)
{
    const struct kernels *kernels = level_codec(state)->mapper.kernels;
    enum { COUNT = 1003 };
    static struct soft_label labels[COUNT];
    channel.rng = rng_seeded(2, 0);
    for (enum modulation modulation = QPSK; modulation <= QAM64; modulation += 2) {
        channel_fill(&channel, COUNT, 0, 0);
        channel_add_noise(&channel, 0);
        for (size_t i = 0; i < COUNT; i++)
            channel.snr[0][i] =
                energies[modulation] * db_to_power(-15 + 27 * (float)rng_uniform(&channel.rng));
        kernels->demap(modulation, channel.points[0], channel.snr[0], COUNT, labels);
        for (size_t i = 0; i < COUNT; i++) {
            for (unsigned bit = 0; bit < modulation; bit++) {
                const cf32 point = channel.points[0][i];
                const float axis = bit < modulation / 2 ? crealf(point) : cimagf(point);
                const float expected =
                    plain_soft_bit(modulation, axis, channel.snr[0][i], bit % (modulation / 2));
                assert_float_equal(labels[i].bits[bit], expected, 1 + 0.02F * fabsf(expected));
            }
        }
    }
}

/* Also far outside the constellation, and at SNRs that saturate. */
static void soft_bits_equal_plain_c_exactly(void **state)
{
    const struct kernels *kernels = level_codec(state)->mapper.kernels;
    enum { COUNT = 20001 };
    static struct soft_label labels[2][COUNT];
    channel.rng = rng_seeded(3, 0);
    for (unsigned round = 0; round < 9; round++) {
        const enum modulation modulation = 2 + 2 * (round % 3);
        channel_fill(&channel, COUNT, 0, 0);
        channel_add_noise(&channel, -4.0F * (float)round);
        for (size_t i = 0; i < COUNT; i++)
            channel.snr[0][i] = db_to_power(-30 + 80 * (float)rng_uniform(&channel.rng));
        kernels->demap(modulation, channel.points[0], channel.snr[0], COUNT, labels[0]);
        kernels_portable.demap(modulation, channel.points[0], channel.snr[0], COUNT, labels[1]);
        for (size_t i = 0; i < COUNT; i++)
            assert_memory_equal(labels[0][i].bits, labels[1][i].bits, modulation);
    }
}

static void senseless_input_is_erased(void **state)
{
    const struct kernels *kernels = level_codec(state)->mapper.kernels;
    static const float cases[][2] = {{0, 100},     {NAN, 100}, {INFINITY, 100}, {-INFINITY, 100},
                                     {1e20F, 100}, {0.5F, 0},  {0.5F, -3},      {0.5F, NAN}};
    for (size_t i = 0; i < 3 * ARRAY_SIZE(cases); i++) {
        const enum modulation modulation = 2 + 2 * (i % 3);
        struct soft_label labels[19];
        channel_fill(&channel, ARRAY_SIZE(labels), cases[i / 3][0], cases[i / 3][1]);
        kernels->demap(modulation, channel.points[0], channel.snr[0], ARRAY_SIZE(labels), labels);
        for (size_t k = 0; k < ARRAY_SIZE(labels); k++)
            assert_memory_equal(labels[k].bits, (int8_t[QAM64]){0}, modulation);
    }
}

static void every_walk_visits_each_tone_once(void **state)
{
    (void)state;
    for (uint32_t size = 1; size <= MOST_TONES; size++) {
        for (unsigned pattern = 0; pattern < STRIDE_PATTERNS; pattern++) {
            bool visited[MOST_TONES] = {false};
            struct stride walk = stride_over(size, pattern);
            for (uint32_t i = 0; i < size; i++) {
                const uint32_t tone = stride_next(&walk);
                assert_true(tone < size && !visited[tone]);
                visited[tone] = true;
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_EVERY_LEVEL(every_transmission_follows_the_rules),
        ON_BEST_LEVEL(two_streams_match_the_published_formula),
        ON_EVERY_LEVEL(soft_bits_are_max_log),
        ON_LEVEL(soft_bits_equal_plain_c_exactly, CPU_AVX2, " (avx2)"),
        ON_LEVEL(soft_bits_equal_plain_c_exactly, CPU_AVX512, " (avx512)"),
        ON_EVERY_LEVEL(senseless_input_is_erased),
        cmocka_unit_test(every_walk_visits_each_tone_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
