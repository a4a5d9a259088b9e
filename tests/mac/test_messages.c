#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "mac/messages/entry.h"
#include "mac/messages/pdu.h"
#include "mac/messages/relay_map.h"
#include "mac/messages/report.h"
#include "tests/support/test.h"

static struct geometry usual_geometry(void)
{
    struct geometry geometry;
    struct error error;
    const struct cell_config cell = {
        .bandwidth_khz = 10000, .dl_subframes = 5, .ul_subframes = 3, .antennas = 1};
    assert_true(geometry_init(&geometry, &cell, &error));
    return geometry;
}

/* Whatever parses must pack to the very bits that it came from. */
static void test_every_ie_packs_as_it_was_parsed(void **state)
{
    (void)state;
    struct rng rng = rng_seeded(1, 0);
    unsigned seen = 0;
    for (unsigned n = 0; n < 20000; n++) {
        uint8_t bytes[32];
        uint8_t again[32] = {0};
        for (size_t i = 0; i < sizeof bytes; i++)
            bytes[i] = (uint8_t)rng_next(&rng);
        struct bit_reader reader = bits_reader(bytes, sizeof bytes);
        struct ie ie;
        struct ie copy;
        if (!ie_get(&reader, &ie) || ie.type == IE_END)
            continue;
        struct bit_writer writer = bits_writer(again, sizeof again);
        ie_put(&writer, &ie);
        assert_int_equal(writer.position, ie_bits(&ie));
        if (writer.position == reader.position) /* else an optional field was present but 0 */
            assert_memory_equal(bytes, again, writer.position / 8);
        reader = bits_reader(again, sizeof again);
        assert_true(ie_get(&reader, &copy));
        assert_int_equal(copy.station, ie.station);
        assert_int_equal(copy.advance_samples, ie.advance_samples);
        seen |= 1U << ie.type;
    }
    assert_int_equal(seen, (1U << IE_TYPES) - 1 - (1U << IE_END) - (1U << IE_AGGREGATED_REGION));
}

static void test_aggregated_region_bit_for_bit(void **state)
{
    (void)state;
    const struct ie region = {
        .type = IE_AGGREGATED_REGION,
        .ack = {.delay = 5, .pru = 43},
        .tunnel_count = 2,
        .tunnels = {{0x1234, 2}, {0x0ABC, 7}},
    };
    /* UIUC 9, length 10, symbol 30, subchannel 43, 6 symbols, 3 subchannels, 2 CIDs, each with its count. */
    static const char expected[] = "1001"
                                   "00001010"
                                   "00011110"
                                   "0101011"
                                   "00110"
                                   "0011"
                                   "00000010"
                                   "0001001000110100"
                                   "00000010"
                                   "0000101010111100"
                                   "00000111"
                                   "0000";
    uint8_t bytes[16];
    struct bit_writer writer = bits_writer(bytes, sizeof bytes);
    ie_put(&writer, &region);
    assert_int_equal(writer.position, strlen(expected));
    assert_int_equal(ie_bits(&region), strlen(expected));
    struct bit_reader reader = bits_reader(bytes, sizeof bytes);
    for (size_t i = 0; expected[i]; i++)
        assert_int_equal(bits_get(&reader, 1), expected[i] - '0');

    struct ie parsed;
    reader = bits_reader(bytes, bits_written_bytes(&writer));
    assert_true(ie_get(&reader, &parsed));
    assert_memory_equal(&parsed.ack, &region.ack, sizeof region.ack);
    assert_int_equal(parsed.tunnels[1].cid, 0x0ABC);
    assert_int_equal(parsed.tunnels[1].channels, 7);
    reader = bits_reader(bytes, bits_written_bytes(&writer) - 1);
    assert_false(ie_get(&reader, &parsed));
}

static void test_impossible_assignments_are_refused(void **state)
{
    (void)state;
    const struct geometry geometry = usual_geometry();
    const struct ie good = {
        .type = IE_DL_ASSIGNMENT,
        .allocation = {.pru = 40, .prus = 8, .subframes = 1},
        .size = {30, 1},
        .axis_bits = 2,
        .ack = {.delay = 4},
        .reach = 1,
    };
    assert_true(ie_valid(&good, &geometry, 1));
    assert_false(ie_valid(&good, &geometry, 5)); /* an UL subframe */
    struct ie bad[] = {good, good, good, good, good, good, good};
    bad[0].allocation.prus = 9;
    bad[1].size.block = BLOCK_SIZES;
    bad[2].axis_bits = 0;
    bad[3].two_streams = true;
    bad[4].ack.delay = 1;
    bad[5].ack.channel = ACK_REGION_CHANNELS;
    bad[6].size.blocks = 2; /* a code rate above 1 */
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_false(ie_valid(&bad[i], &geometry, 1));
}

static void test_a_map_travels_as_a_section(void **state)
{
    (void)state;
    const struct geometry geometry = usual_geometry();
    struct map map = {
        .header = {.pru = 3, .has_sfh = true, .block_prus = 2, .block_words = 3, .skip_first = true},
        .sfh = {AIR_VERSION, 0xBEEF, 100, 99, 6, 29, 3, 1},
        .count = 1,
        .ies = {{.type = IE_RANGING_RESPONSE, .station = 511, .code = 31, .advance_samples = -2047}},
    };
    uint8_t data[MAX_MAP_SECTION_BYTES];
    uint8_t list[64] = {0};
    struct section section = {SECTION_MAP, 8, 2, (uint16_t)section_pack_map(&map, data), data};
    struct bit_writer writer = bits_writer(list, section.bytes + SECTION_HEAD_BYTES - 1U);
    assert_false(section_put(&writer, &section));
    writer = bits_writer(list, sizeof list);
    assert_true(section_put(&writer, &section));

    struct bit_reader reader = bits_reader(list, sizeof list);
    map = (struct map){0};
    assert_true(section_get(&reader, &section));
    assert_true(section_unpack_map(&map, &section, &geometry, 8));
    assert_int_equal(map.sfh.frame, 0xBEEF);
    assert_int_equal(map.sfh.ranging_delay, 29);
    assert_int_equal(map.count, 1);
    assert_int_equal(map.ies[0].advance_samples, -2047);
    assert_false(section_get(&reader, &section));
    assert_false(reader.overrun);
}

static void test_a_request_never_understates_the_backlog(void **state)
{
    (void)state;
    assert_int_equal(backlog_decode(backlog_encode(0)), 0);
    for (size_t bytes = 1; bytes < 1000000; bytes += 1 + bytes / 100)
        assert_in_range(backlog_decode(backlog_encode(bytes)), bytes, MAX(bytes * 21 / 20 + 1, 32));
    assert_float_equal(snr_decode(snr_encode(12.4F)), 12.5, 0.01);
    assert_int_equal(snr_encode(NAN), 1);
    assert_int_equal(snr_encode(INFINITY), 127);
}

static void test_a_request_needs_a_plain_name(void **state)
{
    (void)state;
    static const char *const bad_names[] = {"", "=cmd", "a\nb", "<b>", "a\"b", "a b"};
    struct entry_request request = {.name = "ms-1.a_B", .role = ROLE_MOBILE, .tproc = 3};
    struct entry_request parsed;
    uint8_t bytes[REQUEST_BYTES];
    entry_request_pack(&request, bytes);
    assert_true(entry_request_unpack(&parsed, bytes, sizeof bytes));
    assert_string_equal(parsed.name, request.name);
    assert_false(entry_request_unpack(&parsed, bytes, sizeof bytes - 1));
    for (size_t i = 0; i < ARRAY_SIZE(bad_names); i++) {
        memcpy(request.name, bad_names[i], strlen(bad_names[i]) + 1);
        entry_request_pack(&request, bytes);
        assert_false(entry_request_unpack(&parsed, bytes, sizeof bytes));
    }
}

static void test_a_pdu_head_has_the_length_that_it_says(void **state)
{
    (void)state;
    const struct pdu_head head = {
        .has_status = true,
        .has_floor = true,
        .has_addresses = true,
        .has_quiet_cells = true,
        .backlog = 77,
        .status = {.next = UINT32_MAX, .as_of = 9, .count = 2, .ranges = {{5, 9}, {300000, 400000}}},
        .floor = 12,
        .addresses = {2, {{4, {10, 0, 0, 2}}, {6, {0xFD, [15] = 2}}}},
        .quiet_cells = 0x80000001,
    };
    uint8_t bytes[64];
    struct bit_writer writer = bits_writer(bytes, sizeof bytes);
    pdu_head_put(&writer, &head);
    assert_int_equal(bits_written_bytes(&writer), pdu_head_bytes(&head));
    assert_int_equal(bytes[PDU_BACKLOG_OFFSET], 77);
    struct pdu_head parsed;
    struct bit_reader reader = bits_reader(bytes, pdu_head_bytes(&head));
    assert_true(pdu_head_get(&reader, &parsed));
    assert_int_equal(parsed.status.ranges[1].end, 400000);
    assert_int_equal(parsed.addresses.addresses[1].bytes[15], 2);
    assert_int_equal(parsed.quiet_cells, 0x80000001);
    reader = bits_reader(bytes, pdu_head_bytes(&head) - 1);
    assert_false(pdu_head_get(&reader, &parsed));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_ie_packs_as_it_was_parsed),
        cmocka_unit_test(test_aggregated_region_bit_for_bit),
        cmocka_unit_test(test_impossible_assignments_are_refused),
        cmocka_unit_test(test_a_map_travels_as_a_section),
        cmocka_unit_test(test_a_request_never_understates_the_backlog),
        cmocka_unit_test(test_a_request_needs_a_plain_name),
        cmocka_unit_test(test_a_pdu_head_has_the_length_that_it_says),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
