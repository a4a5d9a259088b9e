/*
 * The checks that span several of a daemon's own settings. `own` holds a struct daemon_config, and `geometry`
 * is NULL if the network is not complete. They fill in the defaults that follow from other settings.
 */
#pragma once

#include "daemon/config/form.h"

/* The radio and the network interface. */
void daemon_check_host(struct form *own, struct form *network);
/* The station and its groups, with no lab. */
void daemon_check_alone(struct form *own, struct form *network, const struct document *document,
                        const struct geometry *geometry);
/* Takes the station and the groups from the lab, and gives the lab what the daemon's file adds. */
void daemon_check_in_lab(struct form *own, const struct geometry *geometry);
