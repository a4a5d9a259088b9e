/*
 * What the base station makes of the records that it and its relays keep: a ranging code begins an entry, and
 * a report updates the link's quality, the station's advance and power, and its request. The MAC's thread.
 */
#pragma once

#include "mac/network/network.h"

void reports_take(struct network *network, const struct record *record);
/* The node has been heard from. */
void reports_note_alive(const struct network *network, struct node *node);
