/* Blocks that a third party's WiMAX receiver took off the air. They are not ours to ship, so they may be
 * absent. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "phy/codec/randomizer.h"
#include "tests/phy/codec/support/levels.h"
#include "tests/phy/codec/support/plain_ctc.h"

enum { BYTES = MAX_BLOCK_BITS / 8, EXIT_SKIPPED = 77 };

static FILE *file;

static unsigned take_number(char **text)
{
    return (unsigned)strtoul(*text, text, 10);
}

static void take_hex(char **text, uint8_t *bytes, size_t count)
{
    *text += strspn(*text, " ");
    assert_int_equal(strspn(*text, "0123456789ABCDEF"), 2 * count);
    for (size_t i = 0; i < count; i++, *text += 2)
        bytes[i] = (uint8_t)strtoul((char[]){(*text)[0], (*text)[1], '\0'}, NULL, 16);
}

/* A line: couples, P0 to P3, m, J, the payload, the randomized payload, and the buffer's first 4N bits. */
static void check_line(struct codec *codec, char *text)
{
    const unsigned couples = take_number(&text);
    assert_in_range(couples, 4, CTC_MAX_COUPLES);
    struct ctc_parameters parameters = {.bits = (uint16_t)(2 * couples)};
    for (size_t i = 0; i < 4; i++)
        parameters.p[i] = (uint16_t)take_number(&text);
    unsigned m = 0;
    unsigned j = 0;
    plain_subblock_shape(couples, &m, &j);
    assert_int_equal(take_number(&text), m);
    assert_int_equal(take_number(&text), j);
    uint8_t payload[BYTES];
    uint8_t randomized[BYTES];
    uint8_t sent[2 * BYTES] = {0};
    take_hex(&text, payload, couples / 4);
    take_hex(&text, randomized, couples / 4);
    take_hex(&text, sent, couples / 2);

    uint8_t data[BYTES];
    randomizer_apply(payload, data, couples / 4);
    assert_memory_equal(data, randomized, couples / 4);

    static struct ctc_code code;
    static int8_t soft[CTC_MAX_CODED_BITS + CODED_SLACK];
    ctc_code_build(&code, &parameters);
    codec->mapper.kernels->ctc_encode(&code, data, codec->coded);
    for (unsigned i = 0; i < 4 * couples; i++) {
        const unsigned bit = sent[i / 8] >> (7 - i % 8) & 1;
        assert_int_equal(codec->coded[i / 8] >> i % 8 & 1, bit);
        /* With a fifth of the bits erased, the decoder needs the parity. */
        soft[i] = (int8_t)(i % 5 == 0 ? 0 : bit ? -20 : 20);
    }
    memset(data, 0, sizeof data);
    struct ctc_block block = {.code = &code, .soft = soft, .data = data};
    ctc_decode_fixed(codec->decoder, &block, 1, CODEC_MAX_ITERATIONS);
    assert_memory_equal(data, randomized, couples / 4);
}

static void received_blocks_encode_and_decode(void **state)
{
    struct codec *codec = level_codec(state);
    char line[16 * BYTES];
    unsigned checked = 0;
    assert_int_equal(fseek(file, 0, SEEK_SET), 0);
    while (fgets(line, sizeof line, file)) {
        if (line[0] == '#' || line[0] == '\n')
            continue;
        check_line(codec, line);
        checked++;
    }
    assert_true(checked > 0);
}

int main(int argc, char **argv)
{
    file = argc > 1 ? fopen(argv[1], "r") : NULL;
    if (!file) {
        puts("skipped: there is no file of received blocks");
        return EXIT_SKIPPED;
    }
    const struct CMUnitTest tests[] = {ON_EVERY_LEVEL(received_blocks_encode_and_decode)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    fclose(file);
    return failed;
}
