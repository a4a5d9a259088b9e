/* Every setting of the two kinds of file, by the struct that holds it. Static; any thread. */
#pragma once

#include <stdio.h>

#include "daemon/config/schema/setting.h"

extern const struct setting_table network_settings; /* struct network_config; in both kinds of file */
extern const struct setting_table group_settings;   /* struct config_group; in both */
extern const struct setting_table daemon_settings;  /* struct daemon_config */
extern const struct setting_table lab_settings;     /* struct lab_config */
extern const struct setting_table lab_station_settings, lab_link_settings, lab_flow_settings,
    lab_event_settings;

extern const struct word role_words[];

/* Prints all the tables as Markdown. */
void settings_print_reference(FILE *out);
