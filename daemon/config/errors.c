#include "daemon/config/errors.h"

#include <stdarg.h>
#include <string.h>

#include "base/util.h"
#include "daemon/config/text/encoding.h"

/* A message quotes what the user wrote, which may hold anything, and may have been cut in mid-character. */
static void make_printable(char *text)
{
    for (size_t left = strlen(text), length; left > 0; text += length, left -= length) {
        length = encoding_utf8_length(text, left);
        if (length == 0 || (unsigned char)*text < ' ' || *text == '\x7f') {
            *text = '?';
            length = 1;
        }
    }
}

void config_errors_add(struct config_errors *errors, const char *format, ...)
{
    if (errors->count++ >= CONFIG_MAX_ERRORS)
        return;
    char *message = errors->messages[errors->count - 1];
    va_list args;
    va_start(args, format);
    vsnprintf(message, CONFIG_ERROR_SIZE, format, args);
    va_end(args);
    make_printable(message);
}

void config_errors_at(struct config_errors *errors, struct place place, const char *setting,
                      const char *format, ...)
{
    char line[16] = "";
    char text[CONFIG_ERROR_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    if (place.line)
        snprintf(line, sizeof line, ":%u", place.line);
    config_errors_add(errors, "%s%s: %s%s%s", place.file, line, setting, *setting ? ": " : "", text);
}

void config_errors_print(const struct config_errors *errors, FILE *out)
{
    for (unsigned i = 0; i < MIN(errors->count, (unsigned)CONFIG_MAX_ERRORS); i++)
        fprintf(out, "%s\n", errors->messages[i]);
    if (errors->count > CONFIG_MAX_ERRORS)
        fprintf(out, "and %u more errors\n", errors->count - CONFIG_MAX_ERRORS);
}

json_t *config_errors_json(const struct config_errors *errors)
{
    json_t *array = json_array();
    for (unsigned i = 0; i < MIN(errors->count, (unsigned)CONFIG_MAX_ERRORS); i++)
        json_array_append_new(array, json_string(errors->messages[i]));
    return array;
}
