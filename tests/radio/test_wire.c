/* The remote air's messages: their documented bytes, and what the parser refuses. */
#include "radio/remote/wire.h"
#include "tests/radio/fixture.h"

static const cf32 two[] = {1, -2 * I};
static const struct wire_message messages[] = {
    {.type = WIRE_WRITE, .channels = 8, .count = 2, .time = 0x0102030405, .samples = {[3] = two}},
    {.type = WIRE_JOIN, .text = "ms1"},
    {.type = WIRE_WELCOME, .air = {11200000, 2, 1, {2.595e9}, .max_step = 7000, .max_ahead = 56000}},
    {.type = WIRE_REFUSED, .text = "no"},
    {.type = WIRE_READ, .channels = 3, .count = WIRE_MAX_COUNT},
    {.type = WIRE_SAMPLES, .channels = 5, .count = 2, .samples = {two, NULL, two}},
    {.type = WIRE_PING},
    {.type = WIRE_STRANGER},
    {.type = WIRE_LEAVE},
};

static _Alignas(max_align_t) uint8_t bytes[256];
static struct wire_message parsed;
static struct error error;

static void a_write_has_the_documented_bytes(UNUSED_STATE)
{
    static const char expected[] = "MRBS\1\0\4\0\10\0\0\0\2\0\0\0\5\4\3\2\1\0\0\0\0\0\x80\x3f\0\0\0\0";
    assert_int_equal(wire_pack(&messages[0], bytes), 40);
    assert_memory_equal(bytes, expected, sizeof expected - 1);
}

static void every_type_parses_and_only_at_its_own_length(UNUSED_STATE)
{
    for (const struct wire_message *message = messages; message < messages + ARRAY_SIZE(messages);
         message++) {
        memset(bytes, 0, sizeof bytes);
        const size_t size = wire_pack(message, bytes);
        assert_false(wire_parse(bytes, size + 1, &parsed, &error));
        assert_false(wire_parse(bytes, message->text[0] ? WIRE_HEADER_BYTES : size - 1, &parsed, &error));
        assert_true(wire_parse(bytes, size, &parsed, &error));
        assert_int_equal(parsed.type, message->type);
        assert_int_equal(parsed.time, message->time);
        assert_int_equal(parsed.air.max_ahead, message->air.max_ahead);
        assert_string_equal(parsed.text, message->text);
    }
}

static void each_bad_field_is_named(UNUSED_STATE)
{
    static const struct {
        size_t message, place;
        uint8_t value;
        const char *words;
    } cases[] = {
        {0, 0, 'X', "protocol"},  {0, 4, 2, "version 2"},     {0, 6, 99, "type 99"},
        {0, 8, 9, "one carrier"}, {0, 8, 0, "one carrier"},   {0, 9, 1, "cannot exist"},
        {0, 12, 0, "count"},      {0, 15, 1, "count"},        {0, 12, 3, "length"},
        {0, 23, 0x80, "time"},    {1, 25, '\n', "control"},   {6, 16, 1, "time"},
        {2, 52, 3, "antennas"},   {2, 31, 0x7f, "frequency"}, {2, 51, 0x7f, "limits"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const size_t size = wire_pack(&messages[cases[i].message], bytes);
        bytes[cases[i].place] = cases[i].value;
        assert_refused(wire_parse(bytes, size, &parsed, &error), &error, cases[i].words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_has_the_documented_bytes),
        cmocka_unit_test(every_type_parses_and_only_at_its_own_length),
        cmocka_unit_test(each_bad_field_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
