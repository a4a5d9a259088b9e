#include "base/doorbell.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

unsigned doorbell_count(const struct doorbell *bell)
{
    return atomic_load(&bell->count);
}

void doorbell_wait(struct doorbell *bell, unsigned count, int64_t until_ns)
{
    const struct timespec until = {until_ns / 1000000000, until_ns % 1000000000};
    atomic_fetch_add(&bell->sleepers, 1);
    syscall(SYS_futex, &bell->count, FUTEX_WAIT_BITSET_PRIVATE, count,
            until_ns == DOORBELL_FOREVER ? NULL : &until, NULL, FUTEX_BITSET_MATCH_ANY);
    atomic_fetch_sub(&bell->sleepers, 1);
}

void doorbell_ring(struct doorbell *bell)
{
    atomic_fetch_add(&bell->count, 1);
    if (atomic_load(&bell->sleepers) > 0)
        syscall(SYS_futex, &bell->count, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}
