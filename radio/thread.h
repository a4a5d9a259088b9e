/* Starts the radios' own threads. Any thread. */
#pragma once

#include <pthread.h>
#include <signal.h>

/* As pthread_create, but the thread is named and leaves every signal to the program's own threads. */
static inline int radio_thread_start(pthread_t *thread, const char *name, void *(*run)(void *),
                                     void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int cause = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause == 0)
        pthread_setname_np(*thread, name);
    return cause;
}
