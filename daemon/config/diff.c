/* What a reload would change. */
#include <string.h>

#include "daemon/config/config.h"
#include "daemon/config/schema/tables.h"

#define LIST_DIFFERS(a, b, items, count, table) \
    ((a)->count != (b)->count || items_differ(table, (a)->items, (b)->items, (a)->count, sizeof *(a)->items))

static bool items_differ(const struct setting_table *table, const void *a, const void *b, unsigned count,
                         size_t size)
{
    for (size_t i = 0; i < count; i++)
        for (size_t row = 0; row < table->count; row++)
            if (setting_differs(&table->rows[row], (const char *)a + i * size, (const char *)b + i * size))
                return true;
    return false;
}

static bool labs_differ(const struct lab_config *a, const struct lab_config *b)
{
    if (!a || !b)
        return a != b;
    return a->seed != b->seed || LIST_DIFFERS(a, b, stations, station_count, &lab_station_settings) ||
           LIST_DIFFERS(a, b, links, link_count, &lab_link_settings) ||
           LIST_DIFFERS(a, b, flows, flow_count, &lab_flow_settings) ||
           LIST_DIFFERS(a, b, events, event_count, &lab_event_settings);
}

/* The settings that a reload applies. Zones were checked against the next frame, not the running one. */
static bool is_live(const struct setting *setting, const struct network_config *running,
                    const struct network_config *next)
{
    if (!(setting->flags & SETTING_IN_FRAME))
        return setting->flags & SETTING_LIVE;
    const struct cell_config *a = &running->cell;
    const struct cell_config *b = &next->cell;
    return a->bandwidth_khz == b->bandwidth_khz && a->dl_subframes == b->dl_subframes &&
           a->legacy_subframes == b->legacy_subframes && running->harq.amap_period == next->harq.amap_period;
}

static void diff_table(const struct setting_table *table, size_t offset, const struct daemon_config *running,
                       const struct daemon_config *next, struct config_diff *diff)
{
    for (const struct setting *setting = table->rows; setting < table->rows + table->count; setting++) {
        if (!setting_differs(setting, (const char *)running + offset, (const char *)next + offset))
            continue;
        if (is_live(setting, &running->network, &next->network))
            diff->live[diff->live_count++] = setting->name;
        else
            diff->restart[diff->restart_count++] = setting->name;
    }
}

void config_diff(const struct daemon_config *running, const struct daemon_config *next,
                 struct config_diff *diff)
{
    *diff = (struct config_diff){0};
    diff_table(&network_settings, offsetof(struct daemon_config, network), running, next, diff);
    diff_table(&daemon_settings, 0, running, next, diff);
    if (LIST_DIFFERS(running, next, groups, group_count, &group_settings))
        diff->restart[diff->restart_count++] = "groups";
    if (strcmp(running->lab_path, next->lab_path) == 0 && labs_differ(running->lab, next->lab))
        diff->restart[diff->restart_count++] = "radio.lab";
}

static void apply_table(const struct setting_table *table, size_t offset, struct daemon_config *running,
                        const struct daemon_config *next)
{
    for (const struct setting *setting = table->rows; setting < table->rows + table->count; setting++)
        if (is_live(setting, &running->network, &next->network))
            memcpy((char *)running + offset + setting->offset, (const char *)next + offset + setting->offset,
                   setting->size);
}

void config_apply_live(struct daemon_config *running, const struct daemon_config *next)
{
    apply_table(&network_settings, offsetof(struct daemon_config, network), running, next);
    apply_table(&daemon_settings, 0, running, next);
}
