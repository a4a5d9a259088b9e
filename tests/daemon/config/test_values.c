/* Each kind of value, and the tables as a whole. */
#include <stdlib.h>
#include <string.h>

#include "daemon/config/schema/tables.h"
#include "tests/daemon/config/fixture.h"

static const struct setting_table *const tables[] = {
    &network_settings,     &daemon_settings,   &group_settings,    &lab_settings,
    &lab_station_settings, &lab_link_settings, &lab_flow_settings, &lab_event_settings,
};

static const struct setting *find(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
        if (setting_find(tables[i], name))
            return setting_find(tables[i], name);
    fail_msg("no setting %s", name);
    abort();
}

static void frequencies_are_exact_however_written(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double hz;
    } cases[] = {
        {"2.595e9", 2595000000},         {"2595000000L", 2595000000},  {"\"2595 MHz\"", 2595000000},
        {"\"2.595GHz\"", 2595000000},    {"\"2595 mhz\"", 2595000000}, {"2595000000", 2595000000},
        {"5800000000", 5800000000},      {"0x159B4FA00", 5800000000},  {"\"4.1 GHz\"", 4100000000},
        {"\"433920 kHz\"", 433920000.0}, {"+915E6", 915000000},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char text[100];
        snprintf(text, sizeof text, "cell = { frequency = %s; };", cases[i].text);
        expect_loaded(try_config(text, NULL));
        assert_true(config.network.cell.frequency_hz == cases[i].hz);
    }
    expect_refused(try_config("harq = { tproc = 4294967299; };", NULL), "out of range");
}

static void values_are_read_as_meant(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"cell.bandwidth", "8.75", "8750000"},
        {"cell.bandwidth", "20e6", "20000000"},
        {"cell.bandwidth", "5000 KHZ", "5000000"},
        {"cell.duplex", "FDD", "\"fdd\""},
        {"cell.ratio", "4 : 4", "\"4:4\""},
        {"cell.mcs", "64QAM 5/6", "\"64qam-5/6\""},
        {"cell.mcs", "Auto", "\"auto\""},
        {"relay.harq", "Hop_by_hop", "\"hop-by-hop\""},
        {"relay.tunnel", "Yes", "true"},
        {"relay.dl_access_subframes", "0", "\"auto\""},
        {"station.parent_cell", "any", "\"any\""},
        {"radio.gpio_tx_mask", "0x80000010", "2147483664"},
        {"radio.delay_samples", "-12", "-12"},
        {"radio.lead_us", "1.5 ms", "1500"},
        {"radio.lo_offset", "-7.5 MHz", "-7500000"},
        {"radio.lockstep", "true", "\"on\""},
        {"radio.connect", "TCP://Host:5", "\"tcp://Host:5\""},
        {"threads.cpus", "[0, 2-4]", "[0,2,3,4]"},
        {"net.addresses", "10.0.0.1/24, FD16::1", "[\"10.0.0.1/24\",\"fd16::1/128\"]"},
        {"http.listen", "9000", "\"127.0.0.1:9000\""},
        {"http.listen", "[::1]:0", "\"[::1]:0\""},
        {"http.listen", "false", "\"off\""},
        {"rate", "2 Mbit/s", "2000000"},
        {"rate", "500KBPS", "500000"},
        {"rate", "1.5 Mb/s", "1500000"},
        {"snr_db", "-3.5 dB", "-3.5"},
        {"distance_m", "5 km", "5000"},
        {"seed", "9223372036854775807", "9223372036854775807"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        static struct daemon_config values; /* the largest of the structs */
        struct error error;
        if (!setting_parse(find(cases[i][0]), cases[i][1], &values, &error))
            fail_msg("%s", error.message);
        json_t *value = setting_json(find(cases[i][0]), &values);
        char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
        assert_string_equal(text, cases[i][2]);
        free(text);
        json_decref(value);
    }
}

static void bad_values_are_refused_with_what_is_allowed(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"cell.frequency", "2595", "is out of range; use 10 MHz to 8 GHz"},
        {"cell.frequency", "nan", "is not a number"},
        {"cell.frequency", "", "is not a number"},
        {"cell.frequency", "2 GB", "unit"},
        {"cell.bandwidth", "15 MHz", "use 5, 7, 8.75, 10 or 20 MHz"},
        {"cell.bandwidth", "10 Hz", "use 5, 7"},
        {"cell.bandwidth", "10.7", "use 5, 7"},
        {"cell.duplex", "half", "use \"tdd\" or \"fdd\""},
        {"cell.ratio", "5/3", "is not a ratio"},
        {"cell.ratio", "4294967301:3", "is not a ratio"},
        {"cell.mcs", "256qam-1/2", "qpsk, 16qam or 64qam"},
        {"cell.mcs", "qpsk-1/0", "code rate out of range"},
        {"cell.mcs", "qpsk-3/2", "code rate out of range"},
        {"cell.antennas", "3", "use 1 or 2"},
        {"harq.tproc", "2.5", "is not a whole number; use 2 to 6"},
        {"harq.core", "maybe", "true or false"},
        {"station.name", "<b>x</b>", "is not a valid name"},
        {"station.name", "=1+1", "is not a valid name"},
        {"station.name", "-x", "is not a valid name"},
        {"station.name", "a\"b", "is not a valid name"},
        {"station.name", "", "is not a valid name"},
        {"station.name", "abcdefghijklmnopqrstuvwxyz012345", "longer than 31"},
        {"net.tun", "abcdefghijklmnop", "longer than 15"},
        {"net.addresses", "10.0.0.256", "is not an IP address"},
        {"net.addresses", "10.0.0.1/33", "prefix length"},
        {"http.listen", "example.org:80", "no numeric address"},
        {"http.listen", "127.0.0.1:65536", "port"},
        {"http.listen", "::1", "no numeric address"},
        {"radio.listen", "localhost:5555", "tcp://HOST:PORT"},
        {"radio.args", "a\nb", "control character"},
        {"threads.cpus", "3-1", "out of range"},
        {"threads.cpus", "0-64", "more than 64"},
        {"rate", "2 MB/s", "unit"},
        {"rate", "2 MBps", "unit"},
        {"rate", "2", "use 1 kbit/s to 1 Gbit/s"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        static struct daemon_config values;
        struct error error;
        assert_false(setting_parse(find(cases[i][0]), cases[i][1], &values, &error));
        if (!strstr(error.message, cases[i][2]))
            fail_msg("%s: %s", cases[i][0], error.message);
    }
}

static bool fits_its_field(const struct setting *row)
{
    if (row->type == &value_whole)
        return row->size == sizeof(int) || row->size == sizeof(uint64_t);
    if (row->type == &value_flag)
        return row->size == sizeof(bool);
    if (row->type == &value_choice)
        return row->size == sizeof(int);
    return row->type != &value_real || row->size == sizeof(double);
}

static void every_row_is_sound(void **state)
{
    (void)state;
    /* A diff adds "groups" and "radio.lab" to the names of both. */
    assert_true(network_settings.count + daemon_settings.count + 2 <= CONFIG_MAX_SETTINGS);
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
        for (const struct setting *row = tables[i]->rows; row < tables[i]->rows + tables[i]->count; row++) {
            static struct daemon_config values;
            struct error error;
            if (!fits_its_field(row) || setting_find(tables[i], row->name) != row)
                fail_msg("%s has the wrong type, or is listed twice", row->name);
            if (row->fallback && !setting_parse(row, row->fallback, &values, &error))
                fail_msg("the default of %s: %s", row->name, error.message);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frequencies_are_exact_however_written),
        cmocka_unit_test(values_are_read_as_meant),
        cmocka_unit_test(bad_values_are_refused_with_what_is_allowed),
        cmocka_unit_test(every_row_is_sound),
    };
    return cmocka_run_group_tests(tests, fixture_setup, fixture_teardown);
}
