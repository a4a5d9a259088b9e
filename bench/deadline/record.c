/* Fills a tape from a lab, in a process of its own, which takes the simulated stations' memory with it. */
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/util.h"
#include "bench/deadline/tape.h"
#include "daemon/lab/run.h"

enum {
    SETTLING_FRAMES = 40,  /* after the last entry, for queues to fill and zones to follow */
    PATIENCE_FRAMES = 400, /* with no entry for so long, the rest are taken to be out of reach */
};

struct recorder {
    struct tape *tape;
    bool full;
};

static void take_samples(void *context, int64_t time, const struct rx_buffers *buffers, size_t count)
{
    struct recorder *recorder = context;
    const unsigned carrier = geometry_carrier(&recorder->tape->geometry, UL);
    recorder->full |= !tape_put(recorder->tape, time, buffers->samples[carrier], count);
}

static void take_step(void *context, int64_t now_us, const struct station_step *step)
{
    struct tape_journal *journal = ((struct recorder *)context)->tape->journal;
    journal->steps[journal->step_count++] = (struct tape_step){now_us, tape_digest(step)};
}

static unsigned count_attached(const struct lab_run *run)
{
    const struct lab_config *lab = lab_run_config(run);
    unsigned attached = 0;
    for (unsigned i = 0; i < lab->station_count; i++)
        attached += i != lab->base && lab_run_attached(run, i);
    return attached;
}

static bool run_frame(struct lab_run *run, const struct recorder *recorder, struct error *error)
{
    return lab_run_frame(run, error) &&
           (!recorder->full || error_set(error, "memory ran out for the samples; lower --frames"));
}

static bool run_entries(struct lab_run *run, const struct recorder *recorder, struct error *error)
{
    const unsigned stations = lab_run_config(run)->station_count - 1;
    unsigned most = 0;
    for (unsigned calm = 0; calm < (most == stations ? SETTLING_FRAMES : PATIENCE_FRAMES) &&
                            lab_run_frames(run) < TAPE_MAX_ENTRY_FRAMES;) {
        if (!run_frame(run, recorder, error))
            return false;
        const unsigned attached = count_attached(run);
        calm = attached > most ? 0 : calm + 1;
        most = MAX(most, attached);
    }
    return true;
}

static bool fill(struct lab_run *run, const struct recorder *recorder, struct error *error)
{
    const struct tape *tape = recorder->tape;
    struct tape_journal *journal = tape->journal;
    if (!run_entries(run, recorder, error))
        return false;
    journal->entry_frames = (unsigned)lab_run_frames(run);
    while (journal->step_count < ((size_t)journal->entry_frames + tape->frames) * tape->geometry.subframes) {
        if (!run_frame(run, recorder, error))
            return false;
    }
    journal->attached = count_attached(run);
    for (unsigned i = 0; i < lab_run_config(run)->station_count; i++)
        journal->attach_us[i] = lab_node_attach_time_us(lab_run_node(run, i));
    return true;
}

static bool record(struct tape *tape, const struct lab_config *lab, struct error *error)
{
    /* The flows must not stop before the tape does. */
    struct lab_config endless = *lab;
    endless.frames = TAPE_MAX_ENTRY_FRAMES + tape->frames + 2;
    cpu_set_t cpus;
    struct recorder recorder = {.tape = tape};
    const struct lab_run_options options = {
        .threads = sched_getaffinity(0, sizeof cpus, &cpus) == 0
                       ? MIN((unsigned)CPU_COUNT(&cpus), lab->station_count)
                       : 1,
        .tap = {.station = lab->base, .take = take_samples, .stepped = take_step, .context = &recorder},
    };
    struct lab_run *run = lab_run_create(&endless, &options, error);
    const bool filled = run && fill(run, &recorder, error);
    lab_run_destroy(run);
    return filled;
}

bool tape_record(struct tape *tape, const struct lab_config *lab, struct error *error)
{
    struct error *failure = &tape->journal->failure;
    signal(SIGCHLD, SIG_DFL);
    const pid_t child = fork();
    if (child < 0)
        return error_set(error, "cannot start a process to record the lab: %s", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        _exit(record(tape, lab, failure) ? EXIT_OK : EXIT_RUNTIME);
    }
    int status = 0;
    if (waitpid(child, &status, 0) != child)
        return error_set(error, "lost the process that records the lab: %s", strerror(errno));
    if (WIFSIGNALED(status))
        return error_set(error, "recording the lab ended with \"%s\"; if memory ran out, lower --frames",
                         strsignal(WTERMSIG(status)));
    return WEXITSTATUS(status) == EXIT_OK || error_set(error, "cannot record the lab: %s", failure->message);
}
