#include "bench/command.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "phy/cpu.h"

enum { MAX_SETTINGS = 24, HELP_COLUMN = 36 };
enum {
    OPERAND = 1, /* as getopt_long returns it */
    OPTION_HELP = 256,
    OPTION_VERSION,
    OPTION_JSON,
    OPTION_SIMD,
    COMMON_OPTIONS = 4,
    OPTION_SETTING = 512
};

size_t command_numbers(const char *text, char separator, double *numbers, size_t most)
{
    for (size_t count = 0; count < most; count++) {
        char *end;
        numbers[count] = strtod(text, &end);
        if (end == text || !isfinite(numbers[count]) || (*end != '\0' && *end != separator))
            return 0;
        if (*end == '\0')
            return count + 1;
        text = end + 1;
    }
    return 0;
}

static bool read_in_range(const struct setting *setting, const char *text, double *number)
{
    return command_numbers(text, '\0', number, 1) == 1 && *number >= setting->low && *number <= setting->high;
}

bool setting_whole(const struct setting *setting, const char *text, struct error *error)
{
    double number;
    if (!read_in_range(setting, text, &number) || number != floor(number))
        return error_set(error, "give a whole number from %.0f to %.0f", setting->low, setting->high);
    *(unsigned *)setting->value = (unsigned)number;
    return true;
}

bool setting_number(const struct setting *setting, const char *text, struct error *error)
{
    return read_in_range(setting, text, setting->value) ||
           error_set(error, "give a number from %g to %g", setting->low, setting->high);
}

bool setting_choice(const struct setting *setting, const char *text, struct error *error)
{
    const char *word = setting->argument;
    for (unsigned place = 0; *word; place++) {
        const size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncmp(text, word, length) == 0) {
            *(unsigned *)setting->value = place;
            return true;
        }
        word += length + (word[length] == '|');
    }
    return error_set(error, "give one of %s", setting->argument);
}

bool setting_text(const struct setting *setting, const char *text, struct error *error)
{
    *(const char **)setting->value = text;
    return *text || error_set(error, "give a %s", setting->argument);
}

bool setting_append(const struct setting *setting, const char *text, struct error *error)
{
    struct setting_list *list = setting->value;
    if (list->count == SETTING_LIST_SIZE)
        return error_set(error, "give it at most %d times", SETTING_LIST_SIZE);
    list->items[list->count++] = text;
    return true;
}

static bool apply(const struct setting *setting, const char *text, struct error *error)
{
    struct error allowed;
    return setting->parse(setting, text, &allowed) ||
           error_set(error, "%s%s cannot be \"%s\"; %s", setting->name ? "--" : "",
                     setting->name ? setting->name : setting->argument, text, allowed.message);
}

static bool has_operand(const struct command *command)
{
    return command->count > 0 && !command->settings[0].name;
}

static bool apply_settings(const struct command *command, const char *const *texts, struct error *error)
{
    for (size_t i = 0; i < command->count; i++) {
        const struct setting *setting = &command->settings[i];
        const char *text = texts[i] ? texts[i] : setting->fallback;
        if (!text)
            return error_set(error, "--%s is missing; add --%s %s", setting->name, setting->name,
                             setting->argument);
        if ((texts[i] || *text) && !apply(setting, text, error))
            return false;
    }
    return true;
}

static enum request refuse(const struct command *command, const char *word, const char *cause,
                           struct error *error)
{
    error_set(error, "%s %s; see mrbs-bench %s --help", word, cause, command->name);
    return REQUEST_INVALID;
}

/* The last text counts, except that a list takes them all. */
static bool take(const struct setting *setting, const char *text, const char **last, struct error *error)
{
    if (setting->parse == setting_append)
        return apply(setting, text, error);
    *last = text;
    return true;
}

enum request command_parse(const struct command *command, int argc, char **argv, struct error *error)
{
    struct option options[COMMON_OPTIONS + MAX_SETTINGS + 1] = {
        {"help", no_argument, NULL, OPTION_HELP},
        {"version", no_argument, NULL, OPTION_VERSION},
        {"json", no_argument, NULL, OPTION_JSON},
        {"simd", required_argument, NULL, OPTION_SIMD},
    };
    const size_t first = has_operand(command);
    for (size_t i = first; i < command->count; i++)
        options[COMMON_OPTIONS + i - first] =
            (struct option){command->settings[i].name, required_argument, NULL, OPTION_SETTING + (int)i};

    const char *texts[MAX_SETTINGS] = {0};
    const char *simd = NULL;
    enum request request = REQUEST_RUN;
    for (int found, word = 1; (found = getopt_long(argc, argv, "-:", options, NULL)) != -1; word = optind) {
        if (found == OPTION_HELP || found == OPTION_VERSION)
            return found == OPTION_HELP ? REQUEST_HELP : REQUEST_VERSION;
        if (found == OPTION_JSON)
            request = REQUEST_JSON;
        else if (found == OPTION_SIMD)
            simd = optarg;
        else if (found == OPERAND && first > 0 && !texts[0])
            texts[0] = optarg;
        else if (found < OPTION_SETTING)
            return refuse(command, argv[word], found == ':' ? "needs a value" : "is not an option", error);
        else if (!take(&command->settings[found - OPTION_SETTING], optarg, &texts[found - OPTION_SETTING],
                       error))
            return REQUEST_INVALID;
    }
    if (optind < argc)
        return refuse(command, argv[optind], "is not an option", error);
    const bool valid =
        (simd ? cpu_force(simd, error) : cpu_init(error)) && apply_settings(command, texts, error);
    return valid ? request : REQUEST_INVALID;
}

static void print_option(const char *name, const char *argument, const char *help, const char *fallback)
{
    const int used = name ? printf("  --%s %s", name, argument) : printf("  %s", argument);
    printf("%*s %s", used < HELP_COLUMN ? HELP_COLUMN - used : 0, "", help);
    if (fallback && *fallback)
        printf(" (default %s)", fallback);
    putchar('\n');
}

void command_print_help(const struct command *command)
{
    printf("Usage: mrbs-bench %s", command->name);
    if (has_operand(command))
        printf(" [%s]", command->settings[0].argument);
    printf(" [OPTION]...\n%s.\n\n", command->summary);
    for (size_t i = 0; i < command->count; i++) {
        const struct setting *setting = &command->settings[i];
        print_option(setting->name, setting->argument, setting->help, setting->fallback);
    }
    print_option("simd", "auto|portable|avx2|avx512", "vector instructions", "$MRBS_SIMD, or auto");
    print_option("json", "", "print one JSON document", NULL);
    print_option("help", "", "print this help", NULL);
    print_option("version", "", "print the version", NULL);
}
