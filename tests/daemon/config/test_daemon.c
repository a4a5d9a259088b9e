/* The daemon's file: defaults, checks across settings, its lab, its JSON and reloading. */
#include <stdlib.h>
#include <string.h>
#include <syslog.h>

#include "base/plan.h"
#include "tests/daemon/config/fixture.h"

#define UHD "radio = { driver = \"uhd\"; args = \"type=b200\"; };"
#define WITH_LAB "radio = { lab = \"sub/lab.conf\"; };"
#define LAB                                                                                      \
    "cell = { bandwidth = 20; }; harq = { tproc = 4; max_retransmissions = 2; };\n"              \
    "stations = ( { name = \"hub\"; role = \"base\"; }, { name = \"r\"; role = \"relay\"; },\n"  \
    "  { name = \"m\"; role = \"mobile\"; parent = \"g\"; addresses = [\"10.1.0.2/24\"]; } );\n" \
    "groups = ( { name = \"g\"; members = [\"r\"]; preamble = \"parent\"; } );\n"                \
    "links = ( { a = \"hub\"; b = \"r\"; snr_db = 20; } );\n"

static void an_empty_file_is_a_silent_base_station(void **state)
{
    (void)state;
    expect_loaded(try_config("", NULL));
    assert_string_equal(config.station.name, "bs");
    assert_int_equal(config.station.parent_cell, ANY_CELL);
    assert_int_equal(config.radio.driver, RADIO_VIRTUAL);
    assert_int_equal(config.network.security, SECURITY_OPEN);
    assert_int_equal(config.network.cell.dl_subframes, 5);
    assert_string_equal(config.http.host, "127.0.0.1");
    assert_string_equal(config.net.tun, "");
    assert_true(config.network.arq);
    assert_null(config.lab);
}

static void defaults_follow_other_settings(void **state)
{
    (void)state;
    const struct cell_config *cell = &config.network.cell;
    expect_loaded(try_config("", OVERRIDES("cell.bandwidth=7")));
    assert_true(cell->dl_subframes == 4 && cell->ul_subframes == 2);
    expect_loaded(try_config("", OVERRIDES("cell.bandwidth=8.75 MHz")));
    assert_true(cell->dl_subframes == 4 && cell->ul_subframes == 3);
    expect_loaded(
        try_config("cell = { ratio = \"5:3\"; };", OVERRIDES("cell.duplex=fdd", "cell.bandwidth=7")));
    assert_true(cell->ul_frequency_hz == 2475e6);
    expect_loaded(try_config("", OVERRIDES("harq.timing=table")));
    assert_true(config.network.harq.tproc == 2 && config.network.harq.amap_period == 2);
    expect_loaded(try_config("", OVERRIDES("station.role=relay")));
    assert_string_equal(config.station.name, "rs1");
    assert_int_equal(config.station.cell, 1);
}

static void real_air_is_never_open_unasked(void **state)
{
    (void)state;
    write_text("sub/lab.conf", LAB);
    expect_loaded(try_config(UHD, OVERRIDES("cell.frequency=2.4e9", "radio.lab=sub/lab.conf")));
    assert_int_equal(config.network.security, SECURITY_ENCRYPT);
    assert_string_equal(config.keys_path + strlen(folder), "/keys");
    assert_null(config.lab);
    expect_loaded(try_config(NULL, OVERRIDES("cell.frequency=2.4e9", "security.mode=open")));
    assert_int_equal(config.network.security, SECURITY_OPEN);
    assert_string_equal(config.keys_path, "");
    expect_loaded(try_config("security = { keys = \"/k\"; };", NULL));
    assert_int_equal(config.network.security, SECURITY_ENCRYPT);
}

static void combinations_that_cannot_work_are_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\n" UHD, "d.conf:2: cell.frequency: the uhd driver transmits"},
        {"cell = { frequency = 2e9; duplex = \"fdd\"; };" UHD, "cell.ul_frequency: the uhd driver"},
        {"cell = { frequency = 2e9; }; radio = { driver = \"uhd\"; };",
         "d.conf:1: radio.args: names no device"},
        {"cell = { frequency = 2e9; }; radio = { driver = \"uhd\"; args = \"subtype=x,type=\"; };",
         "no device"},
        {"radio = { driver = \"file\"; };", "needs a recording"},
        {"radio = { listen = \"ipc://a\"; connect = \"ipc://b\"; };", "radio.listen"},
        {"radio = { lab = \"none.conf\"; };", "d.conf:1: radio.lab: /tmp/"},
        {"cell = { duplex = \"fdd\"; ul_frequency = 2.6e9; };", "carriers overlap"},
        {"cell = { bandwidth = 7;\n ratio = \"5:3\"; };",
         "d.conf:2: cell.ratio: ratio 5:3 does not exist at 7"},
        {"cell = { legacy_subframes = 5; };", "cell.legacy_subframes: 5 legacy subframes leave none"},
        {"cell = { legacy_subframes = 1; legacy_ul_percent = 80; };", "cell.legacy_ul_percent"},
        {"harq = { timing = \"table\"; tproc = 3; };", "harq.timing: the timing tables need Tproc 2"},
        {"harq = { timing = \"table\"; }; station = { role = \"mobile\"; tproc = 4; };",
         "station.tproc: the"},
        {"station = { tproc = 5; };", "station.tproc: is for mobiles only"},
        {"station = { cell = 3; };", "station.cell: is for relays only"},
        {"station = { role = \"relay\"; cell = 0; };", "0 is the base station's"},
        {"station = { role = \"relay\"; cell = 9; }; cell = { bandwidth = 5; };", "use at most 8"},
        {"station = { role = \"relay\"; }; cell = { legacy_subframes = 4; };", "station.role"},
        {"net = { mtu = 1000; addresses = [\"fd16::1\"]; };", "use at least 1280"},
        {"groups = ( { name = \"g\"; members = [\"r\"]; } );", "groups.g.cell: is missing"},
        {"groups = ( { name = \"g\"; members = [\"r\"]; cell = 1; parent = \"q\"; preamble = \"none\"; } );",
         "only under the base station"},
        {"groups = ( { name = \"g\"; members = [\"r\"]; cell = 1; }, { name = \"h\"; members = [\"r\"]; cell "
         "= 2; } );",
         "is in group \"g\" already"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_refused(try_config(cases[i][0], NULL), cases[i][1]);
}

static void overrides_replace_the_file_and_the_last_wins(void **state)
{
    (void)state;
    expect_loaded(
        try_config("harq = { tproc = 9; };",
                   OVERRIDES("harq.tproc=5", "HARQ.Tproc = 2", "station.name=\"north\"",
                             "radio.args=type=b200,serial=1", "net.addresses=[\"10.0.0.1\",\"fd::1\"]")));
    assert_int_equal(config.network.harq.tproc, 2);
    assert_string_equal(config.station.name, "north");
    assert_string_equal(config.radio.args, "type=b200,serial=1");
    assert_int_equal(config.net.addresses.count, 2);
    expect_refused(try_config("", OVERRIDES("harq.tproc")), "--set harq.tproc: has no value");
    expect_refused(try_config("", OVERRIDES("=3")), "names no setting");
    expect_refused(try_config("", OVERRIDES("harq.tprok=3")),
                   "--set harq.tprok=3: harq.tprok: is not a setting");
    expect_refused(try_config("", OVERRIDES("links.snr_db=3")), "belongs to a lab");
}

static void the_lab_fills_in_what_the_file_leaves_out(void **state)
{
    (void)state;
    write_text("sub/lab.conf", LAB);
    expect_loaded(try_config(WITH_LAB "harq = { tproc = 5; };", OVERRIDES("links.0.snr_db=8", "seed=7")));
    assert_string_equal(config.station.name, "hub");
    assert_int_equal(config.network.cell.bandwidth_khz, 20000);
    assert_int_equal(config.lab->network.harq.tproc, 5);
    assert_int_equal(config.network.security, SECURITY_ENCRYPT);
    assert_true(config.lab->links[0].config.snr_db == 8 && config.lab->seed == 7);
    assert_true(config.group_count == 1 && config.groups[0].cell == 1);

    expect_loaded(try_config(NULL, OVERRIDES("station.name=m", "station.tproc=6")));
    assert_int_equal(config.lab_station, 2);
    assert_true(config.station.role == ROLE_MOBILE && config.station.group_cell == 1);
    assert_int_equal(config.lab->stations[2].config.tproc, 6);
    assert_int_equal(config.net.addresses.count, 1);

    expect_refused(try_config(NULL, OVERRIDES("station.name=hob")), "the nearest name is \"hub\"");
    expect_refused(try_config(NULL, OVERRIDES("station.name=m", "station.role=base")), "a mobile; remove it");
    write_text("sub/lab.conf", LAB "flows = 3;");
    expect_refused(try_config(NULL, NULL), "sub/lab.conf:6: flows: must be a list");
}

static void relative_paths_start_at_the_files_folder(void **state)
{
    (void)state;
    write_text("sub/lab.conf", LAB);
    write_text("sub/d.conf", "radio = { lab = \"lab.conf\"; }; control = { socket = \"s\"; };");
    const struct config_overrides *const ways[] = {NULL, OVERRIDES("radio.lab=lab.conf"),
                                                   OVERRIDES("radio.lab=sub/lab.conf")};
    for (size_t i = 0; i < ARRAY_SIZE(ways); i++) {
        config_free(&config);
        errors.count = 0;
        expect_loaded(config_load(&config, "sub/d.conf", ways[i], &errors));
        assert_string_equal(config.lab_path + strlen(folder), "/sub/lab.conf");
        assert_string_equal(config.control_socket + strlen(folder), "/sub/s");
    }
    char text[200];
    snprintf(text, sizeof text, "control = { socket = \"%0100d\"; };", 0);
    expect_refused(try_config(text, NULL), "longer than 107 bytes");
}

static void the_settings_in_effect_are_shown(void **state)
{
    (void)state;
    write_text("sub/lab.conf", LAB);
    expect_loaded(try_config(WITH_LAB "cell = { frequency = 5800000000; };", NULL));
    json_t *json = config_json(&config);
    json_int_t frequency = 0;
    int rate = 0;
    const char *parent = NULL;
    assert_int_equal(json_unpack(json, "{s{sI si} s[{ss}]}", "cell", "frequency_hz", &frequency,
                                 "sample_rate_hz", &rate, "groups", "parent", &parent),
                     0);
    assert_true(frequency == 5800000000 && rate == 22400000);
    assert_string_equal(parent, "hub");
    json_decref(json);

    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    config_print(&config, out);
    fclose(out);
    assert_non_null(strstr(text, "\ncell.frequency_hz = 5800000000\n"));
    assert_non_null(strstr(text, "\ngroups.g.members = [\"r\"]\n"));
    free(text);
}

static void a_reload_applies_only_what_is_live(void **state)
{
    (void)state;
    static struct daemon_config running;
    struct config_diff diff;
    write_text("sub/lab.conf", LAB);
    expect_loaded(try_config(WITH_LAB, NULL));
    expect_loaded(config_load(&running, "d.conf", NULL, &errors));
    config_diff(&running, &config, &diff);
    assert_int_equal(diff.live_count + diff.restart_count, 0);

    expect_loaded(try_config(NULL, OVERRIDES("cell.mcs=qpsk-1/2", "log.level=debug", "cell.ratio=6:2",
                                             "relay.dl_access_subframes=3", "links.snr_db=1")));
    config_diff(&running, &config, &diff);
    assert_true(diff.live_count == 2 && diff.restart_count == 3);
    assert_string_equal(diff.live[0], "cell.mcs");
    assert_string_equal(diff.restart[0], "cell.ratio");
    assert_string_equal(diff.restart[1], "relay.dl_access_subframes");
    assert_string_equal(diff.restart[2], "radio.lab");

    config_apply_live(&running, &config);
    assert_true(running.log_level == LOG_DEBUG && running.network.mcs.rate_denominator == 2);
    assert_true(running.network.cell.dl_subframes == 5 && running.network.relay.dl_access_subframes == 0);
    config_free(&running);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_file_is_a_silent_base_station),
        cmocka_unit_test(defaults_follow_other_settings),
        cmocka_unit_test(real_air_is_never_open_unasked),
        cmocka_unit_test(combinations_that_cannot_work_are_refused),
        cmocka_unit_test(overrides_replace_the_file_and_the_last_wins),
        cmocka_unit_test(the_lab_fills_in_what_the_file_leaves_out),
        cmocka_unit_test(relative_paths_start_at_the_files_folder),
        cmocka_unit_test(the_settings_in_effect_are_shown),
        cmocka_unit_test(a_reload_applies_only_what_is_live),
    };
    return cmocka_run_group_tests(tests, fixture_setup, fixture_teardown);
}
