#include "mac/network/quality.h"

#include <stdio.h>

#include "base/util.h"

#define STEP_DB 0.25F
#define LOWEST_OFFSET_DB (-12.0F)
#define HIGHEST_OFFSET_DB 3.0F
#define CONTROL_MARGIN_DB 5.0F
#define ROBUST_MARGIN_DB 2.5F
#define CONTROL_TARGET 0.02F
#define DOUBT_STEP_DB 5.0F
#define DOUBT_DECAY 0.7F
#define LOWEST_DOUBTED_DB 0.0F
#define LEAST_EFFICIENCY 0.1F
#define CONTROL_TOP_EFFICIENCY 2.6F
#define ROBUST_TOP_EFFICIENCY 4.5F

enum { LONG_RUN_FAILURES = 4, MISSES_FOR_SILENT = 4 };

/* Es/N0 for about a tenth of first transmissions to fail, with 1.5 dB for estimating the channel. */
static const struct {
    float snr_db, efficiency;
} thresholds[] = {
    {-9.5F, LEAST_EFFICIENCY},
    {-5.5F, 0.25F},
    {-2.5F, 0.5F},
    {-1.2F, 2 / 3.0F},
    {1.0F, 1},
    {4.1F, 1.5F},
    {6.3F, 2},
    {9.0F, 8 / 3.0F},
    {10.4F, 3},
    {14.0F, 4},
    {15.7F, 4.5F},
    {17.6F, 5},
};

static float efficiency_at(float snr_db)
{
    if (snr_db <= thresholds[0].snr_db)
        return thresholds[0].efficiency;
    for (size_t i = 1; i < ARRAY_SIZE(thresholds); i++) {
        const float share =
            (snr_db - thresholds[i - 1].snr_db) / (thresholds[i].snr_db - thresholds[i - 1].snr_db);
        if (share <= 1)
            return thresholds[i - 1].efficiency +
                   share * (thresholds[i].efficiency - thresholds[i - 1].efficiency);
    }
    return thresholds[ARRAY_SIZE(thresholds) - 1].efficiency;
}

void quality_take_report(struct quality *quality, float snr_db, float two_stream_snr_db)
{
    /* Until now the SNR was that of the ranging code. */
    if (!quality->reported)
        quality->ul_bias_db = quality->snr_db[0] - snr_db;
    quality->reported = true;
    quality->snr_db[0] = snr_db;
    quality->snr_db[1] = two_stream_snr_db;
    /* A rank that has been given up on gets no results, so its offset must heal by itself. */
    for (unsigned direction = 0; direction < DIRECTIONS; direction++)
        for (unsigned rank = 0; rank < MAX_ANTENNAS; rank++)
            quality->offset_db[direction][rank] *= 0.997F;
}

/* A report covers few subcarriers, so the UL follows the wideband DL and only the difference is learnt. */
void quality_take_ul_snr(struct quality *quality, float snr_db)
{
    const float bias_db = snr_db + (float)quality->power_cut_db - quality->snr_db[0];
    quality->ul_bias_db += (quality->bias_known ? 0.1F : 0.6F) * (bias_db - quality->ul_bias_db);
    quality->bias_known = true;
}

/*
 * Results come a round trip late, and all that were under way tell the same story. So the offset stays near
 * the one that the burst was sent with, or it would swing far past its aim.
 */
void quality_take_burst(struct quality *quality, enum direction direction, const struct mcs *mcs,
                        bool decoded, float target)
{
    float *offset_db = &quality->offset_db[direction][mcs->streams - 1];
    quality->successes[direction] = decoded ? quality->successes[direction] + 1 : 0;
    /* After an outage the offset is far too low; a long run without a failure shows that. */
    const bool recovering =
        *offset_db < -1 && (float)quality->successes[direction] * target > LONG_RUN_FAILURES;
    if (!decoded)
        *offset_db = fminf(*offset_db, fmaxf(*offset_db - STEP_DB, mcs->offset_db - 3 * STEP_DB));
    else if (recovering)
        *offset_db = fmaxf(*offset_db, fminf(*offset_db + STEP_DB, mcs->offset_db + 3 * STEP_DB));
    else
        *offset_db =
            fmaxf(*offset_db, fminf(*offset_db + STEP_DB * target / (1 - target), mcs->offset_db + STEP_DB));
    *offset_db = CLAMP(*offset_db, LOWEST_OFFSET_DB, HIGHEST_OFFSET_DB);
}

/*
 * A run of misses is an outage, or a fall in SNR that the station can no longer report. It says little about
 * the usual margin, but for the moment control slows down fast, until the station can be reached again.
 */
void quality_take_control(struct quality *quality, bool answered)
{
    float step_db = CONTROL_TARGET;
    if (!answered)
        step_db = quality->control_misses == 0 ? -1 : 0;
    quality->control_misses = answered ? 0 : quality->control_misses + 1;
    if (answered)
        quality->doubt_db *= DOUBT_DECAY;
    else if (quality->control_misses > 1)
        quality->doubt_db =
            fminf(quality->doubt_db + DOUBT_STEP_DB, fmaxf(quality->snr_db[0] - LOWEST_DOUBTED_DB, 0));
    quality->control_offset_db = CLAMP(quality->control_offset_db + step_db, LOWEST_OFFSET_DB, 0);
}

bool quality_is_silent(const struct quality *quality)
{
    return quality->control_misses >= MISSES_FOR_SILENT;
}

static float bias_db(const struct quality *quality, enum direction direction)
{
    return direction == DL ? quality->dl_bias_db : quality->ul_bias_db - (float)quality->power_cut_db;
}

float quality_snr_db(const struct quality *quality, enum direction direction)
{
    return quality->snr_db[0] + bias_db(quality, direction);
}

float quality_control_snr_db(const struct quality *quality, enum direction direction)
{
    const float unproven_db = quality->reported ? 0 : -3;
    return (direction == DL ? quality->snr_db[0] : quality_snr_db(quality, UL)) + quality->control_offset_db -
           quality->doubt_db + unproven_db;
}

struct mcs quality_mcs(const struct quality *quality, enum direction direction, unsigned antennas,
                       const struct fixed_mcs *fixed)
{
    const float one_db = quality_snr_db(quality, direction);
    const float two_db = quality->snr_db[1] + bias_db(quality, direction);
    const bool two_possible = antennas == 2 && quality->reported;
    if (fixed && fixed->rate_denominator) {
        const float efficiency =
            (float)(fixed->modulation * fixed->rate_numerator) / (float)fixed->rate_denominator;
        const bool two = two_possible && efficiency_at(two_db + 2) >= efficiency;
        return (struct mcs){two ? 2 : 1, efficiency, fixed->modulation, 0};
    }
    const float one = efficiency_at(one_db + quality->offset_db[direction][0] - (quality->reported ? 0 : 3));
    const float two = efficiency_at(two_db + quality->offset_db[direction][1]);
    /* The second stream's pilots cost something, and at the lowest rates it gains nothing. */
    if (two_possible && two >= 1 && 2 * two > 1.15F * one)
        return (struct mcs){.streams = 2, .efficiency = two, .offset_db = quality->offset_db[direction][1]};
    return (struct mcs){.streams = 1, .efficiency = one, .offset_db = quality->offset_db[direction][0]};
}

float control_efficiency(float snr_db)
{
    return fminf(efficiency_at(snr_db - CONTROL_MARGIN_DB), CONTROL_TOP_EFFICIENCY);
}

float robust_efficiency(float snr_db)
{
    return fminf(efficiency_at(snr_db - ROBUST_MARGIN_DB), ROBUST_TOP_EFFICIENCY);
}

enum modulation modulation_for(float efficiency)
{
    if (efficiency <= 1.5F)
        return QPSK;
    return efficiency <= 3.15F ? QAM16 : QAM64;
}

void mcs_describe(const struct mcs *mcs, struct link_status *link)
{
    static const unsigned rates[][2] = {{1, 16}, {1, 8}, {1, 6}, {1, 4}, {1, 3}, {2, 5},
                                        {1, 2},  {3, 5}, {2, 3}, {3, 4}, {5, 6}};
    static const char *const modulations[] = {[QPSK] = "qpsk", [QAM16] = "16qam", [QAM64] = "64qam"};
    const enum modulation modulation = mcs->modulation ? mcs->modulation : modulation_for(mcs->efficiency);
    size_t best = 0;
    float least = INFINITY;
    for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
        const float distance =
            fabsf((float)(rates[i][0] * modulation) / (float)rates[i][1] - mcs->efficiency);
        best = distance < least ? i : best;
        least = fminf(least, distance);
    }
    link->streams = mcs->streams;
    if (mcs->streams)
        snprintf(link->mcs, sizeof link->mcs, "%s-%u/%u", modulations[modulation], rates[best][0],
                 rates[best][1]);
}
