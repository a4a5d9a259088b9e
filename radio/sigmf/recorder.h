/*
 * Records one carrier to SigMF through a queue and a thread of its own. One thread feeds it, and may be a
 * real-time one. Another starts it, and stops it once the feeding has ceased. Any thread reads its status.
 * The files are a valid recording at all times, even after a crash or on a full disk.
 */
#pragma once

#include "radio/sigmf/meta.h"

struct sigmf_recorder;

struct sigmf_recorder_status {
    uint64_t samples; /* written, of each channel */
    uint64_t dropped; /* because the disk was too slow, or the recording had failed */
    bool failed;      /* for good; sigmf_recorder_stop tells why */
};

/* Makes STEM.sigmf-data and STEM.sigmf-meta, which must not exist. NULL on failure. */
struct sigmf_recorder *sigmf_recorder_start(const char *stem, const struct sigmf_info *info,
                                            const char *description, struct error *error);
/* Never allocates, waits or calls the system. Times must not go back; a jump ahead is kept as a gap. */
void sigmf_record(struct sigmf_recorder *recorder, int64_t time, const cf32 *const channels[MAX_ANTENNAS],
                  size_t count);
/* For a caller that runs faster than the disk and would rather wait: sleeps until all that was fed is
 * written. */
void sigmf_recorder_drain(const struct sigmf_recorder *recorder);
struct sigmf_recorder_status sigmf_recorder_status(const struct sigmf_recorder *recorder);
/* Writes what is queued, and frees the recorder. False if the recording ended early. Takes NULL. */
bool sigmf_recorder_stop(struct sigmf_recorder *recorder, struct error *error);
