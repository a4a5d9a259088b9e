/* What is left of a capture when the disk fills. test_capture.py checks the contents. */
#include <arpa/inet.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "daemon/capture/capture.h"
#include "tests/support/test.h"

enum { LIMIT_BYTES = 600000, BURST_BYTES = 1001 };

static unsigned count_whole_blocks(const char *path)
{
    static uint32_t words[LIMIT_BYTES / 4 + 1];
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    const size_t bytes = fread(words, 1, sizeof words, file);
    fclose(file);
    unsigned blocks = 0;
    for (size_t at = 0; at < bytes; blocks++) {
        const uint32_t length = ntohl(words[at / 4 + 1]);
        assert_in_range(length, 12, bytes - at);
        at += length;
        assert_int_equal(ntohl(words[at / 4 - 1]), length);
    }
    return blocks;
}

static void a_full_disk_leaves_whole_records(void **state)
{
    (void)state;
    static const uint8_t payload[BURST_BYTES];
    const struct network_config network = {
        .cell = {.bandwidth_khz = 10000, .dl_subframes = 5, .ul_subframes = 3, .antennas = 1}};
    const struct mac_event burst = {.kind = MAC_BURST_SENT, .data = payload, .bytes = sizeof payload};
    char path[] = "/tmp/mrbs-capture-XXXXXX";
    assert_int_equal(close(mkstemp(path)), 0);
    struct error error;
    struct capture *capture = capture_open(path, &network, &error);
    assert_non_null(capture);

    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){LIMIT_BYTES, usual.rlim_max}), 0);
    unsigned written = 0;
    while (written < 10000 && capture_write(capture, "bs", written, &burst, &error))
        written++;
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);

    assert_non_null(strstr(error.message, path));
    assert_false(capture_write(capture, "bs", written, &burst, &error));
    assert_false(capture_close(capture, &error));
    assert_in_range(count_whole_blocks(path), LIMIT_BYTES / BURST_BYTES / 2, written);
    unlink(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_full_disk_leaves_whole_records)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
