/*
 * Link adaptation: what the base station knows of one link, and the formats that follow. An outer loop for
 * each direction and rank, and one for control, correct the reported SNR by what really got through. Plain
 * values; any thread.
 */
#pragma once

#include "mac/status.h"

/* Starts zeroed. */
struct quality {
    bool reported, bias_known;
    float snr_db[MAX_ANTENNAS]; /* of the DL, by rank */
    float dl_bias_db;           /* for data from stations other than the one that sends the preamble */
    float ul_bias_db;           /* the UL at nominal power, less the DL */
    unsigned power_cut_db;
    float offset_db[DIRECTIONS][MAX_ANTENNAS];
    unsigned successes[DIRECTIONS]; /* in a row */
    float control_offset_db, doubt_db;
    unsigned control_misses; /* in a row */
};

struct mcs {
    unsigned streams;
    float efficiency;           /* bits a tone, for each stream */
    enum modulation modulation; /* 0: whichever suits the rate that the burst ends up with */
    float offset_db;            /* the outer loop's, when it was chosen */
};

void quality_take_report(struct quality *quality, float snr_db, float two_stream_snr_db);
void quality_take_ul_snr(struct quality *quality, float snr_db);
/* The result of a first transmission. The loop aims for that share of failures. */
void quality_take_burst(struct quality *quality, enum direction direction, const struct mcs *mcs,
                        bool decoded, float target);
/* Whether a map and its answer both got through. */
void quality_take_control(struct quality *quality, bool answered);

/* It has stopped answering, so new bursts to or through it would be wasted. */
bool quality_is_silent(const struct quality *quality);
float quality_snr_db(const struct quality *quality, enum direction direction);
float quality_control_snr_db(const struct quality *quality, enum direction direction);
/* `fixed` may be NULL. */
struct mcs quality_mcs(const struct quality *quality, enum direction direction, unsigned antennas,
                       const struct fixed_mcs *fixed);

/* Bits a tone for what has no second chance: control blocks, and relays' maps and digests. */
float control_efficiency(float snr_db);
float robust_efficiency(float snr_db);
enum modulation modulation_for(float efficiency);
/* Fills in the streams and the name, which has the nearest usual rate. A zeroed MCS has none. */
void mcs_describe(const struct mcs *mcs, struct link_status *link);
