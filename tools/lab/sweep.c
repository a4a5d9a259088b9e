#include "tools/lab/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { RANGE_PARTS = 3, NUMBER_SIZE = 32 };

/* FROM..TO or FROM..TO..STEP. strtod cannot find the end of a part, as it would take one of the dots. */
static bool read_range(const char *text, double parts[RANGE_PARTS])
{
    for (size_t i = 0; i < RANGE_PARTS; i++) {
        char number[NUMBER_SIZE];
        char *rest;
        const char *dots = strstr(text, "..");
        const size_t length = dots ? (size_t)(dots - text) : strlen(text);
        if (length == 0 || length >= sizeof number)
            return false;
        snprintf(number, sizeof number, "%.*s", (int)length, text);
        parts[i] = strtod(number, &rest);
        if (*rest || !isfinite(parts[i]))
            return false;
        if (!dots)
            return true;
        text = dots + 2;
    }
    return false;
}

static bool add_range(json_t *values, const char *sweep, const char *text, struct error *error)
{
    double parts[RANGE_PARTS] = {0, 0, 1};
    if (!read_range(text, parts) || parts[2] == 0)
        return error_set(error, "--sweep %s: write a range as FROM..TO..STEP, as in 0..30..5", sweep);
    const double step = copysign(parts[2], parts[1] - parts[0]);
    /* The slack keeps the last value of 0..0.3..0.1, whose quotient falls just short of 3. */
    const double steps = floor((parts[1] - parts[0]) / step + 1e-9);
    if (!(steps < SWEEP_MAX_RUNS))
        return error_set(error, "--sweep %s: that is more than %d runs; take a longer step", sweep,
                         SWEEP_MAX_RUNS);
    for (unsigned i = 0; i <= (unsigned)steps; i++) {
        const double value = parts[0] + i * step;
        json_array_append_new(values, json_sprintf("%.12g", fabs(value) < fabs(step) * 1e-9 ? 0 : value));
    }
    return true;
}

static bool add_list(json_t *values, const char *sweep, const char *text, struct error *error)
{
    for (;;) {
        const size_t length = strcspn(text, ",");
        if (length == 0 || json_array_append_new(values, json_stringn(text, length)) != 0)
            return error_set(error, "--sweep %s: a value is empty or not UTF-8; write them as A,B,C", sweep);
        if (!text[length])
            return true;
        text += length + 1;
    }
}

/* Adds to `product` a copy of every point for each value. */
static bool multiply(json_t *product, const json_t *points, const char *sweep, size_t name_length,
                     const json_t *values, struct error *error)
{
    if (json_array_size(points) * json_array_size(values) > SWEEP_MAX_RUNS)
        return error_set(error, "the sweeps come to more than %d runs; give fewer values", SWEEP_MAX_RUNS);
    for (size_t i = 0; i < json_array_size(points); i++) {
        for (size_t j = 0; j < json_array_size(values); j++) {
            json_t *point = json_deep_copy(json_array_get(points, i));
            json_t *settings = json_object_get(point, "settings");
            json_array_append_new(product, point);
            if (json_object_getn(settings, sweep, name_length))
                return error_set(error, "--sweep %s: that setting is swept twice; join the lists", sweep);
            if (json_object_setn(settings, sweep, name_length, json_array_get(values, j)) != 0)
                return error_set(error, "--sweep: a setting's name is not UTF-8; type it again");
        }
    }
    return true;
}

static bool apply(json_t *product, const json_t *points, const char *sweep, struct error *error)
{
    const char *equals = strchr(sweep, '=');
    if (!equals || equals == sweep)
        return error_set(error, "--sweep %s: name a setting and its values, as in links.snr_db=0..30..5",
                         sweep);
    json_t *values = json_array();
    const bool valid = (strstr(equals, "..") ? add_range : add_list)(values, sweep, equals + 1, error) &&
                       multiply(product, points, sweep, (size_t)(equals - sweep), values, error);
    json_decref(values);
    return valid;
}

json_t *sweep_points(const struct options *options, struct error *error)
{
    json_t *points = json_pack("[{s{}}]", "settings");
    for (size_t i = 0; points && i < options->sweep_count; i++) {
        json_t *product = json_array();
        const bool valid = apply(product, points, options->sweeps[i], error);
        json_decref(points);
        points = valid ? product : NULL;
        if (!valid)
            json_decref(product);
    }
    return points;
}

bool sweep_load_lab(const struct options *options, const json_t *point, struct lab_config *lab,
                    struct config_errors *errors)
{
    const char *items[MAX_SWEEPS];
    json_t *texts = json_array();
    json_t *settings = json_object_get(point, "settings");
    for (void *item = json_object_iter(settings); item; item = json_object_iter_next(settings, item))
        json_array_append_new(texts, json_sprintf("%s=%s", json_object_iter_key(item),
                                                  json_string_value(json_object_iter_value(item))));
    for (size_t i = 0; i < json_array_size(texts); i++)
        items[i] = json_string_value(json_array_get(texts, i));
    const bool loaded =
        options_load_lab(options, &(struct config_overrides){items, json_array_size(texts)}, lab, errors);
    json_decref(texts);
    return loaded;
}
