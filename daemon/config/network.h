/* The checks that span several of the network's settings, for both kinds of file. Any thread. */
#pragma once

#include "daemon/config/form.h"
#include "mac/sched/zones.h"

/*
 * Fills in the defaults that follow from other settings, and reports what cannot work. True if the frame and
 * its timing exist, and only then is `geometry` set.
 */
bool network_complete(struct form *network, struct geometry *geometry);

/* The rest need a complete network. */

/* Whether the frame has room for those zones, at any size. */
bool network_check_relays(const struct network_config *network, struct zone_needs needs, struct error *error);
/* Reports fixed zones that do not fit. */
void network_check_zones(struct form *network, struct zone_needs needs);
/* Drops a Tproc that is no longer than the cell's. Returns the name of a setting that is wrong, or NULL. */
const char *network_check_station(const struct network_config *network, const struct geometry *geometry,
                                  struct station_config *station, struct error *error);
/* Checks what a group's own settings can show. */
void network_check_group(struct form *group);
