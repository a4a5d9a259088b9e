#include "daemon/config/recording.h"

#include <string.h>

#include "base/util.h"
#include "daemon/config/schema/tables.h"

/* What it takes to find the cell, read its bursts and check its superframe header. */
static const char *const carried[] = {
    "cell.frequency", "cell.ul_frequency",   "cell.bandwidth",        "cell.duplex",
    "cell.ratio",     "cell.antennas",       "cell.legacy_subframes", "cell.legacy_ul_percent",
    "harq.timing",    "harq.tproc",          "harq.amap_period",      "harq.combining",
    "harq.core",      "harq.reorder",        "security.mode",         "station.role",
    "station.cell",   "station.parent_cell", "station.group_cell",
};

static void append(char *text, size_t size, const char *name, const json_t *value)
{
    const size_t used = strlen(text);
    const char *space = used ? " " : "";
    if (json_is_string(value))
        snprintf(text + used, size - used, "%s%s=%s", space, name, json_string_value(value));
    else if (json_is_boolean(value))
        snprintf(text + used, size - used, "%s%s=%s", space, name, json_is_true(value) ? "true" : "false");
    else if (json_is_number(value))
        snprintf(text + used, size - used, "%s%s=%.15g", space, name, json_number_value(value));
}

struct sigmf_info recording_describe(const struct network_config *network,
                                     const struct station_config *station, enum sigmf_format format)
{
    const struct cell_config *cell = &network->cell;
    const bool uplink = station->role == ROLE_BASE && cell->duplex == DUPLEX_FDD;
    struct sigmf_info info = {.format = format,
                              .channels = cell->antennas,
                              .frequency_hz = uplink ? cell->ul_frequency_hz : cell->frequency_hz};
    struct geometry geometry;
    struct error unused; /* the recorder refuses a rate of 0 */
    if (geometry_init(&geometry, cell, &unused))
        info.rate_hz = geometry.rate_hz;

    const struct daemon_config own = {.station = *station};
    for (size_t i = 0; i < ARRAY_SIZE(carried); i++) {
        if (strcmp(carried[i], cell->duplex == DUPLEX_TDD ? "cell.ul_frequency" : "cell.ratio") == 0)
            continue;
        const struct setting *shared = setting_find(&network_settings, carried[i]);
        json_t *value = shared ? setting_json(shared, network)
                               : setting_json(setting_find(&daemon_settings, carried[i]), &own);
        append(info.settings, sizeof info.settings, carried[i], value);
        json_decref(value);
    }
    return info;
}

bool recording_may_set(const char *assignment)
{
    const size_t length = strcspn(assignment, "=");
    for (size_t i = 0; i < ARRAY_SIZE(carried); i++)
        if (strlen(carried[i]) == length && strncmp(assignment, carried[i], length) == 0)
            return true;
    return false;
}
