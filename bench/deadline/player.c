#include "bench/deadline/player.h"

#include <sys/prctl.h>

#include "base/clock.h"
#include "base/util.h"

enum { NS_PER_S = 1000000000 };

static void sleep_until(const struct player *player, int64_t time)
{
    const struct tape *tape = player->view->tape;
    const int64_t due_ns = player->epoch_ns + trace_ns(&tape->geometry, time);
    if (clock_ns(CLOCK_MONOTONIC) >= due_ns)
        return;
    const struct timespec due = {due_ns / NS_PER_S, due_ns % NS_PER_S};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    if (time > (int64_t)tape->journal->entry_frames * tape->geometry.frame_samples)
        histogram_add(&player->trace->wakeup_us, (clock_ns(CLOCK_MONOTONIC) - due_ns) / 1000);
}

static enum radio_status receive(void *context, const struct rx_buffers *buffers, size_t max_count,
                                 struct radio_block *block, struct error *error)
{
    (void)error;
    struct player *player = context;
    if (atomic_load(&player->interrupted))
        return RADIO_INTERRUPTED;
    if (player->time < 0) {
        /* A thread without real-time priority would otherwise be woken up to 50 us late on purpose. */
        prctl(PR_SET_TIMERSLACK, 1);
        player->epoch_ns = clock_ns(CLOCK_MONOTONIC);
    }
    /* A device's samples trickle in, so that all but the last few are converted before they are complete. */
    const unsigned carrier = geometry_carrier(&player->trace->geometry, UL);
    tape_get(player->view, player->time, buffers->samples[carrier], max_count);
    *block = (struct radio_block){.time = player->time, .count = max_count};
    player->time += (int64_t)max_count;
    sleep_until(player, player->time);
    return RADIO_OK;
}

static enum radio_status send(void *context, unsigned carrier, const struct tx_span *span,
                              struct error *error)
{
    (void)carrier;
    (void)error;
    struct player *player = context;
    player->sent_ns = clock_ns(CLOCK_MONOTONIC);
    for (unsigned antenna = 0; antenna < MAX_ANTENNAS; antenna++) {
        for (size_t done = 0; span->samples[antenna] && done < span->count; done += PLAYER_PIECE_SAMPLES)
            tape_quantise(span->samples[antenna] + done,
                          MIN(span->count - done, (size_t)PLAYER_PIECE_SAMPLES), player->wire);
    }
    return RADIO_OK;
}

/* It closes every job, even one that was too late to send. */
static enum radio_status idle_until(void *context, unsigned carrier, int64_t time, struct error *error)
{
    (void)carrier;
    (void)error;
    struct player *player = context;
    struct trace *trace = player->trace;
    const int64_t handed_ns = player->sent_ns ? player->sent_ns : clock_ns(CLOCK_MONOTONIC);
    for (; player->closed < trace->count &&
           geometry_start(&trace->geometry, (int64_t)(player->closed + trace->tproc + 1)) < time;
         player->closed++)
        trace->steps[player->closed].handed_ns = handed_ns - player->epoch_ns;
    player->sent_ns = 0;
    /* A promise reaches less than a frame beyond its step's subframe, so this one is from after the last. */
    const int64_t end = (int64_t)(trace->count + trace->tproc + 1 + trace->geometry.subframes);
    return time > geometry_start(&trace->geometry, end) ? RADIO_END : RADIO_OK;
}

static enum radio_status end_burst(void *context, unsigned carrier, struct error *error)
{
    (void)context;
    (void)carrier;
    (void)error;
    return RADIO_OK;
}

static void interrupt(void *context)
{
    struct player *player = context;
    atomic_store(&player->interrupted, true);
}

struct engine_radio player_open(struct player *player, const struct tape_view *view, struct trace *trace)
{
    /* The engine spends one sample on learning the time, and the lab's base station started at 0. */
    *player = (struct player){.view = view, .trace = trace, .time = -1};
    return (struct engine_radio){
        .context = player,
        .receive = receive,
        .send = send,
        .idle_until = idle_until,
        .end_burst = end_burst,
        .interrupt = interrupt,
        .lead_samples = (unsigned)((double)trace->lead_ns * 1e-9 * trace->geometry.rate_hz),
    };
}
