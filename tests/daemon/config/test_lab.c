/* Lab files: their lists, their trees and their cells. */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "base/plan.h"
#include "tests/daemon/config/fixture.h"

#define STATION(name, role, parent) ", { name = \"" name "\"; role = \"" role "\"; parent = \"" parent "\"; }"
#define RELAY(name, parent) STATION(name, "relay", parent)
#define MOBILE(name, parent) STATION(name, "mobile", parent)
#define STATIONS(others) "stations = ( { name = \"bs\"; role = \"base\"; }" others " );\n"
#define GROUP(name, parent, members, preamble) \
    "{ name = \"" name "\"; parent = \"" parent "\"; members = " #members "; preamble = \"" preamble "\"; }"
#define GROUPS(groups) "groups = ( " groups " );\n"
#define TWO_HOPS STATIONS(RELAY("rs1", "bs") MOBILE("ms1", "rs1"))
#define LINK "links = ( { a = \"bs\"; b = \"rs1\"; snr_db = 28; } );\n"

static const char whole_lab[] = TWO_HOPS
    "links = (\n"
    "  { a = \"bs\"; b = \"rs1\"; snr_db = 28; },\n"
    "  { a = \"RS1\"; b = \"ms1\"; snr_db = 18.5; channel = \"Ped-B\"; speed_kmh = 3; cfo_hz = \u2212900; "
    "},\n"
    ");\n"
    "flows = ( { from = \"bs\"; to = \"ms1\"; rate = \"2 Mbit/s\"; }, { from = \"ms1\"; to = \"bs\"; } );\n"
    "events = ( { frame = 900; restart = \"rs1\"; }, { frame = 400; link = [\"ms1\", \"rs1\"]; snr_db = -20; "
    "},\n"
    "  { frame = 900; restart = \"ms1\"; } );\n";

static void lists_are_read_and_names_resolved(void **state)
{
    (void)state;
    expect_loaded(try_lab(whole_lab, NULL));
    assert_true(lab.frames == 1000 && lab.seed == 1 && lab.network.security == SECURITY_ENCRYPT);
    assert_true(lab.stations[2].parent == 1 && lab.stations[2].config.parent_cell == 1);
    assert_string_equal(lab.stations[2].port.name, "ms1");
    assert_string_equal(lab.links[1].config.a, "rs1");
    assert_true(lab.links[1].a == 1 && lab.links[1].b == 2 && lab.links[1].config.channel == AIR_PED_B);
    assert_true(lab.links[1].config.snr_db == 18.5 && lab.links[1].config.cfo_hz == -900);
    assert_true(lab.flows[0].rate_bps == 2e6 && lab.flows[0].to == 2 && lab.flows[1].rate_bps == 0);
    assert_true(lab.events[0].kind == LAB_SET_SNR && lab.events[0].link == 1 && lab.events[0].snr_db == -20);
    assert_true(lab.events[1].kind == LAB_RESTART && lab.events[1].station == 1 &&
                lab.events[2].station == 2);
}

static void overrides_pick_items_by_name_by_index_or_all(void **state)
{
    (void)state;
    expect_loaded(try_lab(whole_lab, OVERRIDES("links.distance_m=90", "links.1.snr_db=8", "frames=50",
                                               "stations.ms1.tproc=4", "stations.rs1.key=wrong")));
    assert_true(lab.links[0].config.distance_m == 90 && lab.links[1].config.distance_m == 90);
    assert_true(lab.links[0].config.snr_db == 28 && lab.links[1].config.snr_db == 8);
    assert_true(lab.stations[2].config.tproc == 4 && lab.stations[1].wrong_key && lab.frames == 50);
    expect_loaded(try_lab(NULL, OVERRIDES("stations.ms1.tproc=4", "harq.tproc=5")));
    assert_int_equal(lab.stations[2].config.tproc, 0);
    expect_refused(try_lab(NULL, OVERRIDES("links.2.snr_db=8")), "an index from 0 to 1");
    expect_refused(try_lab(NULL, OVERRIDES("groups.ack=shared")), "no item in that list");
    expect_refused(try_lab(NULL, OVERRIDES("links.0.snr=8")),
                   "links.0.snr: is not a setting; the nearest is snr_db");
}

static void expect_cells(const char *name, unsigned cell, int parent_cell, unsigned group_cell)
{
    const struct station_config *station = &lab.stations[lab_find_station(&lab, name)].config;
    assert_int_equal(station->cell, cell);
    assert_int_equal(station->parent_cell, parent_cell);
    assert_int_equal(station->group_cell, group_cell);
}

static void groups_have_one_index_whatever_their_preamble(void **state)
{
    (void)state;
    expect_loaded(try_lab(STATIONS(RELAY("r", "bs") RELAY("a1", "") RELAY("a2", "bs") RELAY("b", "r")
                                       RELAY("c", "") MOBILE("ma", "own") MOBILE("mb", "shares")
                                           MOBILE("mc", "clear") MOBILE("md", "a2") MOBILE("free", ""))
                              GROUPS("{ name = \"own\"; members = [\"a1\", \"a2\"]; }, " GROUP(
                                  "shares", "r", ["b"], "parent") ", " GROUP("clear", "bs", ["c"], "none")),
                          NULL));
    expect_cells("r", 1, 0, 0);
    expect_cells("a1", 2, 0, 0);
    expect_cells("a2", 2, 0, 0);
    expect_cells("b", 3, 1, 0);
    expect_cells("c", 4, 0, 0);
    expect_cells("ma", 0, 2, 0);
    expect_cells("mb", 0, 1, 3);
    expect_cells("mc", 0, 0, 4);
    expect_cells("md", 0, 2, 0);
    expect_cells("free", 0, ANY_CELL, 0);
    assert_true(lab.groups[1].cell == 3 && lab.groups[1].parent == 1 && lab.groups[0].members[1] == 3);
    assert_true(lab.stations[7].parent == LAB_NONE && lab.stations[7].parent_group == 1);
}

static void a_group_that_nothing_uses_is_left_out(void **state)
{
    (void)state;
    expect_loaded(try_lab(
        TWO_HOPS GROUPS(GROUP("g", "bs", ["rs2"], "own") "," GROUP("h", "bs", ["rs1"], "own")), NULL));
    assert_int_equal(lab.group_count, 1);
    assert_string_equal(lab.groups[0].config.name, "h");
    expect_refused(try_lab(NULL, OVERRIDES("groups.h.members=rs1,rs4")),
                   "groups.h.members: there is no station \"rs4\"");
    assert_false(try_lab(NULL, OVERRIDES("stations.ms1.parent=g")));
    expect_message(0, "groups.g.members: there is no station \"rs2\"");
}

static void impossible_trees_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {STATIONS(RELAY("a", "b") RELAY("b", "c") RELAY("c", "a") MOBILE("m", "c")),
         "a cycle, a -> b -> c -> a;"},
        {STATIONS(RELAY("a", "a")), "a cycle, a -> a;"},
        {STATIONS(RELAY("a", "")) GROUPS(GROUP("g", "a", ["a"], "own")),
         "groups.g.parent: \"a\" is in group \"g\""},
        {"\n" STATIONS(RELAY("rs1", "bs") MOBILE("m", "rs2")),
         "lab.conf:2: stations.m.parent: there is no station \"rs2\"; the nearest name is \"rs1\""},
        {STATIONS(MOBILE("m", "bs") MOBILE("n", "m")), "stations.n.parent: \"m\" is a mobile"},
        {STATIONS(RELAY("a", "") RELAY("b", "g")) GROUPS(GROUP("g", "bs", ["a"], "own")),
         "relay \"b\" is under group \"g\""},
        {STATIONS(RELAY("a", "") RELAY("b", "a")) GROUPS(GROUP("g", "bs", ["a"], "own")),
         "relay \"b\" is under group \"g\""},
        {STATIONS(RELAY("a", "bs") RELAY("b", "")) GROUPS(GROUP("g", "a", ["b"], "none")),
         "groups.g.preamble: \"none\" works only under the base station"},
        {STATIONS(RELAY("a", "bs") RELAY("b", "a")) GROUPS(GROUP("g", "bs", ["b"], "own")),
         "whose parent is \"bs\""},
        {STATIONS(MOBILE("m", "bs")) GROUPS(GROUP("g", "bs", ["m"], "own")), "\"m\" is not a relay"},
        {STATIONS(RELAY("a", "")) GROUPS(GROUP("g", "bs", [], "own")), "groups.g.members: is empty"},
        {STATIONS(RELAY("a", "")) GROUPS(GROUP("a", "bs", ["a"], "own")), "\"a\" is taken"},
        {STATIONS(RELAY("a", "")) GROUPS(GROUP("g", "bs", ["a"], "own") "," GROUP("h", "bs", ["a"], "own")),
         "is in group \"g\" already"},
        {STATIONS(STATION("b2", "base", "")), "stations.b2.role: \"bs\" is the base station already"},
        {STATIONS(MOBILE("m", "") MOBILE("M", "")), "two stations are named"},
        {STATIONS(STATION("m", "phone", "bs")), "stations.m.role: \"phone\" is not allowed"},
        {"stations = ( { name = \"m\"; role = \"mobile\"; } );", "none is the base station"},
        {"stations = ( { name = \"bs\"; role = \"base\"; parent = \"bs\"; } );", "which has none"},
        {STATIONS(RELAY("a", "bs") RELAY("b", ""))
             GROUPS(GROUP("g", "a", ["b"], "parent")) "cell = { ratio = \"6:2\"; };",
         "groups.g.preamble"},
        {TWO_HOPS "relay = { dl_access_subframes = 5; };", "lab.conf:2: relay.dl_access_subframes"},
        {TWO_HOPS "relay = { ul_access_subframes = 3; };", "lab.conf:2: relay.ul_access_subframes"},
        {"", "lab.conf: stations: a lab needs some"},
        {TWO_HOPS "cell = { legacy_subframes = 4; };", "stations.rs1.role"},
        {STATIONS(RELAY("a", "bs") RELAY("b", "a")) "cell = { ratio = \"2:6\"; };", "stations.b.parent"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_refused(try_lab(cases[i][0], NULL), cases[i][1]);
}

static void bad_items_are_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"links = ( { a = \"bs\"; b = \"bs\"; snr_db = 1; } );", "linked to itself"},
        {"links = ( { a = \"bs\"; b = \"ms1\"; snr_db = 1; }, { a = \"ms1\"; b = \"bs\"; snr_db = 2; } );",
         "links.1.b: \"ms1\" and \"bs\" are linked already"},
        {"links = ( { a = \"bs\"; b = \"rs1\"; } );", "lab.conf:2: links.0.snr_db: is missing"},
        {"links = ( { a = \"bs\"; b = \"rs1\"; snr_db = 18,5; } );", "decimal comma"},
        {"links = ( \"bs\" );", "each item must be a group"},
        {"flows = ( { from = \"bs\"; to = \"ms9\"; } );", "flows.0.to: there is no station \"ms9\""},
        {"flows = ( { from = \"bs\"; to = \"bs\"; } );", "would send to itself"},
        {"flows = ( { from = \"bs\"; to = \"ms1\"; packet_bytes = 9001; } );", "use 36 to 9000"},
        {"flows = ( { from = \"bs\"; to = \"ms1\"; }\n { from = \"ms1\"; to = \"bs\"; } );",
         "lab.conf:3: flows: { needs a comma"},
        {"events = ( { frame = 1; } );", "an event needs link"},
        {"events = ( { frame = 1; link = [\"bs\", \"ms1\"]; snr_db = 1; } );", "have no link"},
        {LINK "events = ( { frame = 1; link = [\"bs\", \"rs1\"]; } );", "events.0.snr_db: is missing"},
        {"events = ( { frame = 1; restart = \"rs1\"; snr_db = 1; } );", "make this two events"},
        {"events = ( { frame = -1; restart = \"rs1\"; } );", "out of range"},
        {"link = ();", "the nearest is links"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[512];
        snprintf(text, sizeof text, "%s%s", TWO_HOPS, cases[i][0]);
        expect_refused(try_lab(text, NULL), cases[i][1]);
    }
    expect_refused(
        try_lab(TWO_HOPS, OVERRIDES("stations.bs.addresses=10.0.0.1/8", "stations.ms1.addresses=10.0.0.1")),
        "\"bs\" has one of them too");
}

/* The relays form a chain or a star, and the mobiles are spread over them. */
static void write_tree(unsigned relays, bool chain, unsigned mobiles)
{
    FILE *file = fopen("lab.conf", "w");
    assert_non_null(file);
    fputs("stations = ( { name = \"r0\"; role = \"base\"; }", file);
    for (unsigned i = 1; i <= relays; i++)
        fprintf(file, RELAY("r%u", "r%u") "\n", i, chain ? i - 1 : 0);
    for (unsigned i = 0; i < mobiles; i++)
        fprintf(file, MOBILE("m%u", "r%u") "\n", i, relays - i % (relays + 1));
    fputs(");", file);
    fclose(file);
}

static void limits_lie_where_they_are_stated(void **state)
{
    (void)state;
    write_tree(6, true, 1);
    expect_loaded(try_lab(NULL, NULL));
    write_tree(9, true, 1);
    expect_refused(try_lab(NULL, NULL), "stations.r7.parent: too many hops");
    write_tree(20, false, 491);
    expect_loaded(try_lab(NULL, NULL));
    expect_refused(try_lab(NULL, OVERRIDES("cell.bandwidth=5")),
                   "20 relays and groups need a preamble index each");
    write_tree(21, false, 0);
    expect_refused(try_lab(NULL, NULL), "10 MHz has room for 20");
    write_tree(20, false, 492);
    expect_refused(try_lab(NULL, NULL), "has 513 items; use at most 512");
}

static void the_shipped_files_load(void **state)
{
    (void)state;
    glob_t found;
    errors.count = 0;
    assert_int_equal(glob(SOURCE_ROOT "/etc/labs/*.conf", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        lab_free(&lab);
        expect_loaded(lab_load(&lab, found.gl_pathv[i], NULL, &errors));
    }
    globfree(&found);
    expect_loaded(config_load(&config, SOURCE_ROOT "/etc/mrbsd.conf", NULL, &errors));
    assert_true(config.radio.driver == RADIO_VIRTUAL && config.lab && !config.net.tun[0]);
    config_free(&config);
    expect_refused(config_load(&config, SOURCE_ROOT "/etc/mrbsd.conf",
                               OVERRIDES("radio.driver=uhd", "radio.args=type=b200"), &errors),
                   "cell.frequency");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_are_read_and_names_resolved),
        cmocka_unit_test(overrides_pick_items_by_name_by_index_or_all),
        cmocka_unit_test(groups_have_one_index_whatever_their_preamble),
        cmocka_unit_test(a_group_that_nothing_uses_is_left_out),
        cmocka_unit_test(impossible_trees_are_refused_by_name),
        cmocka_unit_test(bad_items_are_refused),
        cmocka_unit_test(limits_lie_where_they_are_stated),
        cmocka_unit_test(the_shipped_files_load),
    };
    return cmocka_run_group_tests(tests, fixture_setup, fixture_teardown);
}
