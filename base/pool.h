/*
 * Spreads a loop over threads. One thread runs loops on a pool, and takes part in them as worker 0. Running
 * one neither allocates nor locks, and does not wait for a worker that has yet to wake.
 */
#pragma once

#include <pthread.h>
#include <stdint.h>

#include "base/error.h"

struct pool;

/*
 * Starts `workers` - 1 threads of that name. They inherit the caller's scheduling policy, CPUs and signal
 * mask. NULL on failure.
 */
struct pool *pool_create(unsigned workers, const char *name, struct error *error);
/* Takes NULL. */
void pool_destroy(struct pool *pool);
/* Calls the task once for each index below count and returns when all are done. It fits phy_executor.run. */
void pool_run(void *pool, void (*task)(void *context, unsigned index, unsigned worker), void *context,
              unsigned count);
/* The thread of a worker from 1 on. */
pthread_t pool_thread(const struct pool *pool, unsigned worker);
/* How long pool_run has waited for the other workers, in all. */
int64_t pool_waited_ns(const struct pool *pool);
