/* Files as people and their editors write them. */
#include <string.h>

#include "base/rng.h"
#include "tests/daemon/config/fixture.h"
#include "tests/fuzz/fuzz.h"

#define SAMPLE "cell = { frequency = \"3.5 GHz\"; };\nharq = { tproc = 4; };"

static void expect_sample(bool good)
{
    expect_loaded(good);
    assert_true(config.network.cell.frequency_hz == 3.5e9);
    assert_int_equal(config.network.harq.tproc, 4);
}

static void harmless_differences_change_nothing(void **state)
{
    (void)state;
    static const char *const texts[] = {
        SAMPLE,
        "\xef\xbb\xbf" SAMPLE "\n",
        SAMPLE " # no newline after this comment",
        SAMPLE "\r\n\x1a",
        "# caf\xe9 \x93quoted\x94 \x81\n" SAMPLE,
        "# it's \"open\r\ncell = { frequency = \"3.5 GHz\"; };\r\n// CRLF\r\nharq = { tproc = 4; };\r\n",
        "# old Mac\rcell = { frequency = \"3.5 GHz\"; };\rharq = { tproc = 4; };\r",
        "cell\u00a0=\u00a0{ frequency = \"3.5\u202fGHz\"; }; harq = { tproc = 4; };",
        "cell = { frequency = \"3.5\xa0GHz\"; }; harq = { tproc = 4; };",
        "CELL = { Frequency = \" 3.5 ghz \"; }; Harq = { TPROC = 4.0; };",
        "cell : { frequency : 3500000000 antennas = 1 } /* two\nlines */ harq = { tproc = 4, core = TRUE, }",
        "cell = { frequency = \"3.5\"\n \" GHz\"; }; harq = { tproc = \"4\"; };",
    };
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        expect_sample(try_config(texts[i], NULL));
}

static void wide_encodings_are_read_with_or_without_a_mark(void **state)
{
    (void)state;
    for (unsigned variant = 0; variant < 8; variant++) {
        const size_t width = variant & 1 ? 4 : 2;
        const bool big = variant & 2;
        const size_t marks = variant >> 2;
        const size_t count = marks + strlen(SAMPLE);
        unsigned char bytes[4 * sizeof SAMPLE];
        for (size_t i = 0; i < count; i++) {
            const unsigned code = i < marks ? 0xfeff : (unsigned char)SAMPLE[i - marks];
            for (size_t k = 0; k < width; k++)
                bytes[i * width + (big ? width - 1 - k : k)] = (unsigned char)(code >> 8 * k);
        }
        write_bytes("d.conf", bytes, count * width);
        expect_sample(try_config(NULL, NULL));
        write_bytes("d.conf", bytes, count * width - 1);
        expect_refused(try_config(NULL, NULL), "damaged or cut short");
    }
}

static void slips_are_named_at_their_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\ncell = { frequency = 2,595e9; };", "d.conf:2: cell.frequency: \"2,595e9\" has a comma"},
        {"cell = { frequency = \"2,595 GHz\"; };", "decimal comma"},
        {"cell = { frequency = 2,595 GHz; };", "decimal comma"},
        {"cell = { frequency = \"2 595 MHz\"; };", "leave thousands unmarked"},
        {"\n\ncell = { duplex = \u201cfdd\u201d; };", "d.conf:3: duplex: \u201cfdd\u201d has curly quotes"},
        {"cell = { duplex = \x93"
         "fdd\x94; };",
         "curly quotes"},
        {"cell = { duplex = \"tdd\u201d; ratio = \"5:3\"; };", "curly quotes"},
        {"cell = { duplex = 'fdd'; };", "single quotes"},
        {"cell = { duplex = fdd; };", "duplex: fdd needs double quotes"},
        {"cell = { bandwidth = 20 MHz; };", "20 MHz needs double quotes"},
        {"cell = { ratio = 5:3 };", "5:3 needs double quotes"},
        {"cell = {\n duplex = \"fdd;\n};", "d.conf:2: duplex: \"fdd; has no closing quote"},
        {"\ncell = {\n antennas = 1;\n", "d.conf:2: cell: the bracket opened here is never closed; add }"},
        {"cell = { antennas = 1; ) ;", "does not match the bracket on line 1"},
        {"cell = { antennas = 1; }; };", "closes nothing"},
        {"cell = { antennas = ; };", "antennas: ; stands where a value should"},
        {"cell { antennas = 1; };", "cell: { stands where = should"},
        {"\ncell =", "d.conf:2: cell: the file ends before its value"},
        {"harq.tproc = 2;", "has a dot"},
        {"[cell]\nantennas = 1", "stands where a setting's name should"},
        {"/* note", "never ends"},
        {"cell = { antennas = 1;\n antennas = 2; };", "d.conf:2: antennas: is given twice"},
        {"cell = { antennas = 1;\n Antennas = 2; };", "d.conf:2: cell.antennas: is given twice"},
        {"threads = { cpus = [\"1\" \"2\"]; };", "needs a comma"},
        {"threads = { cpus = [1\n2]; };", "needs a comma"},
        {"cell = 1;", "cell: is a group of settings"},
        {"cell = { antennas = [1]; };", "takes one value"},
        {"a = ((((((((((((((((((((", "nested too deeply"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_refused(try_config(cases[i][0], NULL), cases[i][1]);
}

static void unknown_settings_get_the_nearest_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"cell = { frequncy = 1e9; };",
         "d.conf:1: cell.frequncy: is not a setting; the nearest is cell.frequency,"},
        {"cell = { freq = 1e9; };", "nearest is cell.frequency,"},
        {"cell = { tproc = 2; };", "nearest is harq.tproc,"},
        {"tproc = 2;", "nearest is harq.tproc,"},
        {"hraq = { tproc = 2; };", "nearest is harq,"},
        {"stations = ( { name = \"bs\"; } );", "belongs in a lab file"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_refused(try_config(cases[i][0], NULL), cases[i][1]);
}

static void includes_start_at_the_including_file(void **state)
{
    (void)state;
    write_text("sub/a.conf", "\xef\xbb\xbf"
                             "cell = { frequency = 3500000000; };\r\n@include \"b.conf\"");
    write_text("sub/b.conf", "harq = { tproc = 4; }; security = { keys = \"k\"; }; # end");
    expect_sample(try_config("# @include \"none\"\n@include \"sub/a.conf\"\n", NULL));
    assert_string_equal(config.keys_path + strlen(folder), "/sub/k");

    write_text("sub/b.conf", "\n\nharq = { tproc = 9; };");
    assert_false(try_config("@include \"sub/a.conf\"\narq = { enabled = 7; };", NULL));
    expect_message(0, "sub/b.conf:3: harq.tproc");
    expect_message(1, "d.conf:2: arq.enabled");
    expect_refused(try_config("\n@include \"none.conf\"", NULL),
                   "d.conf:2: @include: none.conf cannot be read");
    expect_refused(try_config("@include \"d.conf\"", NULL), "includes itself");
    expect_refused(try_config("@include sub/a.conf", NULL), "in double quotes");
}

static void what_is_not_a_text_file_is_refused(void **state)
{
    (void)state;
    write_bytes("d.conf", "\177ELF\2\1\1\0\0\0", 10);
    expect_refused(try_config(NULL, NULL), "is not text");
    errors.count = 0;
    expect_refused(config_load(&config, "sub", NULL, &errors), "sub: cannot be read: Is a directory");
    errors.count = 0;
    expect_refused(config_load(&config, "/dev/zero", NULL, &errors), "is larger than 16 MB");
    errors.count = 0;
    expect_refused(config_load(&config, "none", NULL, &errors), "none: cannot be read: No such file");
}

static void errors_come_together_and_stay_printable(void **state)
{
    (void)state;
    assert_false(try_config("station = { name = \"a\\n\\xff\"; };\n"
                            "cell = { duplex = tdd; ratio = \"7:1\"; };\n"
                            "harq = { tproc = 1; cor = true; };\n",
                            OVERRIDES("cell.antennas=3")));
    static const char *const expected[] = {"d.conf:2: duplex",
                                           "d.conf:1: station.name: \"a??\"",
                                           "--set cell.antennas=3: cell.antennas",
                                           "d.conf:3: harq.tproc",
                                           "d.conf:3: harq.cor",
                                           "d.conf:2: cell.ratio"};
    json_t *messages = config_errors_json(&errors);
    assert_int_equal(json_array_size(messages), ARRAY_SIZE(expected));
    json_decref(messages);
    for (unsigned i = 0; i < ARRAY_SIZE(expected); i++)
        expect_message(i, expected[i]);
}

/* A short seeded pass of the fuzz target. Some of the damage must be harmless, or it tests only the scanner.
 */
static void damaged_files_always_get_a_reason(void **state)
{
    (void)state;
    static const char whole[] =
        "cell = { frequency = 2.595e9; ratio = \"5:3\"; }; # note\n"
        "stations = ( { name = \"bs\"; role = \"base\"; }, { name = \"r\"; role = \"relay\"; parent = "
        "\"bs\"; },\n"
        "  { name = \"m\"; role = \"mobile\"; parent = \"g\"; addresses = [\"10.0.0.2/8\"]; } );\n"
        "groups = ( { name = \"g\"; members = [\"r\"]; } ); links = ( { a = \"bs\"; b = \"r\"; snr_db = 9 } "
        ");\n"
        "events = ( { frame = 4; link = [\"bs\", \"r\"]; snr_db = -2; } );\n";
    static const char marks[] = "{}()[]\"';,=:#/*\\\n .-rgm0\x93\xe2";
    struct rng rng = rng_seeded(1, 0);
    unsigned loaded = 0;
    for (unsigned round = 0; round < 1000; round++) {
        char text[sizeof whole];
        memcpy(text, whole, sizeof whole);
        for (unsigned i = 0; i <= round % 3; i++)
            text[rng_below(&rng, sizeof whole - 1)] = marks[rng_below(&rng, sizeof marks)];
        LLVMFuzzerTestOneInput((const uint8_t *)text, strlen(text));
        loaded += try_lab(text, NULL);
    }
    assert_in_range(loaded, 10, 700);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(harmless_differences_change_nothing),
        cmocka_unit_test(wide_encodings_are_read_with_or_without_a_mark),
        cmocka_unit_test(slips_are_named_at_their_line),
        cmocka_unit_test(unknown_settings_get_the_nearest_name),
        cmocka_unit_test(includes_start_at_the_including_file),
        cmocka_unit_test(what_is_not_a_text_file_is_refused),
        cmocka_unit_test(errors_come_together_and_stay_printable),
        cmocka_unit_test(damaged_files_always_get_a_reason),
    };
    return cmocka_run_group_tests(tests, fixture_setup, fixture_teardown);
}
