/* Repeats a lab's round of faults over samples. The argument is the number of rounds: 180 make an hour. */
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "daemon/lab/run.h"
#include "tests/support/test.h"

enum { SHORT_ROUNDS = 2, RESIDENT_SLACK_KB = 512 };

static unsigned rounds = SHORT_ROUNDS;

struct memory {
    size_t heap_bytes;
    long resident_kb;
};

static struct memory measure_memory(void)
{
    const struct mallinfo2 heap = mallinfo2();
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (struct memory){heap.uordblks + heap.hblkhd, usage.ru_maxrss};
}

static void repeat_events(struct lab_config *lab)
{
    const unsigned count = lab->event_count;
    lab->event_count *= rounds;
    lab->events = reallocarray(lab->events, lab->event_count, sizeof *lab->events);
    assert_non_null(lab->events);
    for (unsigned i = count; i < lab->event_count; i++) {
        lab->events[i] = lab->events[i - count];
        lab->events[i].frame += lab->frames;
    }
    lab->frames *= rounds;
}

/* The totals of all flows, each of which must be sound. */
static struct flow_results check_flows(const struct lab_run *run)
{
    struct flow_results total = {0};
    for (unsigned i = 0; i < lab_run_config(run)->flow_count; i++) {
        struct flow_results flow;
        lab_run_flow(run, i, &flow);
        assert_int_equal(flow.corrupted, 0);
        assert_int_equal(flow.duplicated, 0);
        assert_int_equal(flow.reordered, 0);
        assert_true(flow.delivered > flow.offered / 2);
        if (lab_run_finished(run))
            assert_int_equal(flow.offered, flow.delivered + flow.dropped);
        total.offered += flow.offered;
        total.delivered += flow.delivered;
        total.dropped += flow.dropped;
    }
    return total;
}

static void print_progress(const struct lab_run *run, struct memory memory)
{
    const struct flow_results total = check_flows(run);
    printf("%4.0f s: %lu packets offered, %lu delivered, %lu dropped; heap %zu bytes, resident %ld kB\n",
           (double)lab_run_frames(run) * FRAME_US / 1e6, total.offered, total.delivered, total.dropped,
           memory.heap_bytes, memory.resident_kb);
    fflush(stdout);
}

static void rounds_of_faults_lose_nothing_silently_and_take_no_memory(void **state)
{
    (void)state;
    static struct config_errors errors;
    struct lab_config lab;
    struct error error;
    if (!lab_load(&lab, ROUND_PATH, NULL, &errors))
        fail_msg("%s", errors.messages[0]);
    const unsigned round_frames = lab.frames;
    repeat_events(&lab);
    struct lab_run *run = lab_run_create(&lab, &(struct lab_run_options){.threads = 1}, &error);
    assert_non_null(run);
    /* As in the daemon. Without it, tables come in page by page as they are first used, which looks like
     * growth. */
    const bool locked = mlockall(MCL_CURRENT) == 0;
    if (!locked)
        puts("Memory cannot be locked, so only the heap is checked.");

    struct memory first = {0};
    for (unsigned round = 1; round <= rounds; round++) {
        for (unsigned i = 0; i < round_frames; i++)
            assert_true(lab_run_frame(run, &error));
        const struct memory now = measure_memory();
        print_progress(run, now);
        for (unsigned i = 0; i < lab.station_count; i++)
            assert_true(lab_run_attached(run, i));
        first = round == 1 ? now : first;
        assert_in_range(now.heap_bytes, 0, first.heap_bytes);
        if (locked)
            assert_in_range(now.resident_kb, 0, first.resident_kb + RESIDENT_SLACK_KB);
    }
    while (!lab_run_finished(run))
        assert_true(lab_run_frame(run, &error));
    print_progress(run, measure_memory());
    lab_run_destroy(run);
    lab_free(&lab);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        rounds = (unsigned)strtoul(argv[1], NULL, 10);
    if (rounds == 0 || argc > 2) {
        fputs("Usage: test_soak [ROUNDS]\n", stderr);
        return 2;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rounds_of_faults_lose_nothing_silently_and_take_no_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
