/*
 * Counts what the engine's threads must not do once they run: allocate, take a lock outside the radio, make a
 * system call that could block, or take a page fault. It replaces the C library's allocator entry points, so
 * it does not go with a sanitizer. The linker must wrap the radio's calls and host_step.
 */
#pragma once

#include <stdbool.h>

struct tripwire_counts {
    unsigned threads; /* that were watched */
    unsigned allocations, locks, page_faults;
    int system_call; /* the number of a forbidden one, or -1 */
};

/* Watches the threads that exist now. False if the kernel cannot filter system calls. */
bool tripwire_arm(void);
/* Stops watching. The threads must still exist. */
struct tripwire_counts tripwire_disarm(void);
