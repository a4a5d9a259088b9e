/*
 * Writes maps, bursts and HARQ feedback to a pcapng file, for tools/wireshark/mrbs.lua to dissect. One thread
 * an object, and not a real-time one: those copy an event and its `data` into a ring.
 */
#pragma once

#include "base/error.h"
#include "mac/status.h"

struct capture;

/* Whether a capture records events of this kind. Any thread. */
bool capture_wants(const struct mac_event *event);

/* Replaces the file. NULL on failure. */
struct capture *capture_open(const char *path, const struct network_config *network, struct error *error);
/*
 * Records an event of the named station, if capture_wants it. After a failure, such as a full disk, the file
 * ends with a whole record and later calls fail too.
 */
bool capture_write(struct capture *capture, const char *station, int64_t time_us,
                   const struct mac_event *event, struct error *error);
/* Frees the capture even if its last records cannot be written. Takes NULL. */
bool capture_close(struct capture *capture, struct error *error);
