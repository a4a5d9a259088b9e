/*
 * Lets threads sleep until something changes, with no lock that the thread making the change could wait on.
 * It starts zeroed. Any thread. A waiter reads the count first, so that it misses no ring:
 *
 *     for (count = doorbell_count(bell); !ready(); count = doorbell_count(bell))
 *         doorbell_wait(bell, count, DOORBELL_FOREVER);
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#define DOORBELL_FOREVER INT64_MAX

struct doorbell {
    atomic_uint count, sleepers;
};

unsigned doorbell_count(const struct doorbell *bell);
/* Sleeps until the bell has rung since `count` was read, or CLOCK_MONOTONIC reaches until_ns, or sooner. */
void doorbell_wait(struct doorbell *bell, unsigned count, int64_t until_ns);
/* Wakes every sleeper. It makes a system call only if there is one. */
void doorbell_ring(struct doorbell *bell);
