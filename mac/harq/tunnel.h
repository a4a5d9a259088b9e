/*
 * Tunnels: MPDUs for several mobiles travel to their access relay as one burst, and their results come back
 * three to an aggregated channel. The MPDU at position k is bit k mod 3, from the highest, of channel k / 3,
 * and 1 is NAK. Both ends renumber what remains after each round. The caller's thread.
 */
#pragma once

#include "mac/harq/store.h"
#include "mac/status.h"

enum { TUNNEL_HEAD_BYTES = 1, TUNNEL_MPDU_HEAD_BYTES = 4, ALL_NAK = 7 };

/* Writes the MPDUs' entries as the payload of the tunnel's, which must have room. */
void tunnel_pack(struct stored *tunnel, struct stored *const *mpdus, unsigned count);
/* At the access relay: gives each MPDU an entry of its own. False if the payload makes no sense. */
bool tunnel_unpack(struct store *store, struct stored *tunnel);

/*
 * At the access relay, for each DL assignment that it is to transmit. One whose MPDU has been delivered gets
 * the relay's own id, and false is returned: no data goes with it.
 */
bool tunnel_admit(struct store *store, struct ie *assignment, unsigned own_id, struct mac_counters *counters);
/*
 * What to send on one aggregated channel; `tunnel` may be NULL. At the access relay, channel 0 ends the round
 * and drops the MPDUs that were not in it. Other relays forward what they heard.
 */
unsigned tunnel_report(struct store *store, struct stored *tunnel, unsigned channel,
                       struct mac_counters *counters);
/* At the base station: whether the MPDU at that position was reported as delivered. */
bool tunnel_delivered(const struct stored *tunnel, unsigned position);
