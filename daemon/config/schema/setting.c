#include "daemon/config/schema/setting.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/config/text/encoding.h"

/* Spaces around a value mean nothing; a list given as one string may keep its brackets and quotes. */
static bool parse_span(const struct setting *setting, const char *text, size_t length, const char *padding,
                       void *values, struct error *error)
{
    for (; length && strchr(padding, *text); length--)
        text++;
    while (length && strchr(padding, text[length - 1]))
        length--;
    if (length == 0 && setting->type->list)
        return true;
    char *item = strndup(text, length);
    if (!item)
        return error_set(error, "out of memory");
    struct error cause = {"is not allowed"};
    const bool good = setting->type->parse(setting, item, (char *)values + setting->offset, &cause);
    if (!good) {
        struct error allowed;
        setting_describe(setting, &allowed);
        error_set(error, "\"%.80s\" %s; use %s", item, cause.message, allowed.message);
    }
    free(item);
    return good;
}

bool setting_add(const struct setting *setting, const char *text, void *values, struct error *error)
{
    return parse_span(setting, text, strlen(text), " \t", values, error);
}

bool setting_parse(const struct setting *setting, const char *text, void *values, struct error *error)
{
    if (!setting->type->list)
        return setting_add(setting, text, values, error);
    memset((char *)values + setting->offset, 0, setting->size);
    while (*text) {
        const size_t length = strcspn(text, ",");
        if (!parse_span(setting, text, length, " \t\"[]()", values, error))
            return false;
        text += length + (text[length] == ',');
    }
    return true;
}

void describe_more(struct error *text, const char *format, ...)
{
    const size_t used = strlen(text->message);
    va_list args;
    va_start(args, format);
    vsnprintf(text->message + used, sizeof text->message - used, format, args);
    va_end(args);
}

void setting_describe(const struct setting *setting, struct error *allowed)
{
    allowed->message[0] = '\0';
    if (setting->type->allowed)
        describe_more(allowed, "%s", setting->type->allowed);
    else
        setting->type->describe(setting, allowed);
}

json_t *setting_json(const struct setting *setting, const void *values)
{
    return setting->type->json(setting, (const char *)values + setting->offset);
}

/* Parsers fill a field to its end, so equal values have equal bytes. */
bool setting_differs(const struct setting *setting, const void *a, const void *b)
{
    return memcmp((const char *)a + setting->offset, (const char *)b + setting->offset, setting->size) != 0;
}

const struct setting *setting_find(const struct setting_table *table, const char *name)
{
    for (size_t i = 0; i < table->count; i++)
        if (strcasecmp(table->rows[i].name, name) == 0)
            return &table->rows[i];
    return NULL;
}

void setting_defaults(const struct setting_table *table, void *values)
{
    struct error unused;
    for (size_t i = 0; i < table->count; i++)
        if (table->rows[i].fallback)
            setting_parse(&table->rows[i], table->rows[i].fallback, values, &unused);
}

static int fold(char c)
{
    return c == ' ' || c == '_' ? '-' : tolower((unsigned char)c);
}

const struct word *word_find(const struct word *words, const char *text)
{
    for (; words && words->text; words++) {
        size_t i = 0;
        while (text[i] && fold(text[i]) == words->text[i])
            i++;
        if (!text[i] && !words->text[i])
            return words;
    }
    return NULL;
}

const char *word_text(const struct word *words, double value)
{
    for (; words && words->text; words++)
        if (words->value == value)
            return words->text;
    return NULL;
}

json_t *value_json_text(const char *text)
{
    char *copy = strdup(text);
    if (!copy)
        return NULL;
    for (size_t at = 0, size = strlen(copy); at < size;) {
        const size_t length = encoding_utf8_length(copy + at, size - at);
        if (length == 0)
            copy[at] = '?';
        at += MAX(length, 1U);
    }
    json_t *string = json_string(copy);
    free(copy);
    return string;
}
