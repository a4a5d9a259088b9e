/* Values that are numbers, with or without a unit. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "daemon/config/config.h"
#include "daemon/config/schema/setting.h"

/* Other ways to write a setting's unit. Those `shown` are in rising order. */
static const struct spelling {
    const char *unit, *text;
    double scale;
    bool shown;
} spellings[] = {
    {"Hz", "kHz", 1e3, true},       {"Hz", "MHz", 1e6, true},       {"Hz", "GHz", 1e9, true},
    {"Hz", "k", 1e3, false},        {"Hz", "M", 1e6, false},        {"Hz", "G", 1e9, false},
    {"bit/s", "kbit/s", 1e3, true}, {"bit/s", "Mbit/s", 1e6, true}, {"bit/s", "Gbit/s", 1e9, true},
    {"bit/s", "kbps", 1e3, false},  {"bit/s", "Mbps", 1e6, false},  {"bit/s", "Gbps", 1e9, false},
    {"bit/s", "kbit", 1e3, false},  {"bit/s", "Mbit", 1e6, false},  {"bit/s", "Gbit", 1e9, false},
    {"bit/s", "kb/s", 1e3, false},  {"bit/s", "Mb/s", 1e6, false},  {"bit/s", "Gb/s", 1e9, false},
    {"bit/s", "k", 1e3, false},     {"bit/s", "M", 1e6, false},     {"bit/s", "bps", 1, false},
    {"m", "km", 1e3, true},         {"s", "ms", 1e-3, false},       {"us", "ms", 1e3, true},
    {"us", "\u00b5s", 1, false},    {"us", "\u03bcs", 1, false},    {"degrees", "deg", 1, false},
};

static double unit_scale(const char *unit, const char *text)
{
    /* libconfig marks a long integer with L. */
    if (!*text || strcasecmp(text, "L") == 0 || strcasecmp(text, "LL") == 0)
        return 1;
    /* Letter case is free, but MB/s and MBps mean bytes to those who write them. */
    if (!unit || strcasestr(text, "b/s") != strstr(text, "b/s") || strstr(text, "Bps"))
        return 0;
    for (size_t i = 0; i < ARRAY_SIZE(spellings); i++)
        if (strcmp(spellings[i].unit, unit) == 0 && strcasecmp(spellings[i].text, text) == 0)
            return spellings[i].scale;
    return strcasecmp(unit, text) == 0;
}

/* The extra precision makes "2.595 GHz" round to the very double that 2595000000 does. */
static bool read_quantity(const char *text, const char *unit, long double *number, struct error *cause)
{
    char *end;
    *number = strtold(text, &end);
    if (end == text || !isfinite(*number))
        return error_set(cause, "is not a number");
    if (*end == ',' && isdigit((unsigned char)end[1]))
        return error_set(cause,
                         "has a comma: write a decimal point, not a decimal comma, and leave thousands "
                         "unmarked");
    end += strspn(end, " ");
    if (*end && (isdigit((unsigned char)*end) || strchr("._'", *end)))
        return error_set(cause, "is not one number: leave thousands unmarked");
    const double scale = unit_scale(unit, end);
    if (scale == 0)
        return error_set(cause, unit ? "has a unit that does not fit" : "is not a plain number");
    *number = *number * scale + 0.0L; /* the sum turns -0 into 0 */
    return true;
}

static bool read_in_range(const struct setting *setting, const char *text, long double *number,
                          struct error *cause)
{
    const struct word *word = word_find(setting->words, text);
    if (word) {
        *number = word->value;
        return true;
    }
    if (!read_quantity(text, setting->unit, number, cause))
        return false;
    const double rounded = (double)*number;
    return (rounded >= setting->low && rounded <= setting->high) || error_set(cause, "is out of range");
}

static void describe_quantity(double number, const char *unit, struct error *text)
{
    struct spelling best = {.text = unit, .scale = 1};
    for (size_t i = 0; unit && i < ARRAY_SIZE(spellings); i++)
        if (spellings[i].shown && strcmp(spellings[i].unit, unit) == 0 && fabs(number) >= spellings[i].scale)
            best = spellings[i];
    describe_more(text, "%.15g%s%s", number / best.scale, unit ? " " : "", unit ? best.text : "");
}

static void describe_range(const struct setting *setting, struct error *text)
{
    const bool pair = setting->type == &value_whole && setting->high == setting->low + 1;
    describe_quantity(setting->low, setting->unit, text);
    describe_more(text, pair ? " or " : " to ");
    describe_quantity(setting->high, setting->unit, text);
    if (setting->words)
        describe_more(text, ", or \"%s\"", setting->words->text);
}

static bool parse_whole(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    long double number;
    if (!read_in_range(setting, text, &number, cause))
        return false;
    if (number != floorl(number))
        return error_set(cause, "is not a whole number");
    if (setting->size == sizeof(uint64_t))
        *(uint64_t *)value = (uint64_t)number;
    else
        *(unsigned *)value = (unsigned)(int64_t)number;
    return true;
}

static json_t *whole_json(const struct setting *setting, const void *value)
{
    const json_int_t number = setting->size == sizeof(uint64_t) ? *(const int64_t *)value
                              : setting->high > INT32_MAX       ? (json_int_t) * (const unsigned *)value
                                                                : *(const int *)value;
    const char *word = word_text(setting->words, (double)number);
    return word ? json_string(word) : json_integer(number);
}

const struct value_type value_whole = {parse_whole, whole_json, .describe = describe_range};

static bool parse_real(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    long double number;
    if (!read_in_range(setting, text, &number, cause))
        return false;
    *(double *)value = (double)number;
    return true;
}

static json_t *real_json(const struct setting *setting, const void *value)
{
    const double number = *(const double *)value;
    const char *word = word_text(setting->words, number);
    if (word)
        return json_string(word);
    return number == floor(number) ? json_integer((json_int_t)number) : json_real(number);
}

const struct value_type value_real = {parse_real, real_json, .describe = describe_range};

static bool parse_bandwidth(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    long double number;
    if (!read_quantity(text, setting->unit, &number, cause))
        return false;
    /* No band is a few hertz wide, so a bare 10 is megahertz. */
    const bool bare = !isalpha((unsigned char)text[strlen(text) - 1]);
    const double khz = (double)(bare && number < 1000 ? number * 1000 : number / 1000);
    if (khz < 1 || khz > 1e6 || khz != floor(khz))
        return false;
    struct geometry geometry;
    struct error unused;
    const struct cell_config cell = {.bandwidth_khz = (unsigned)khz, .duplex = DUPLEX_FDD, .antennas = 1};
    if (!geometry_init(&geometry, &cell, &unused))
        return false;
    *(unsigned *)value = cell.bandwidth_khz;
    return true;
}

static json_t *bandwidth_json(const struct setting *setting, const void *value)
{
    (void)setting;
    return json_integer(*(const unsigned *)value * 1000LL);
}

const struct value_type value_bandwidth = {parse_bandwidth, bandwidth_json,
                                           .allowed = "5, 7, 8.75, 10 or 20 MHz"};

/* Reads a small count and the spaces around it. Returns what follows, or NULL. */
static const char *read_count(const char *text, unsigned *count)
{
    char *end;
    text += strspn(text, " ");
    const unsigned long number = strtoul(text, &end, 10);
    *count = (unsigned)number;
    return isdigit((unsigned char)*text) && number <= UINT16_MAX ? end + strspn(end, " ") : NULL;
}

static bool read_pair(const char *text, char between, unsigned pair[2])
{
    text = read_count(text, &pair[0]);
    text = text && *text == between ? read_count(text + 1, &pair[1]) : NULL;
    return text && !*text;
}

/* The value is dl_subframes, and ul_subframes after it. */
static bool parse_ratio(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    unsigned pair[2];
    if (!read_pair(text, ':', pair))
        return error_set(cause, "is not a ratio");
    memcpy(value, pair, setting->size);
    return true;
}

static json_t *ratio_json(const struct setting *setting, const void *value)
{
    unsigned pair[2];
    memcpy(pair, value, setting->size);
    return pair[0] ? json_sprintf("%u:%u", pair[0], pair[1]) : json_null();
}

const struct value_type value_ratio = {
    parse_ratio, ratio_json,
    .allowed =
        "\"6:2\", \"5:3\", \"4:4\", \"3:5\" or \"2:6\"; at 8.75 MHz \"5:2\", \"4:3\" or \"3:4\"; at 7 MHz "
        "\"4:2\" or \"3:3\""};

static const struct word modulations[] = {
    {"qpsk", QPSK},   {"16qam", QAM16},  {"64qam", QAM64},  {"qam16", QAM16},
    {"qam64", QAM64}, {"16-qam", QAM16}, {"64-qam", QAM64}, {0},
};

static bool parse_mcs(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    (void)setting;
    if (strcasecmp(text, "auto") == 0) {
        *(struct fixed_mcs *)value = (struct fixed_mcs){.modulation = QPSK};
        return true;
    }
    for (const struct word *word = modulations; word->text; word++) {
        const size_t length = strlen(word->text);
        const char *rest = strncasecmp(text, word->text, length) == 0 ? text + length : NULL;
        unsigned rate[2];
        if (!rest || !read_pair(rest + strspn(rest, "-_ "), '/', rate))
            continue;
        if (rate[1] == 0 || rate[0] * 8 < rate[1] || rate[0] * 10 > rate[1] * 9)
            return error_set(cause, "has a code rate out of range");
        *(struct fixed_mcs *)value = (struct fixed_mcs){(enum modulation)word->value, rate[0], rate[1]};
        return true;
    }
    return false;
}

static json_t *mcs_json(const struct setting *setting, const void *value)
{
    (void)setting;
    const struct fixed_mcs *mcs = value;
    if (mcs->rate_denominator == 0)
        return json_string("auto");
    return json_sprintf("%s-%u/%u", word_text(modulations, mcs->modulation), mcs->rate_numerator,
                        mcs->rate_denominator);
}

const struct value_type value_mcs = {
    parse_mcs, mcs_json,
    .allowed = "\"auto\", or qpsk, 16qam or 64qam with a code rate from 1/8 to 9/10, as in \"16qam-1/2\""};

static bool parse_cpus(const struct setting *setting, const char *text, void *value, struct error *cause)
{
    unsigned range[2];
    if (!read_pair(text, '-', range)) {
        const char *end = read_count(text, &range[0]);
        if (!end || *end)
            return false;
        range[1] = range[0];
    }
    if (range[0] > range[1] || range[1] > setting->high)
        return error_set(cause, "is out of range");
    struct config_cpus cpus = *(struct config_cpus *)value;
    for (unsigned cpu = range[0]; cpu <= range[1]; cpu++) {
        if (cpus.count == CONFIG_MAX_CPUS)
            return error_set(cause, "makes more than %d CPUs", CONFIG_MAX_CPUS);
        cpus.items[cpus.count++] = cpu;
    }
    *(struct config_cpus *)value = cpus;
    return true;
}

static json_t *cpus_json(const struct setting *setting, const void *value)
{
    (void)setting;
    const struct config_cpus *cpus = value;
    json_t *array = json_array();
    for (unsigned i = 0; i < cpus->count; i++)
        json_array_append_new(array, json_integer(cpus->items[i]));
    return array;
}

const struct value_type value_cpus = {parse_cpus, cpus_json,
                                      .allowed = "CPU numbers, as in [2, 3] or \"2-5,8\"", .list = true};
