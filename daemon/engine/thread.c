#include "daemon/engine/thread.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/util.h"

enum { STACK_BYTES = 2 << 20 };

void thread_limit_stacks(void)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
}

bool thread_start(struct thread *thread, const char *name, void *(*run)(void *), void *argument,
                  struct error *error)
{
    sigset_t all;
    sigfillset(&all);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setsigmask_np(&attributes, &all);
    const int cause = pthread_create(&thread->id, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    if (cause)
        return error_set(error, "cannot start thread %s: %s", name, strerror(cause));
    thread->running = true;
    pthread_setname_np(thread->id, name);
    return true;
}

bool thread_apply(pthread_t thread, const struct thread_policy *policy, struct error *error)
{
    const struct sched_param parameters = {
        .sched_priority = MIN((int)policy->priority, sched_get_priority_max(SCHED_FIFO))};
    const int cpus = CPU_COUNT(&policy->cpus) == 0
                         ? 0
                         : pthread_setaffinity_np(thread, sizeof policy->cpus, &policy->cpus);
    const int priority = policy->priority == 0 ? 0 : pthread_setschedparam(thread, SCHED_FIFO, &parameters);
    if (priority)
        return error_set(error,
                         "no real-time priority (%s), so other programs can make subframes late; run as the "
                         "service, or raise the rtprio limit to %d",
                         strerror(priority), parameters.sched_priority);
    if (cpus)
        return error_set(error, "threads.cpus: the host refused those cores (%s); name cores that it has",
                         strerror(cpus));
    return true;
}

void thread_join(struct thread *thread)
{
    if (thread->running)
        pthread_join(thread->id, NULL);
    thread->running = false;
}

void thread_touch_memory(void)
{
    FILE *maps = fopen("/proc/self/smaps", "re");
    if (!maps)
        return;
    char *line = NULL;
    size_t size = 0;
    void *range[2] = {NULL, NULL};
    while (getline(&line, &size, maps) > 0) {
        void *from;
        void *to;
        if (sscanf(line, "%p-%p", &from, &to) == 2) {
            range[0] = from;
            range[1] = to;
        } else if (strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0 && !strstr(line, " nr")) {
            /* "nr" marks address space held in reserve, such as a sanitizer's terabytes. */
            madvise(range[0], (size_t)((char *)range[1] - (char *)range[0]),
                    strstr(line, " wr") ? MADV_POPULATE_WRITE : MADV_POPULATE_READ);
        }
    }
    free(line);
    fclose(maps);
}

bool thread_lock_memory(struct error *error)
{
    /* Locking alone would leave shared mappings, such as the sample rings, to fault on their first write. */
    thread_touch_memory();
    if (mlockall(MCL_CURRENT | MCL_ONFAULT) == 0)
        return true;
    return error_set(error,
                     "memory is not locked (%s), so paging can make subframes late; run as the service, or "
                     "set the memlock limit to unlimited",
                     strerror(errno));
}
