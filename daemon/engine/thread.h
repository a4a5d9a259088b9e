/* Threads and memory for real-time work. The caller owns each struct. Any thread. */
#pragma once

#include <pthread.h>
#include <sched.h>

#include "base/error.h"

struct thread_policy {
    unsigned priority; /* SCHED_FIFO; 0: ordinary scheduling */
    cpu_set_t cpus;    /* empty: any */
};

struct thread {
    pthread_t id;
    bool running;
};

/* Gives all later threads, libraries' too, stacks small enough to keep in memory. */
void thread_limit_stacks(void);
/* The thread takes no signals. */
bool thread_start(struct thread *thread, const char *name, void *(*run)(void *), void *argument,
                  struct error *error);
/* On a refusal the thread runs on as it was, and the error gives the remedy. */
bool thread_apply(pthread_t thread, const struct thread_policy *policy, struct error *error);
/* Also takes one that is zeroed or already joined. */
void thread_join(struct thread *thread);

/* Brings in every page that the process has mapped so far, so that first touches cost no faults. */
void thread_touch_memory(void);
/* Does that and keeps them in. On a refusal they are brought in all the same. */
bool thread_lock_memory(struct error *error);
