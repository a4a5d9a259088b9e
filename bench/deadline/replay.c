#include "bench/deadline/replay.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/util.h"
#include "bench/deadline/player.h"
#include "daemon/lab/setup.h"
#include "daemon/lab/traffic/traffic.h"

struct replay {
    const struct lab_config *lab;
    const struct tape *tape;
    struct replay_results *results;
    struct tape_view view;
    struct player player;
    struct traffic *traffic;
    struct traffic_end *end;
    struct engine *engine;
    /* The MAC's thread's. */
    size_t steps, steps_in_line;
    int64_t due; /* of the next step */
    int64_t thread_ns, busy_us, process_ns;
};

static bool measuring(const struct replay *replay)
{
    const struct trace *trace = &replay->results->trace;
    return replay->steps >= trace->first && replay->steps < trace->count;
}

static void deliver(void *context, unsigned peer, const uint8_t *packet, size_t bytes)
{
    struct replay *replay = context;
    if (!traffic_receive(replay->end, peer, packet, bytes))
        traffic_count_stray(replay->end, peer);
    replay->results->ul_packets += measuring(replay);
}

static void note_event(void *context, const struct mac_event *event)
{
    const struct replay *replay = context;
    traffic_event(replay->end, event);
}

static bool find_key(void *context, const char *name, uint8_t key[KEY_BYTES])
{
    const struct replay *replay = context;
    return lab_find_key(replay->lab, replay->lab->base, name, key);
}

static void count_load(struct replay_load *load, const struct plan *plan, unsigned antennas)
{
    uint8_t spans[MAX_PRUS] = {0};
    for (unsigned i = 0; i < plan->count; i++) {
        const struct signal *signal = &plan->signals[i];
        const struct allocation *place = &signal->allocation;
        if (signal->kind < SIGNAL_HEADER)
            continue;
        for (unsigned pru = place->pru; pru < MIN(place->pru + place->prus, MAX_PRUS); pru++)
            spans[pru] = MAX(place->subframes, 1);
        if (signal->kind != SIGNAL_BURST || !signal->burst.payload)
            continue;
        const struct burst_format *format = &signal->burst.format;
        load->bursts++;
        load->bits += burst_bits(format->size);
        if (format->modulation == QAM64 && format->streams == antennas)
            load->full_rate_bits += burst_bits(format->size);
    }
    for (unsigned pru = 0; pru < MAX_PRUS; pru++)
        load->pru_subframes += spans[pru];
}

static void count_outcomes(struct replay_results *results, const struct plan *heard)
{
    for (unsigned i = 0; i < heard->count; i++) {
        const struct signal *signal = &heard->signals[i];
        if (signal->kind != SIGNAL_BURST || !signal->burst.payload)
            continue;
        /* A relay with nothing to forward sends pilots alone, which is no transmission. */
        const bool first = !signal->burst.combine && signal->result.present;
        results->ul_decoded += signal->result.ok;
        results->ul_first += first;
        results->ul_first_failed += first && !signal->result.ok;
    }
}

static void time_step(struct replay *replay, const struct station_step *step)
{
    struct trace *trace = &replay->results->trace;
    struct trace_step *timing = &trace->steps[replay->steps];
    timing->hears = step->heard->count > 0;
    timing->sends = step->spans[0].count > 0;
    timing->due_ns = trace_ns(&trace->geometry, replay->due);
    timing->deadline_ns = trace_ns(&trace->geometry, step->spans[0].time) - trace->lead_ns;
    timing->receive_ns = step->receive_cpu_ns;
    timing->mac_ns = step->schedule_cpu_ns;
    timing->transmit_ns = step->transmit_cpu_ns;

    /* The engine's figure covers waiting for workers, and this thread's clock what lies between steps. */
    const int64_t thread_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
    const int64_t busy_us = engine_stats(replay->engine)->step_cpu.sum;
    const int64_t stages_ns = timing->receive_ns + timing->mac_ns + timing->transmit_ns;
    timing->work_ns = 1000 * (busy_us - replay->busy_us) + thread_ns - replay->thread_ns - stages_ns;
    replay->thread_ns = thread_ns;
    replay->busy_us = busy_us;
}

static bool after_step(void *context, struct station *station, const struct station_step *step)
{
    struct replay *replay = context;
    struct replay_results *results = replay->results;
    const struct trace *trace = &results->trace;
    const struct tape_step *recorded = replay->tape->journal->steps;
    if (replay->steps == trace->count)
        return false;
    time_step(replay, step);
    if (replay->steps_in_line == replay->steps && tape_digest(step) == recorded[replay->steps].digest)
        replay->steps_in_line++;
    if (measuring(replay)) {
        count_load(&results->load[DL], step->sent, trace->geometry.antennas);
        count_load(&results->load[UL], step->heard, trace->geometry.antennas);
        count_outcomes(results, step->heard);
    }
    replay->steps++;
    if (replay->steps == trace->first || replay->steps == trace->count)
        replay->process_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID) - replay->process_ns;
    replay->due = station_wakes(station).first;
    if (replay->steps < trace->count)
        traffic_feed(replay->end, recorded[replay->steps].now_us);
    return false;
}

bool replay_prepare(const struct lab_config *lab, struct error *error)
{
    struct station_setup setup = {.ring_frames = 1};
    lab_mac_setup(lab, lab->base, &setup.mac);
    phy_load_wisdom("/dev/null");
    struct station *station = station_create(&setup, error);
    const bool created = station;
    station_destroy(station);
    return created;
}

static bool start_trace(struct replay *replay, unsigned lead_us, struct error *error)
{
    const struct tape *tape = replay->tape;
    struct trace *trace = &replay->results->trace;
    trace->geometry = tape->geometry;
    trace->lead_ns = INT64_C(1000) * lead_us;
    trace->first = (size_t)tape->journal->entry_frames * tape->geometry.subframes;
    trace->count = trace->first + (size_t)tape->frames * tape->geometry.subframes;
    trace->steps = calloc(trace->count, sizeof *trace->steps);
    return trace->steps || error_set(error, "no memory to time %u frames; lower --frames", tape->frames);
}

static bool build(struct replay *replay, struct replay_options options, struct error *error)
{
    const struct lab_config *lab = replay->lab;
    struct replay_results *results = replay->results;
    if (!start_trace(replay, options.lead_us, error))
        return false;
    struct engine_setup setup = {
        .radio = player_open(&replay->player, &replay->view, &results->trace),
        .workers = options.workers,
        .policy.priority = options.priority,
        .never_shed = true,
        .after_step = after_step,
        .context = replay,
    };
    lab_mac_setup(lab, lab->base, &setup.mac);
    setup.mac.host = (struct mac_host){replay, deliver, note_event, find_key};
    thread_limit_stacks();
    replay->engine = engine_create(&setup, error);
    if (!replay->engine)
        return false;
    results->trace.tproc = mac_lead(station_mac(engine_station(replay->engine))) - 1;
    thread_lock_memory(&results->warning);
    engine_policy_granted(replay->engine, &results->warning);
    return true;
}

/* After memory is locked, since the flows' ledgers are large, mostly unused, and no part of a base station.
 */
static bool join_flows(struct replay *replay, struct error *error)
{
    const struct lab_config *lab = replay->lab;
    replay->traffic = traffic_create(lab, error);
    if (!replay->traffic)
        return false;
    for (unsigned i = 0; i < lab->station_count; i++) {
        if (replay->tape->journal->attach_us[i] >= 0)
            traffic_assume_attached(replay->traffic, i, replay->tape->journal->attach_us[i]);
    }
    replay->end = traffic_join(replay->traffic, lab->base, station_mac(engine_station(replay->engine)));
    return true;
}

static bool check(const struct replay *replay, struct error *error)
{
    const struct replay_results *results = replay->results;
    if (replay->steps_in_line < results->trace.count)
        return error_set(error,
                         "the replay parted from the recording in frame %zu, so its figures would mean "
                         "nothing; please report this lab",
                         replay->steps_in_line / results->trace.geometry.subframes);
    for (unsigned i = 0; i < replay->lab->flow_count; i++) {
        struct flow_results flow;
        traffic_results(replay->traffic, i, 0, &flow);
        if (flow.corrupted > 0)
            return error_set(error, "packets from %s arrived damaged; please report this lab",
                             replay->lab->flows[i].from_name);
    }
    return results->ul_decoded > 0 || results->load[UL].bursts == 0 ||
           error_set(error, "none of the UL's bursts decoded; raise links.snr_db, or lower cell.mcs");
}

static bool play(struct replay *replay, struct error *error)
{
    struct pollfd finished = {.fd = engine_finished_fd(replay->engine), .events = POLLIN};
    engine_start(replay->engine);
    while (poll(&finished, 1, -1) < 1)
        continue;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    if (!engine_stop(replay->engine, error))
        return false;
    const size_t tape_bytes = replay->view.bytes[0] + replay->view.bytes[1];
    replay->results->resident_mb = ((double)usage.ru_maxrss * 1024 - (double)tape_bytes) / 1e6;
    replay->results->cpu_share = (double)replay->process_ns / (1e3 * FRAME_US * replay->tape->frames);
    return true;
}

bool replay_run(const struct lab_config *lab, const struct tape *tape, struct replay_options options,
                struct replay_results *results, struct error *error)
{
    struct replay replay = {.lab = lab, .tape = tape, .results = results};
    const bool done = build(&replay, options, error) && join_flows(&replay, error) &&
                      tape_view_open(&replay.view, tape, error) && play(&replay, error) &&
                      check(&replay, error);
    engine_destroy(replay.engine);
    tape_view_close(&replay.view);
    traffic_destroy(replay.traffic);
    return done;
}
