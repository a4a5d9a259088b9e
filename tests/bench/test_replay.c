/* A replay stays true to its recording however late it runs, and says so when its samples are not the same.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/deadline/replay.h"
#include "tests/support/test.h"

enum { FRAMES = 10 };

static struct lab_config lab;
static struct tape tape;
static struct replay_results results;
static struct error error;

static int record(void **state)
{
    (void)state;
    static struct config_errors errors;
    static const char *const narrow[] = {"cell.bandwidth=5 MHz"};
    const bool recorded =
        lab_load(&lab, "etc/labs/two-hop.conf", &(struct config_overrides){narrow, 1}, &errors) &&
        tape_open(&tape, &lab.network.cell, FRAMES, &error) && tape_record(&tape, &lab, &error);
    return recorded ? 0 : -1;
}

static int clean_up(void **state)
{
    (void)state;
    free(results.trace.steps);
    tape_close(&tape);
    lab_free(&lab);
    return 0;
}

static bool replay(unsigned lead_us, unsigned workers)
{
    free(results.trace.steps);
    results = (struct replay_results){0};
    return replay_run(&lab, &tape, (struct replay_options){lead_us, workers, 0}, &results, &error);
}

static void missing_every_deadline_changes_nothing(void **state)
{
    (void)state;
    assert_true(replay(500, 1));
    const uint64_t decoded = results.ul_decoded;
    const uint64_t packets = results.ul_packets;
    assert_true(decoded > 0 && packets > 0);

    /* No host can meet a lead that is longer than Tproc. */
    static struct trace_summary summary;
    assert_true(replay(3000, 2));
    trace_summarise(&results.trace, &summary);
    assert_true(summary.sent >= FRAMES);
    assert_int_equal(summary.missed, summary.sent);
    assert_int_equal(summary.missed_in_stalls, 0);
    assert_int_equal(results.ul_decoded, decoded);
    assert_int_equal(results.ul_packets, packets);
}

static void lost_samples_are_reported(void **state)
{
    (void)state;
    const off_t bytes = lseek(tape.files[0], 0, SEEK_END);
    assert_int_equal(ftruncate(tape.files[0], bytes - bytes / 16), 0);
    assert_false(replay(500, 1));
    assert_non_null(strstr(error.message, "parted from the recording in frame"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(missing_every_deadline_changes_nothing),
        cmocka_unit_test(lost_samples_are_reported),
    };
    return cmocka_run_group_tests(tests, record, clean_up);
}
