#include "tests/daemon/tripwire.h"

#include <dlfcn.h>
#include <errno.h>
#include <glob.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "base/util.h"
#include "daemon/engine/engine.h"
#include "phy/ofdm/grid.h"

static atomic_bool armed;
static atomic_uint allocations, locks;
static atomic_int system_call;
static unsigned faults_before;
static int (*real_lock)(pthread_mutex_t *mutex);

static _Thread_local enum { UNKNOWN, OTHER, WATCHED } kind;
static _Thread_local bool filtered, in_radio;

static bool is_real_time(const char *name)
{
    static const char *const names[] = {"mrbs-rx", "mrbs-mac", "mrbs-tx", "mrbs-worker"};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        if (strcmp(name, names[i]) == 0)
            return true;
    }
    return false;
}

static bool watched(void)
{
    if (armed && kind == UNKNOWN) {
        char name[16] = "";
        prctl(PR_GET_NAME, name);
        kind = is_real_time(name) ? WATCHED : OTHER;
    }
    return armed && kind == WATCHED;
}

#define COUNTED(name, parameters, ...)     \
    void *__libc_##name parameters;        \
    void *name parameters                  \
    {                                      \
        allocations += watched();          \
        return __libc_##name(__VA_ARGS__); \
    }
COUNTED(malloc, (size_t size), size)
COUNTED(calloc, (size_t nmemb, size_t size), nmemb, size)
COUNTED(realloc, (void *ptr, size_t size), ptr, size)
void *memalign(size_t alignment, size_t size);
COUNTED(memalign, (size_t alignment, size_t size), alignment, size)

void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

int posix_memalign(void **memptr, size_t alignment, size_t size)
{
    *memptr = memalign(alignment, size);
    return *memptr ? 0 : ENOMEM;
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    if (!real_lock)
        real_lock = (int (*)(pthread_mutex_t *))dlsym(RTLD_NEXT, "pthread_mutex_lock");
    locks += watched() && !in_radio;
    return real_lock(mutex);
}

static void on_forbidden_call(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    system_call = info->si_syscall;
}

#define ALLOW(name) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

/* A thread can filter only its own calls, so each does it when it first passes by. */
static void filter_this_thread(void)
{
    /* Their waits, their clocks, their eventfds, and what it takes to end a thread. */
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        ALLOW(futex),
        ALLOW(clock_gettime),
        ALLOW(write),
        ALLOW(restart_syscall),
        ALLOW(rt_sigreturn),
        ALLOW(rt_sigprocmask),
        ALLOW(madvise),
        ALLOW(exit),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP),
    };
    if (filtered || !watched())
        return;
    filtered = true;
    sigset_t trap;
    sigemptyset(&trap);
    sigaddset(&trap, SIGSYS);
    pthread_sigmask(SIG_UNBLOCK, &trap, NULL);
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ARRAY_SIZE(rules), rules}) != 0)
        abort();
}

#define WRAPPED(type, name, radio, parameters, ...)     \
    type __real_##name parameters;                      \
    type __wrap_##name parameters;                      \
    type __wrap_##name parameters                       \
    {                                                   \
        filter_this_thread();                           \
        in_radio = radio;                               \
        const type result = __real_##name(__VA_ARGS__); \
        in_radio = false;                               \
        return result;                                  \
    }
WRAPPED(enum radio_status, radio_receive, true,
        (struct radio * r, const struct rx_buffers *b, size_t n, struct radio_block *k, struct error *e), r,
        b, n, k, e)
WRAPPED(enum radio_status, radio_send, true,
        (struct radio * r, unsigned c, const struct tx_span *s, struct error *e), r, c, s, e)
WRAPPED(bool, host_step, false, (void *h, struct station *s, const struct station_step *p), h, s, p)
WRAPPED(struct dsp_moments, grid_demodulate, false,
        (const struct ofdm *o, const struct input *i, struct grid *g, unsigned a, unsigned s), o, i, g, a, s)

static unsigned count_faults(unsigned *threads)
{
    glob_t tasks = {0};
    glob("/proc/self/task/*/stat", 0, NULL, &tasks);
    unsigned total = 0;
    for (size_t i = 0; i < tasks.gl_pathc; i++) {
        FILE *file = fopen(tasks.gl_pathv[i], "re");
        char name[16];
        char minor[24];
        char major[24];
        if (!file)
            continue;
        if (fscanf(file, "%*s (%15[^)]) %*s %*s %*s %*s %*s %*s %*s %23s %*s %23s", name, minor, major) ==
                3 &&
            is_real_time(name)) {
            total += strtoul(minor, NULL, 10) + strtoul(major, NULL, 10);
            ++*threads;
        }
        fclose(file);
    }
    globfree(&tasks);
    return total;
}

bool tripwire_arm(void)
{
    if (prctl(PR_GET_SECCOMP) < 0)
        return false;
    sigaction(SIGSYS, &(struct sigaction){.sa_sigaction = on_forbidden_call, .sa_flags = SA_SIGINFO}, NULL);
    allocations = locks = 0;
    system_call = -1;
    faults_before = count_faults(&(unsigned){0});
    armed = true;
    return true;
}

struct tripwire_counts tripwire_disarm(void)
{
    struct tripwire_counts counts = {.allocations = allocations, .locks = locks, .system_call = system_call};
    counts.page_faults = count_faults(&counts.threads) - faults_before;
    armed = false;
    return counts;
}
