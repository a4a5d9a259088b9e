/* Makes a TUN interface ready for use. No state; any thread. */
#pragma once

#include "base/error.h"
#include "daemon/net/ip.h"

/*
 * Creates or takes over the interface, gives it its addresses and MTU, and brings it up. What is already so
 * needs no privilege. Returns a non-blocking descriptor, or -1.
 */
int interface_open(const char *name, const struct ip_subnets *addresses, unsigned mtu, struct error *error);
