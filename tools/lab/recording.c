#include "tools/lab/recording.h"

#include <string.h>

#include "daemon/config/recording.h"

enum { MAX_QUEUED_SAMPLES = 1 << 20 }; /* with two antennas, half of the recorder's queue */

int lab_recording_station(const struct lab_config *lab, const char *request, struct error *error)
{
    const int length = (int)strcspn(request, "=");
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%.*s", length, request);
    const int station = length < NAME_SIZE ? lab_find_station(lab, name) : LAB_NONE;
    if (request[length] && request[length + 1] && station != LAB_NONE)
        return station;
    error_set(error, "--record \"%s\": give one of the lab's stations and a new name, as in %s=/tmp/take",
              request, lab->stations[lab->station_count - 1].config.name);
    return LAB_NONE;
}

/* A lab can wait for the disk, so its recordings have no gaps. */
static void take_samples(void *context, int64_t time, const struct rx_buffers *buffers, size_t count)
{
    struct lab_recording *recording = context;
    sigmf_record(recording->recorder, time, (const cf32 *const *)buffers->samples[recording->carrier], count);
    recording->queued += count;
    if (recording->queued < MAX_QUEUED_SAMPLES)
        return;
    sigmf_recorder_drain(recording->recorder);
    recording->queued = 0;
}

bool lab_recording_start(struct lab_recording *recording, const struct lab_config *lab, const char *request,
                         struct lab_tap *tap, struct error *error)
{
    const int station = lab_recording_station(lab, request, error);
    if (station == LAB_NONE)
        return false;
    const struct station_config *config = &lab->stations[station].config;
    const struct sigmf_info info = recording_describe(&lab->network, config, SIGMF_CF32);
    char description[NAME_SIZE + 48];
    snprintf(description, sizeof description, "Received by simulated mrbs station %s", config->name);
    recording->carrier = config->role == ROLE_BASE && lab->network.cell.duplex == DUPLEX_FDD;
    recording->recorder = sigmf_recorder_start(strchr(request, '=') + 1, &info, description, error);
    *tap = (struct lab_tap){.station = (unsigned)station, .take = take_samples, .context = recording};
    return recording->recorder;
}

bool lab_recording_stop(struct lab_recording *recording, struct error *error)
{
    const bool whole = sigmf_recorder_stop(recording->recorder, error);
    recording->recorder = NULL;
    return whole;
}
