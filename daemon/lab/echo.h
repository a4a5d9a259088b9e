/* Answers pings for a station that has no network stack. No state; any thread. */
#pragma once

#include "mac/status.h"

/*
 * If the packet is an intact and unfragmented ICMP or ICMPv6 echo request to one of the addresses, writes the
 * reply, which has the same length, and returns true.
 */
bool echo_answer(const struct address_list *addresses, const uint8_t *packet, size_t bytes, uint8_t *reply);
