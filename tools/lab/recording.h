/* Records what one station of a lab receives, for `--record`. The main thread, but for the tap. */
#pragma once

#include "daemon/lab/run.h"
#include "radio/sigmf/recorder.h"

/* Starts zeroed. */
struct lab_recording {
    struct sigmf_recorder *recorder;
    unsigned carrier;
    size_t queued; /* samples since the disk last caught up */
};

/* The station in "STATION=STEM", or LAB_NONE with the reason. */
int lab_recording_station(const struct lab_config *lab, const char *request, struct error *error);
/* Makes the files, and sets the tap that fills them. */
bool lab_recording_start(struct lab_recording *recording, const struct lab_config *lab, const char *request,
                         struct lab_tap *tap, struct error *error);
/* False if the recording ended early. Takes one that never started. */
bool lab_recording_stop(struct lab_recording *recording, struct error *error);
