/* Values that are words, names and paths. */
#include <ctype.h>
#include <string.h>

#include "daemon/config/lab.h"
#include "daemon/config/schema/setting.h"

#define NAME_RULE \
    "1 to 31 ASCII letters, digits, dots, hyphens and underscores, starting with a letter or digit"

static bool parse_flag(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    static const struct word usual[] = {{"true", 1}, {"false", 0}, {"yes", 1}, {"no", 0}, {"on", 1},
                                        {"off", 0},  {"1", 1},     {"0", 0},   {0}};
    (void)cause;
    const struct word *word = word_find(setting->words ? setting->words : usual, text);
    if (word)
        *(bool *)value = word->value;
    return word != NULL;
}

static json_t *flag_json(const struct setting *setting, const void *value)
{
    const bool flag = *(const bool *)value;
    return setting->words ? json_string(word_text(setting->words, flag)) : json_boolean(flag);
}

static void describe_words(const struct setting *setting, struct error *text)
{
    const struct word *words = setting->words;
    if (!words) {
        describe_more(text, "true or false");
        return;
    }
    size_t shown = 0;
    while (words[shown].text && word_text(words, words[shown].value) == words[shown].text)
        shown++;
    for (size_t i = 0; i < shown; i++)
        describe_more(text, "%s\"%s\"", i == 0 ? "" : i + 1 < shown ? ", " : " or ", words[i].text);
}

const struct value_type value_flag = {parse_flag, flag_json, .describe = describe_words};

static bool parse_choice(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    (void)cause;
    const struct word *word = word_find(setting->words, text);
    if (word)
        *(int *)value = word->value;
    return word != NULL;
}

static json_t *choice_json(const struct setting *setting, const void *value)
{
    return json_string(word_text(setting->words, *(const int *)value));
}

const struct value_type value_choice = {parse_choice, choice_json, .describe = describe_words};

static bool store(const char *text, char *field, size_t size, struct error *cause)
{
    const size_t length = strlen(text);
    if (length >= size)
        return error_set(cause, "is longer than %zu bytes", size - 1);
    for (size_t i = 0; i < length; i++)
        if (iscntrl((unsigned char)text[i]))
            return error_set(cause, "holds a control character");
    memset(field, 0, size);
    memcpy(field, text, length + 1);
    return true;
}

static bool parse_text(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    return store(text, value, setting->size, cause);
}

static json_t *text_json(const struct setting *setting, const void *value)
{
    (void)setting;
    return value_json_text(value);
}

const struct value_type value_text = {parse_text, text_json, .allowed = "one line of text"};
const struct value_type value_path = {parse_text, text_json, .allowed = "a path"};

/* Names reach logs, web pages, CSV files and metrics, where these characters need no escaping. */
static bool is_name(const char *text)
{
    for (const char *c = text; *c; c++)
        if (!isalnum((unsigned char)*c) && !strchr("._-", *c))
            return false;
    return isalnum((unsigned char)*text);
}

static bool parse_name(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    if (!is_name(text) && (*text || !(setting->flags & SETTING_OR_NOTHING)))
        return error_set(cause, "is not a valid name");
    return store(text, value, setting->size, cause);
}

const struct value_type value_name = {parse_name, text_json, .allowed = NAME_RULE};
const struct value_type value_interface = {
    parse_name, text_json, .allowed = "up to 15 ASCII letters, digits, dots, hyphens and underscores"};

static bool parse_names(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    struct config_names *names = value;
    if (!is_name(text))
        return error_set(cause, "is not a valid name");
    if (names->count >= setting->high)
        return error_set(cause, "is one too many");
    if (!store(text, names->items[names->count], NAME_SIZE, cause))
        return false;
    names->count++;
    return true;
}

static json_t *names_json(const struct setting *setting, const void *value)
{
    (void)setting;
    const struct config_names *names = value;
    json_t *array = json_array();
    for (unsigned i = 0; i < names->count; i++)
        json_array_append_new(array, json_string(names->items[i]));
    return array;
}

static void describe_names(const struct setting *setting, struct error *text)
{
    describe_more(text, "%s%g stations' names, as in [\"rs1\", \"rs2\"]",
                  setting->low < setting->high ? "up to " : "", setting->high);
}

const struct value_type value_names = {parse_names, names_json, .describe = describe_names, .list = true};

static bool parse_zeromq(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    const size_t scheme = strlen("tcp://");
    const bool tcp = strncasecmp(text, "tcp://", scheme) == 0 && strchr(text + scheme, ':');
    const bool ipc = strncasecmp(text, "ipc://", scheme) == 0 && text[scheme];
    if ((*text && !tcp && !ipc) || !store(text, value, setting->size, cause))
        return false;
    for (char *c = value; *c && *c != ':'; c++)
        *c = (char)tolower((unsigned char)*c);
    return true;
}

const struct value_type value_zeromq = {parse_zeromq, text_json,
                                        .allowed = "\"tcp://HOST:PORT\" or \"ipc://PATH\""};
