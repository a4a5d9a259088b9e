/* The settings in effect, for people and for scripts. */
#include <string.h>

#include "daemon/config/config.h"
#include "daemon/config/schema/tables.h"

static void add_table(json_t *root, const struct setting_table *table, const void *values)
{
    for (const struct setting *setting = table->rows; setting < table->rows + table->count; setting++) {
        const char *dot = strchr(setting->name, '.');
        json_t *group = root;
        if (dot) {
            const size_t length = (size_t)(dot - setting->name);
            if (!json_object_getn(root, setting->name, length))
                json_object_setn_new(root, setting->name, length, json_object());
            group = json_object_getn(root, setting->name, length);
        }
        char key[64];
        const bool hertz = setting->unit && strcmp(setting->unit, "Hz") == 0;
        snprintf(key, sizeof key, "%s%s", dot ? dot + 1 : setting->name, hertz ? "_hz" : "");
        json_object_set_new(group, key, setting_json(setting, values));
    }
}

json_t *config_json(const struct daemon_config *config)
{
    json_t *root = json_pack("{s:{}}", "station");
    add_table(root, &network_settings, &config->network);
    add_table(root, &daemon_settings, config);
    struct geometry geometry;
    struct error unused;
    if (geometry_init(&geometry, &config->network.cell, &unused))
        json_object_set_new(json_object_get(root, "cell"), "sample_rate_hz", json_integer(geometry.rate_hz));
    json_t *groups = json_array();
    for (unsigned i = 0; i < config->group_count; i++) {
        json_t *group = json_object();
        add_table(group, &group_settings, &config->groups[i]);
        json_array_append_new(groups, group);
    }
    json_object_set_new(root, "groups", groups);
    return root;
}

static void print_group(const char *prefix, json_t *group, FILE *out)
{
    for (void *at = json_object_iter(group); at; at = json_object_iter_next(group, at)) {
        fprintf(out, "%s.%s = ", prefix, json_object_iter_key(at));
        json_dumpf(json_object_iter_value(at), out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
        fputc('\n', out);
    }
}

void config_print(const struct daemon_config *config, FILE *out)
{
    json_t *root = config_json(config);
    for (void *at = json_object_iter(root); at; at = json_object_iter_next(root, at))
        print_group(json_object_iter_key(at), json_object_iter_value(at), out);
    for (unsigned i = 0; i < config->group_count; i++) {
        char prefix[sizeof "groups." + NAME_SIZE];
        snprintf(prefix, sizeof prefix, "groups.%s", config->groups[i].name);
        print_group(prefix, json_array_get(json_object_get(root, "groups"), i), out);
    }
    json_decref(root);
}
