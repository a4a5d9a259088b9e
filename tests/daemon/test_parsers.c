/* Control requests and key files. */
#include "tests/support/test.h"

#include <string.h>

#include "base/util.h"
#include "daemon/control/request.h"
#include "daemon/keys/keys.h"

#define KEY "00112233445566778899AaBbCcDdEeFf"

static const char good_request[] = "{\"command\": \"capture start\", \"argument\": \"/tmp/a \\\"b\\\"\"}";
static const char good_keys[] = "\xef\xbb\xbf# roof\r\n\r\n  rs1\t" KEY "# mast\r\nms1 " KEY;

static void requests_are_read_or_refused(void **state)
{
    (void)state;
    struct request request;
    struct error error;
    assert_true(request_parse(&request, good_request, strlen(good_request), &error));
    assert_int_equal(request.command, REQUEST_capture_start);
    assert_string_equal(request.argument, "/tmp/a \"b\"");
    static const char *const bad[] = {
        "",
        "[]",
        "{\"command\": 1}",
        "{\"command\": \"halt\"}",
        "{\"command\": \"status\\u0000\"}",
        "{\"command\": \"status\", \"argument\": \"x\"}",
        "{\"command\": \"status\", \"more\": 1}",
        "{\"command\": \"status\", \"command\": \"reload\"}",
        "{\"command\": \"capture start\"}",
        "{\"command\": \"record start\", \"argument\": \"air\"}",
    };
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_false(request_parse(&request, bad[i], strlen(bad[i]), &error));
}

static void a_key_file_may_come_from_any_editor(void **state)
{
    (void)state;
    struct keys keys;
    struct error error;
    assert_true(keys_parse(&keys, good_keys, strlen(good_keys), "keys", &error));
    assert_int_equal(keys.count, 2);
    assert_null(keys_find(&keys, "ms"));
    for (unsigned i = 0; i < KEY_BYTES; i++)
        assert_int_equal(keys_find(&keys, "rs1")->key[i], 0x11 * i);
    keys_free(&keys);
}

static void a_bad_key_file_is_named_but_not_quoted(void **state)
{
    (void)state;
    static const char *const bad[] = {
        "\nms1\n",
        "\nms1 " KEY "0",
        "\n" KEY " ms1",
        "\nms1 " KEY " " KEY,
        "\nms1 " KEY " 224.0.0.1",
        "\nms1 " KEY " 10.0.0.1 10.0.0.2 10.0.0.3 10.0.0.4 10.0.0.5",
        "ms2 " KEY " fd00::1\nms1 " KEY " fd00:0::1",
        "\n=ms1 " KEY,
        "ms1 " KEY "\nms1 " KEY,
        "\nms1 0011223344556677889gaabbccddeeff",
    };
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        struct keys keys;
        struct error error;
        assert_false(keys_parse(&keys, bad[i], strlen(bad[i]), "keys", &error));
        assert_non_null(strstr(error.message, "keys:2: "));
        assert_null(strstr(error.message, "0011"));
    }
}

static void a_key_file_in_another_form_is_refused_by_name(void **state)
{
    (void)state;
    static const char utf16[] = "\xff\xfe#\0\n";
    static const char old_mac[] = "# roof\rms1 " KEY "\r";
    struct keys keys;
    struct error error;
    assert_false(keys_parse(&keys, utf16, sizeof utf16, "keys", &error));
    assert_non_null(strstr(error.message, "UTF-16"));
    assert_false(keys_parse(&keys, old_mac, strlen(old_mac), "keys", &error));
    assert_non_null(strstr(error.message, "CR alone"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_read_or_refused),
        cmocka_unit_test(a_key_file_may_come_from_any_editor),
        cmocka_unit_test(a_bad_key_file_is_named_but_not_quoted),
        cmocka_unit_test(a_key_file_in_another_form_is_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
