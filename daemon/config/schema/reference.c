/* The reference page, from the tables that the parser uses. */
#include <stdlib.h>
#include <string.h>

#include "daemon/config/config.h"
#include "daemon/config/schema/tables.h"

/* `start` is what the struct holds before any default is applied, or NULL for zeros. */
static void print_default(const struct setting *setting, const void *start, FILE *out)
{
    if (setting->flags & SETTING_REQUIRED || setting->derived || setting->fallback) {
        fputs(setting->derived ? setting->derived : setting->fallback ? setting->fallback : "required", out);
        return;
    }
    json_t *value = start ? setting_json(setting, start) : NULL;
    if (json_is_boolean(value))
        fputs(json_is_true(value) ? "true" : "false", out);
    else if (json_is_number(value))
        fprintf(out, "%g", json_number_value(value));
    else
        fputs(json_string_length(value) ? json_string_value(value) : "none", out);
    json_decref(value);
}

static void print_table(const char *title, const struct setting_table *table, const void *start, FILE *out)
{
    fprintf(out, "\n## %s\n\n| Setting | Default | Allowed | Meaning |\n|---|---|---|---|\n", title);
    for (const struct setting *setting = table->rows; setting < table->rows + table->count; setting++) {
        struct error allowed;
        setting_describe(setting, &allowed);
        fprintf(out, "| `%s` | ", setting->name);
        print_default(setting, start, out);
        fprintf(out, " | %s | %s%s |\n", allowed.message, setting->help,
                setting->flags & SETTING_LIVE ? " Live." : "");
    }
}

void settings_print_reference(FILE *out)
{
    static const struct daemon_config start = {.radio = RADIO_CONFIG_DEFAULTS};
    fputs("# Settings\n\n"
          "`mrbsctl reference` prints this page from the tables that the parser uses. A file gives "
          "`harq.tproc` as\n`harq = { tproc = 2; };` and the command line as `--set harq.tproc=2`. A reload "
          "applies the settings marked\nlive; the others need a restart.\n",
          out);
    print_table("The network, in both kinds of file", &network_settings, NULL, out);
    print_table("The daemon", &daemon_settings, &start, out);
    print_table("A lab", &lab_settings, NULL, out);
    print_table("Each of a lab's `stations`", &lab_station_settings, NULL, out);
    print_table("Each of the `groups`, in a lab or a base station's file", &group_settings, NULL, out);
    print_table("Each of a lab's `links`", &lab_link_settings, NULL, out);
    print_table("Each of a lab's `flows`", &lab_flow_settings, NULL, out);
    print_table("Each of a lab's `events`", &lab_event_settings, NULL, out);
}
