#include "radio/sigmf/meta.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

#define MAX_INDEX (INT64_C(1) << 60)

static const struct format {
    const char *name;
    size_t bytes;
} formats[] = {[SIGMF_CF32] = {"cf32_le", 8}, [SIGMF_CI16] = {"ci16_le", 4}};

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

bool sigmf_find_paths(const char *path, struct sigmf_paths *paths, struct error *error)
{
    const size_t suffix = strlen(".sigmf-meta");
    const size_t stem =
        strlen(path) - (ends_with(path, ".sigmf-meta") || ends_with(path, ".sigmf-data") ? suffix : 0);
    if (ends_with(path, ".sigmf"))
        return error_set(error, "%s names a SigMF archive; unpack it with tar, and name the files inside",
                         path);
    if (stem == 0 || stem + suffix >= SIGMF_PATH_SIZE)
        return error_set(error, "a recording's name is empty or too long; give one such as /tmp/uplink");
    snprintf(paths->meta, sizeof paths->meta, "%.*s.sigmf-meta", (int)stem, path);
    snprintf(paths->data, sizeof paths->data, "%.*s.sigmf-data", (int)stem, path);
    return true;
}

size_t sigmf_sample_bytes(const struct sigmf_info *info)
{
    return formats[info->format].bytes * info->channels;
}

/* Both leave the value as it is if the key is absent. */

static bool read_index(const json_t *object, const char *key, int64_t *value, struct error *error)
{
    const json_t *field = json_object_get(object, key);
    const double number = json_number_value(field);
    if (!field)
        return true;
    if (!json_is_number(field) || number < 0 || number > (double)MAX_INDEX || number != floor(number))
        return error_set(error, "%s must be a whole number from 0 up", key);
    *value = json_is_integer(field) ? json_integer_value(field) : (int64_t)number;
    return true;
}

static bool read_hertz(const json_t *object, const char *key, double *value, struct error *error)
{
    const json_t *field = json_object_get(object, key);
    if (!field)
        return true;
    *value = json_number_value(field);
    return (json_is_number(field) && fabs(*value) <= 1e12) ||
           error_set(error, "%s must be a number of hertz", key);
}

static bool refuse_extra_bytes(const json_t *object, const char *key, struct error *error)
{
    int64_t bytes = 0;
    return read_index(object, key, &bytes, error) &&
           (bytes == 0 ||
            error_set(error, "%s says that the data holds more than samples; strip that out", key));
}

static bool parse_format(const json_t *global, struct sigmf_info *info, struct error *error)
{
    const char *name = json_string_value(json_object_get(global, "core:datatype"));
    if (!name)
        return error_set(error, "it has no global core:datatype, so it is not SigMF metadata");
    for (info->format = 0; info->format < ARRAY_SIZE(formats); info->format++) {
        if (strcmp(name, formats[info->format].name) == 0)
            return true;
    }
    return error_set(error, "core:datatype is \"%.*s\"; convert the samples to cf32_le or ci16_le",
                     (int)MIN(strspn(name, "_0123456789abcdefghijklmnopqrstuvwxyz"), (size_t)16), name);
}

static bool parse_settings(const json_t *global, struct sigmf_info *info, struct error *error)
{
    const json_t *settings = json_object_get(global, "mrbs:settings");
    if (!settings)
        return true;
    if (!json_is_string(settings) || json_string_length(settings) >= sizeof info->settings)
        return error_set(error, "mrbs:settings must be a string of under %zu bytes", sizeof info->settings);
    memcpy(info->settings, json_string_value(settings), json_string_length(settings));
    return true;
}

static bool parse_global(const json_t *global, struct sigmf_meta *meta, struct error *error)
{
    int64_t channels = 1;
    if (!parse_format(global, &meta->info, error) || !parse_settings(global, &meta->info, error) ||
        !read_index(global, "core:num_channels", &channels, error) ||
        !read_hertz(global, "core:sample_rate", &meta->info.rate_hz, error) ||
        !refuse_extra_bytes(global, "core:trailing_bytes", error))
        return false;
    if (meta->info.rate_hz < 1)
        return error_set(error, "it gives no sample rate; add core:sample_rate");
    if (channels < 1 || channels > MAX_ANTENNAS)
        return error_set(error, "core:num_channels is %lld; keep 1 to %d", (long long)channels, MAX_ANTENNAS);
    meta->info.channels = (unsigned)channels;
    const json_t *sha512 = json_object_get(global, "core:sha512");
    if (!sha512)
        return true;
    if (json_string_length(sha512) != SIGMF_SHA512_DIGITS ||
        strspn(json_string_value(sha512), "0123456789abcdefABCDEF") != SIGMF_SHA512_DIGITS)
        return error_set(error, "core:sha512 must be %d hexadecimal digits", SIGMF_SHA512_DIGITS);
    memcpy(meta->sha512, json_string_value(sha512), sizeof meta->sha512);
    return true;
}

/* A segment's place in this data file: its indices count from core:offset. */
static bool read_start(const json_t *segment, int64_t offset, int64_t *first, struct error *error)
{
    *first = -1;
    if (!read_index(segment, "core:sample_start", first, error))
        return false;
    *first -= offset;
    return *first >= 0 || error_set(error, "a core:sample_start is missing, or lies before core:offset");
}

static bool parse_frequency(const json_t *capture, struct sigmf_info *info, struct error *error)
{
    double frequency_hz = info->frequency_hz;
    if (!read_hertz(capture, "core:frequency", &frequency_hz, error))
        return false;
    if (info->frequency_hz != 0 && fabs(frequency_hz - info->frequency_hz) > 1)
        return error_set(error, "its captures are at different frequencies; split it into one for each");
    info->frequency_hz = frequency_hz;
    return true;
}

static bool parse_capture(const json_t *capture, int64_t offset, struct sigmf_meta *meta, struct error *error)
{
    struct sigmf_capture *last = &meta->captures[meta->capture_count - 1];
    int64_t first;
    if (!read_start(capture, offset, &first, error) || !parse_frequency(capture, &meta->info, error) ||
        !refuse_extra_bytes(capture, "core:header_bytes", error))
        return false;
    const int64_t unbroken = last->time + (first - last->first);
    int64_t time = unbroken;
    if (!read_index(capture, "core:global_index", &time, error))
        return false;
    if (first < meta->min_samples || time < unbroken)
        return error_set(error, "its captures are out of order, or overlap in core:global_index");
    meta->min_samples = first;
    if (time == unbroken)
        return true;
    if (first > last->first && meta->capture_count++ == SIGMF_MAX_CAPTURES)
        return error_set(error, "it has more than %d gaps; split it", SIGMF_MAX_CAPTURES - 1);
    meta->captures[meta->capture_count - 1] = (struct sigmf_capture){first, time};
    return true;
}

static bool parse_annotation(const json_t *annotation, int64_t offset, struct sigmf_meta *meta,
                             struct error *error)
{
    int64_t first;
    int64_t count = 0;
    if (!read_start(annotation, offset, &first, error) ||
        !read_index(annotation, "core:sample_count", &count, error))
        return false;
    meta->min_samples = MAX(meta->min_samples, first + count);
    return meta->min_samples <= MAX_INDEX || error_set(error, "an annotation ends beyond any recording");
}

static bool parse_root(const json_t *root, struct sigmf_meta *meta, struct error *error)
{
    static const struct {
        const char *key;
        bool (*parse)(const json_t *, int64_t, struct sigmf_meta *, struct error *);
    } lists[] = {{"captures", parse_capture}, {"annotations", parse_annotation}};
    const json_t *global = json_object_get(root, "global");
    int64_t offset = 0;
    if (!parse_global(global, meta, error) || !read_index(global, "core:offset", &offset, error))
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
        const json_t *list = json_object_get(root, lists[i].key);
        if (list && !json_is_array(list))
            return error_set(error, "\"%s\" must be an array", lists[i].key);
        for (size_t item = 0; item < json_array_size(list); item++) {
            if (!lists[i].parse(json_array_get(list, item), offset, meta, error))
                return false;
        }
    }
    return true;
}

bool sigmf_parse(const char *text, size_t size, struct sigmf_meta *meta, struct error *error)
{
    static const char byte_order_mark[] = {'\xEF', '\xBB', '\xBF'};
    const size_t skip = size >= 3 && memcmp(text, byte_order_mark, 3) == 0 ? 3 : 0;
    json_error_t fault;
    json_t *root = json_loadb(text + skip, size - skip, 0, &fault);
    if (!root)
        return error_set(error, "line %d is not JSON, or the file is truncated (%s)", MAX(fault.line, 1),
                         fault.text);
    memset(meta, 0, sizeof *meta);
    meta->capture_count = 1;
    const bool parsed = parse_root(root, meta, error);
    json_decref(root);
    return parsed;
}

char *sigmf_print(const struct sigmf_meta *meta, const char *description)
{
    json_t *captures = json_array();
    for (size_t i = 0; i < meta->capture_count; i++)
        json_array_append_new(captures,
                              json_pack("{sIsIsf}", "core:sample_start", (json_int_t)meta->captures[i].first,
                                        "core:global_index", (json_int_t)meta->captures[i].time,
                                        "core:frequency", meta->info.frequency_hz));
    /* SigMF has no field for the length, so an annotation over all of it lets a reader notice truncation. */
    json_t *annotations = json_array();
    if (meta->min_samples > 0)
        json_array_append_new(annotations,
                              json_pack("{sisIss}", "core:sample_start", 0, "core:sample_count",
                                        (json_int_t)meta->min_samples, "core:label", "recording"));
    json_t *root = json_pack("{s{ss ss sf si ss so*} so so}", "global", "core:version", "1.0.0",
                             "core:datatype", formats[meta->info.format].name, "core:sample_rate",
                             meta->info.rate_hz, "core:num_channels", (int)meta->info.channels,
                             "core:recorder", "mrbs " MRBS_VERSION, "core:description",
                             json_string(description), "captures", captures, "annotations", annotations);
    if (root && meta->info.settings[0])
        json_object_update_new(json_object_get(root, "global"),
                               json_pack("{s[{ss ss sb}] ss}", "core:extensions", "name", "mrbs", "version",
                                         "1.0.0", "optional", true, "mrbs:settings", meta->info.settings));
    char *text = root ? json_dumps(root, JSON_INDENT(2)) : NULL;
    json_decref(root);
    return text;
}
