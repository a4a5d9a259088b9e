/* The settings that a recording carries, so that it can be decoded with no other file. Any thread. */
#pragma once

#include "daemon/config/config.h"
#include "radio/sigmf/meta.h"

/* For what that station receives from above, or at the base station from below. */
struct sigmf_info recording_describe(const struct network_config *network,
                                     const struct station_config *station, enum sigmf_format format);
/* Whether "NAME=VALUE" is a setting that a recording may carry. Others could name files. */
bool recording_may_set(const char *assignment);
