/* Recording, reading and replaying through the `file` radio, with the levels that every radio shows. */
#include <sys/resource.h>
#include <unistd.h>

#include "radio/sigmf/reader.h"
#include "radio/sigmf/recorder.h"
#include "tests/radio/rig.h"

enum { N = 20000 };
#define GLOBAL(more) "{\"global\": {\"core:datatype\": \"ci16_le\", \"core:sample_rate\": 1e6" more "}"
#define CAPTURES(list) GLOBAL("") ", \"captures\": [" list "]}"

static struct rig rig;
static struct error error;
static struct sigmf_paths paths;
static cf32 sent[MAX_ANTENNAS][N], heard[MAX_ANTENNAS][N];
static const cf32 *const sent_channels[] = {sent[0], sent[1]};

static int start(UNUSED_STATE)
{
    char stem[64];
    rig_start(&rig, fixture_air_config(2, 1));
    snprintf(stem, sizeof stem, "%s/take", rig.folder);
    fixture_tone(sent[0], 0, N, 0.01);
    fixture_tone(sent[1], 0, N, -0.2);
    return !sigmf_find_paths(stem, &paths, &error);
}

static int stop(UNUSED_STATE)
{
    rig_stop(&rig);
    return 0;
}

static struct sigmf_recorder *record(enum sigmf_format format)
{
    return sigmf_recorder_start(paths.data, &(struct sigmf_info){format, 2, FIXTURE_RATE, FIXTURE_DL_HZ, ""},
                                "a test", &error);
}

static struct radio *replay(struct radio_params params)
{
    struct radio_config config = RADIO_CONFIG_DEFAULTS;
    config.driver = RADIO_FILE;
    memcpy(config.file, paths.meta, sizeof config.file);
    return radio_open(&config, &params, &error);
}

static enum radio_status receive(struct radio *radio, size_t from, struct radio_block *block)
{
    return radio_receive(radio, &(struct rx_buffers){{{heard[0] + from, heard[1] + from}}}, N - from, block,
                         &error);
}

static void write_file(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "w");
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
}

static void a_recording_replays_with_its_times_and_gaps(UNUSED_STATE)
{
    static const int64_t times[] = {INT64_C(1) << 40, (INT64_C(1) << 40) + N, INT64_C(1) << 41};
    for (enum sigmf_format format = SIGMF_CF32; format <= SIGMF_CI16; format++) {
        struct sigmf_recorder *recorder = record(format);
        for (size_t i = 0; i < ARRAY_SIZE(times); i++)
            sigmf_record(recorder, times[i], sent_channels, N);
        assert_true(sigmf_recorder_stop(recorder, &error));
        assert_refused(record(format), &error, "choose another name");

        struct radio *radio = replay(rig_params(&rig, 0));
        struct radio_block block;
        for (size_t i = 0; i < ARRAY_SIZE(times); i++) {
            for (size_t done = 0; done < N; done += block.count) {
                assert_int_equal(receive(radio, done, &block), RADIO_OK);
                assert_int_equal(block.time, times[i] + (int64_t)done);
            }
            for (size_t k = 0; k < (size_t)2 * N; k++)
                assert_near(cabsf(heard[k / N][k % N] - sent[k / N][k % N]), 0,
                            format == SIGMF_CF32 ? 0 : 2.2e-5);
        }
        assert_int_equal(receive(radio, 0, &block), RADIO_END);
        assert_int_equal(radio_counter(radio, RADIO_RX_GAPS), 1);
        assert_int_equal(radio_send(radio, 0, &(struct tx_span){times[2], 1, {sent[0]}}, &error),
                         RADIO_DROPPED);
        assert_int_equal(radio_send(radio, 0, &(struct tx_span){times[2] + N, 1, {sent[0]}}, &error),
                         RADIO_OK);
        radio_close(radio);
        unlink(paths.meta);
        unlink(paths.data);
    }
}

static void levels_show_peak_rms_dc_and_clipping(UNUSED_STATE)
{
    enum { BLOCKS = 12 };
    for (size_t i = 0; i < N; i++)
        sent[0][i] += 0.03F * I;
    for (size_t i = 0; i < N; i += 100)
        sent[1][i] = i % 200 ? -1 : NAN;
    struct sigmf_recorder *recorder = record(SIGMF_CF32);
    for (int64_t i = 0; i < BLOCKS; i++)
        sigmf_record(recorder, i * N, sent_channels, N);
    sigmf_recorder_stop(recorder, &error);
    struct radio *radio = replay(rig_params(&rig, 0));
    while (receive(radio, 0, &(struct radio_block){0}) == RADIO_OK)
        continue;
    const struct radio_levels clean = radio_levels(radio, 0, 0);
    assert_near(clean.peak, NOMINAL_RMS + 0.03, 1e-4);
    assert_near(clean.rms, hypot(NOMINAL_RMS, 0.03), 1e-4);
    assert_near(clean.dc, 0.03, 1e-4);
    assert_near(clean.clipped, 0, 0);
    assert_near(radio_levels(radio, 0, 1).clipped, 0.01, 1e-4);
    assert_near(radio_levels(radio, 0, 1).peak, 1, 0);
    assert_int_equal(radio_counter(radio, RADIO_RX_CLIPPED), BLOCKS * N / 100);
    radio_close(radio);
}

static void a_full_disk_ends_the_recording_and_keeps_what_it_has(UNUSED_STATE)
{
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    struct sigmf_recorder *recorder = record(SIGMF_CF32);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){(rlim_t)N * 16 + 1001, before.rlim_max});
    for (int64_t i = 0; i < 4; i++) {
        sigmf_record(recorder, i * N, sent_channels, N);
        sigmf_recorder_drain(recorder);
    }
    const struct sigmf_recorder_status status = sigmf_recorder_status(recorder);
    const bool whole = sigmf_recorder_stop(recorder, &error);
    setrlimit(RLIMIT_FSIZE, &before);
    assert_refused(whole, &error, "has room");
    assert_true(status.failed);
    assert_int_equal(status.samples, N);
    assert_int_equal(status.dropped, 3 * N);
    struct sigmf_reader *reader = sigmf_open(paths.data, &error);
    assert_int_equal(sigmf_reader_samples(reader), N);
    sigmf_close(reader);
}

static void a_recording_is_readable_before_it_is_stopped(UNUSED_STATE)
{
    struct sigmf_recorder *recorder = record(SIGMF_CI16);
    sigmf_record(recorder, 777, sent_channels, 100);
    sigmf_recorder_drain(recorder);
    struct radio *radio = replay(rig_params(&rig, 0));
    struct radio_block block;
    assert_int_equal(receive(radio, 0, &block), RADIO_OK);
    assert_int_equal(block.time, 777);
    radio_close(radio);
    assert_true(sigmf_recorder_stop(recorder, &error));
}

static void truncated_and_mismatched_files_are_refused(UNUSED_STATE)
{
    assert_refused(sigmf_open(paths.data, &error), &error, "take.sigmf-meta: No such file");
    assert_refused(sigmf_open("take.sigmf", &error), &error, "archive");
    assert_refused(
        sigmf_recorder_start("/nonexistent/take", &(struct sigmf_info){0, 1, 1e6, 0, ""}, "", &error), &error,
        "folder exists");
    struct sigmf_recorder *recorder = record(SIGMF_CF32);
    sigmf_record(recorder, 0, sent_channels, N);
    sigmf_recorder_stop(recorder, &error);

    struct radio_params params[4];
    const char *const words[] = {"cell.bandwidth", "cell.antennas", "2595 MHz", "one carrier"};
    for (size_t i = 0; i < ARRAY_SIZE(params); i++)
        params[i] = rig_params(&rig, 0);
    params[0].rate_hz *= 2;
    params[1].antennas = 1;
    params[2].frequency_hz[0] = 3.5e9;
    params[3].receives[1] = true;
    for (size_t i = 0; i < ARRAY_SIZE(params); i++)
        assert_refused(replay(params[i]), &error, words[i]);

    struct radio *radio = replay(rig_params(&rig, 0));
    static const off_t sizes[] = {N * 16 + 3, N * 16 - 16, 0};
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        assert_int_equal(truncate(paths.data, sizes[i]), 0);
        assert_refused(sigmf_open(paths.data, &error), &error, sizes[i] ? "is truncated" : "is empty");
    }
    assert_refused(receive(radio, 0, &(struct radio_block){0}) != RADIO_FAILED, &error,
                   "truncated meanwhile");
    radio_close(radio);
}

static void another_programs_recording_is_read_and_its_hash_checked(UNUSED_STATE)
{
    static const char meta[] = "\xEF\xBB\xBF" GLOBAL(
        ", \"core:offset\": 50, \"core:sha512\": "
        "\"acf430e3717013a08c60b67258d9d06505973715893212ebc1d77786a5c7c2fa"
        "1a4a60e39b5a4e29d1df45ca4070ab37cf3fa7699950ab545a0149792e2d1fe5\"") ", \"captures\": "
                                                                              "[{\"core:sample_start\": "
                                                                              "50}]}";
    write_file(paths.meta, meta, sizeof meta - 1);
    write_file(paths.data, "\x00\x40\x00\x80", 4);
    struct sigmf_reader *reader = sigmf_open(paths.meta, &error);
    size_t count = 9;
    int64_t time;
    assert_true(sigmf_read(reader, (cf32 *const[]){heard[0], NULL}, &count, &time, &error));
    assert_int_equal(count, 1);
    assert_near(cabsf(heard[0][0] - (0.5F - I)), 0, 0);
    sigmf_close(reader);
    write_file(paths.data, "\x01\x40\x00\x80", 4);
    assert_refused(sigmf_open(paths.meta, &error), &error, "does not match its core:sha512");
}

static void bad_metadata_is_named(UNUSED_STATE)
{
    static const char *const cases[][2] = {
        {"", "not JSON"},
        {GLOBAL(""), "truncated"},
        {"[]", "not SigMF"},
        {"{\"global\": {\"core:datatype\": \"ru8\"}}", "\"ru8\"; convert"},
        {"{\"global\": {\"core:datatype\": \"cf32_le\"}}", "add core:sample_rate"},
        {GLOBAL(", \"core:num_channels\": 3") "}", "core:num_channels is 3"},
        {GLOBAL(", \"core:num_channels\": 1.5") "}", "whole number"},
        {GLOBAL(", \"core:sha512\": 7") "}", "hexadecimal"},
        {GLOBAL(", \"core:trailing_bytes\": 4") "}", "more than samples"},
        {GLOBAL("") ", \"captures\": 1}", "array"},
        {CAPTURES("{}"), "sample_start is missing"},
        {CAPTURES("{\"core:sample_start\": 0, \"core:frequency\": \"high\"}"), "hertz"},
        {CAPTURES("{\"core:sample_start\": 9}, {\"core:sample_start\": 8}"), "out of order"},
        {CAPTURES("{\"core:sample_start\": 9, \"core:global_index\": 8}"), "overlap"},
        {CAPTURES("{\"core:sample_start\": 0, \"core:frequency\": 1e9}, "
                  "{\"core:sample_start\": 5, \"core:frequency\": 2e9}"),
         "different frequencies"},
    };
    static struct sigmf_meta meta;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_refused(sigmf_parse(cases[i][0], strlen(cases[i][0]), &meta, &error), &error, cases[i][1]);
    static const char good[] = CAPTURES("{\"core:sample_start\": 0, \"core:global_index\": 1234567},"
                                        "{\"core:sample_start\": 1000, \"core:global_index\": 1239999}");
    assert_true(sigmf_parse(good, sizeof good - 1, &meta, &error));
}

int main(void)
{
#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, start, stop)
    const struct CMUnitTest tests[] = {
        IN_FOLDER(a_recording_replays_with_its_times_and_gaps),
        IN_FOLDER(levels_show_peak_rms_dc_and_clipping),
        IN_FOLDER(a_full_disk_ends_the_recording_and_keeps_what_it_has),
        IN_FOLDER(a_recording_is_readable_before_it_is_stopped),
        IN_FOLDER(truncated_and_mismatched_files_are_refused),
        IN_FOLDER(another_programs_recording_is_read_and_its_hash_checked),
        cmocka_unit_test(bad_metadata_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
