#include "base/pool.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/doorbell.h"

struct worker {
    struct pool *pool;
    pthread_t thread;
};

struct pool {
    /* The loop. It cannot change while a task is unfinished, so a worker reads it after claiming one. */
    void (*task)(void *context, unsigned index, unsigned worker);
    void *context;
    unsigned count;

    atomic_uint unclaimed, unfinished;
    atomic_bool stopping;
    struct doorbell work, done;
    int64_t waited_ns;
    unsigned worker_count;
    struct worker workers[];
};

static void work(struct pool *pool, unsigned worker)
{
    unsigned left = atomic_load(&pool->unclaimed);
    while (left > 0) {
        if (!atomic_compare_exchange_weak(&pool->unclaimed, &left, left - 1))
            continue;
        pool->task(pool->context, pool->count - left, worker);
        if (atomic_fetch_sub(&pool->unfinished, 1) == 1)
            doorbell_ring(&pool->done);
        left = atomic_load(&pool->unclaimed);
    }
}

static void *serve(void *argument)
{
    const struct worker *worker = argument;
    struct pool *pool = worker->pool;
    for (;;) {
        const unsigned rung = doorbell_count(&pool->work);
        if (atomic_load(&pool->stopping))
            return NULL;
        work(pool, (unsigned)(worker - pool->workers));
        doorbell_wait(&pool->work, rung, DOORBELL_FOREVER);
    }
}

void pool_run(void *pool, void (*task)(void *context, unsigned index, unsigned worker), void *context,
              unsigned count)
{
    struct pool *self = pool;
    self->task = task;
    self->context = context;
    self->count = count;
    atomic_store(&self->unfinished, count);
    atomic_store(&self->unclaimed, count);
    if (count > 1)
        doorbell_ring(&self->work);
    work(self, 0);
    const int64_t idle_ns = clock_ns(CLOCK_MONOTONIC);
    for (unsigned rung = doorbell_count(&self->done); atomic_load(&self->unfinished) > 0;
         rung = doorbell_count(&self->done))
        doorbell_wait(&self->done, rung, DOORBELL_FOREVER);
    self->waited_ns += clock_ns(CLOCK_MONOTONIC) - idle_ns;
}

pthread_t pool_thread(const struct pool *pool, unsigned worker)
{
    return pool->workers[worker].thread;
}

int64_t pool_waited_ns(const struct pool *pool)
{
    return pool->waited_ns;
}

struct pool *pool_create(unsigned workers, const char *name, struct error *error)
{
    struct pool *pool = calloc(1, sizeof *pool + workers * sizeof(struct worker));
    if (!pool) {
        error_set(error, "cannot start %u threads: out of memory", workers);
        return NULL;
    }
    for (pool->worker_count = 1; pool->worker_count < workers; pool->worker_count++) {
        struct worker *worker = &pool->workers[pool->worker_count];
        worker->pool = pool;
        const int failure = pthread_create(&worker->thread, NULL, serve, worker);
        if (failure) {
            error_set(error, "cannot start %u threads: %s; ask for fewer", workers, strerror(failure));
            pool_destroy(pool);
            return NULL;
        }
        pthread_setname_np(worker->thread, name);
    }
    return pool;
}

void pool_destroy(struct pool *pool)
{
    if (!pool)
        return;
    atomic_store(&pool->stopping, true);
    doorbell_ring(&pool->work);
    for (unsigned i = 1; i < pool->worker_count; i++)
        pthread_join(pool->workers[i].thread, NULL);
    free(pool);
}
