#include "daemon/config/text/encoding.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

enum { MAX_GROWTH = 3 }; /* UTF-8 bytes for one byte of any other encoding */

struct bytes {
    char *data;
    size_t size;
};

/* What word processors and web pages put in place of plain characters. The first match counts. */
static const struct {
    const char *written, *meant;
} substitutes[] = {
    {"\r\r\n", "\n"}, {"\r\n", "\n"},  {"\r", "\n"},   {"\u00a0", " "}, {"\u2009", " "},
    {"\u202f", " "},  {"\u2212", "-"}, {"\ufeff", ""}, {"\u200b", ""},  {"\x1a", ""},
};

size_t encoding_utf8_length(const char *text, size_t available)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return 1;
    const size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || length > available)
        return 0;
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    return code < least[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? 0 : length;
}

static bool read_file(const char *path, struct bytes *file, struct error *error)
{
    FILE *in = fopen(path, "re");
    if (!in)
        return error_set(error, "cannot be read: %s", strerror(errno));
    /* A pipe has no size to ask for, so the buffer doubles until a read leaves part of it empty. */
    int cause = 0;
    for (size_t room = BUFSIZ; !cause && !feof(in) && file->size <= MAX_TEXT_BYTES; room *= 2) {
        char *grown = realloc(file->data, room);
        if (grown) {
            file->data = grown;
            file->size += fread(grown + file->size, 1, room - file->size, in);
        }
        cause = !grown || ferror(in) ? errno : 0;
    }
    fclose(in);
    if (cause)
        return error_set(error, "cannot be read: %s", strerror(cause));
    return file->size <= MAX_TEXT_BYTES ||
           error_set(error, "is larger than %d MB; name a configuration file", MAX_TEXT_BYTES >> 20);
}

/* By its byte-order mark, or else by the zeros beside the first character. NULL for a narrow encoding. */
static const char *wide_encoding(struct bytes file)
{
    const unsigned char *b = (const unsigned char *)file.data;
    if (file.size >= 4 && !b[2] && !b[3] && b[0])
        return "UTF-32LE";
    if (file.size >= 4 && !b[0] && !b[1] && b[3])
        return "UTF-32BE";
    if (file.size >= 2 && ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1])))
        return "UTF-16LE";
    if (file.size >= 2 && ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1])))
        return "UTF-16BE";
    return NULL;
}

/* Appends to `out`, which has room for it. */
static bool convert(const char *encoding, struct bytes in, struct bytes *out)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    char *end = out->data + out->size;
    size_t room = in.size * MAX_GROWTH;
    const bool whole = iconv(converter, &in.data, &in.size, &end, &room) != (size_t)-1;
    iconv_close(converter);
    out->size = (size_t)(end - out->data);
    return whole;
}

/* Character by character, since a file edited on two systems can mix encodings. */
static void convert_narrow(struct bytes in, struct bytes *out)
{
    for (size_t at = 0; at < in.size;) {
        const size_t length = encoding_utf8_length(in.data + at, in.size - at);
        memcpy(out->data + out->size, in.data + at, length);
        out->size += length;
        if (length == 0 && !convert("WINDOWS-1252", (struct bytes){in.data + at, 1}, out))
            out->data[out->size++] = '?';
        at += MAX(length, 1U);
    }
}

static void substitute(char *text)
{
    char *out = text;
    while (*text) {
        size_t i = *text >= ' ' && *text <= '~' ? ARRAY_SIZE(substitutes) : 0;
        while (i < ARRAY_SIZE(substitutes) &&
               strncmp(text, substitutes[i].written, strlen(substitutes[i].written)) != 0)
            i++;
        if (i == ARRAY_SIZE(substitutes)) {
            *out++ = *text++;
            continue;
        }
        text += strlen(substitutes[i].written);
        out = mempcpy(out, substitutes[i].meant, strlen(substitutes[i].meant));
    }
    *out = '\0';
}

static bool decode(struct bytes file, struct bytes *text, struct error *error)
{
    text->data = calloc(file.size * MAX_GROWTH + 1, 1);
    if (!text->data)
        return error_set(error, "cannot be read: %s", strerror(errno));
    const char *encoding = wide_encoding(file);
    if (!encoding)
        convert_narrow(file, text);
    else if (!convert(encoding, file, text))
        return error_set(error, "starts as %s but is damaged or cut short; save it again as UTF-8", encoding);
    if (strlen(text->data) != text->size)
        return error_set(error, "holds zero bytes, so it is not text; save it as plain UTF-8");
    substitute(text->data);
    return true;
}

char *encoding_read(const char *path, struct error *error)
{
    struct bytes file = {0};
    struct bytes text = {0};
    const bool good = read_file(path, &file, error) && decode(file, &text, error);
    free(file.data);
    if (good)
        return text.data;
    free(text.data);
    return NULL;
}
