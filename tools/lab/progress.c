#include "tools/lab/progress.h"

#include <stdio.h>
#include <unistd.h>

#include "radio/clock.h"

#define REDRAW_S 0.2
#define WIPE_LINE "\r\033[K"

void progress_begin(struct progress *progress)
{
    progress->shown = isatty(STDERR_FILENO);
    progress->start_s = progress->next_s = radio_clock_s();
}

void progress_update(struct progress *progress, const struct lab_run *run)
{
    const double now_s = radio_clock_s();
    if (!progress->shown || now_s < progress->next_s)
        return;
    progress->next_s = now_s + REDRAW_S;
    const struct lab_config *lab = lab_run_config(run);
    const double frames = (double)lab_run_frames(run);
    const double frame_s = (now_s - progress->start_s) / frames;
    unsigned attached = 0;
    for (unsigned i = 0; i < lab->station_count; i++)
        attached += i != lab->base && lab_run_attached(run, i);

    fputs(WIPE_LINE, stderr);
    if (progress->runs > 1)
        fprintf(stderr, "run %zu/%zu, ", progress->run, progress->runs);
    if (frames > lab->frames)
        fputs("draining", stderr);
    else
        fprintf(stderr, "frame %.0f/%u, %.0f s left", frames, lab->frames, (lab->frames - frames) * frame_s);
    fprintf(stderr, ", %u/%u attached, %.2fx real time", attached, lab->station_count - 1,
            FRAME_US / 1e6 / frame_s);
}

void progress_end(const struct progress *progress)
{
    if (progress->shown)
        fputs(WIPE_LINE, stderr);
}
