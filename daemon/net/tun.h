/*
 * Carries packets between a TUN descriptor and the MAC's thread, through two rings and a thread of its own,
 * so that the kernel's network stack never runs on a real-time one. Only tun_start allocates.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct tun;

/* Takes over a non-blocking descriptor, even on failure. NULL on failure. */
struct tun *tun_start(int fd, struct error *error);
/* Takes NULL. */
void tun_stop(struct tun *tun);
/* Packets lost to a full ring or refused by the kernel. Any thread. */
uint64_t tun_drops(const struct tun *tun);
/* False, with the reason, once the interface is gone. Any thread. */
bool tun_alive(const struct tun *tun, struct error *error);

/* For the MAC's thread. None blocks. */

/* The oldest packet from the host, or NULL. It lasts until tun_release. */
const uint8_t *tun_peek(struct tun *tun, size_t *bytes);
void tun_release(struct tun *tun);
/* Queues a packet for the host. It leaves after tun_flush. */
void tun_write(struct tun *tun, const uint8_t *packet, size_t bytes);
void tun_flush(struct tun *tun);
