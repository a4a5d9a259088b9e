#include "daemon/config/daemon_checks.h"

#include <string.h>
#include <sys/socket.h>

#include "base/plan.h"
#include "base/util.h"
#include "daemon/config/network.h"
#include "daemon/config/schema/tables.h"
#include "daemon/config/text/nearest.h"

enum { IPV6_MIN_MTU = 1280 };

static bool names_type(const char *args)
{
    while (*args) {
        args += strspn(args, " ,");
        const char *value = args + strcspn(args, "=,");
        if (strncmp(args, "type", 4) == 0 && args + 4 + strspn(args + 4, " ") == value && *value == '=' &&
            !strchr(",", value[1 + strspn(value + 1, " ")]))
            return true;
        args += strcspn(args, ",");
    }
    return false;
}

static void check_uhd(struct form *own, struct form *network)
{
    const struct daemon_config *config = own->values;
    const struct place driver = own->given[setting_find(own->table, "radio.driver") - own->table->rows];
    if (!form_given(network, "cell.frequency"))
        config_errors_at(own->errors, driver, "cell.frequency",
                         "the uhd driver transmits, so it has no default; give a frequency that you may use");
    if (config->network.cell.duplex == DUPLEX_FDD && !form_given(network, "cell.ul_frequency"))
        config_errors_at(own->errors, driver, "cell.ul_frequency",
                         "the uhd driver transmits, so it has no default; give a frequency that you may use");
    if (!form_given(own, "radio.args"))
        own->given[setting_find(own->table, "radio.args") - own->table->rows] = driver;
    if (form_usable(own, "radio.args") && !names_type(config->radio.args))
        form_blame(
            own, "radio.args",
            "names no device type, so UHD would search the whole network; add one, as in \"type=b200\"");
}

void daemon_check_host(struct form *own, struct form *network)
{
    const struct daemon_config *config = own->values;
    const struct radio_config *radio = &config->radio;
    if (radio->driver == RADIO_UHD)
        check_uhd(own, network);
    if (radio->driver == RADIO_FILE && !*radio->file && form_usable(own, "radio.file"))
        form_blame(own, "radio.driver", "\"file\" needs a recording; name one in radio.file");
    if (radio->driver == RADIO_VIRTUAL && *radio->connect && *radio->listen)
        form_blame(own, "radio.listen",
                   "a daemon that joins another air has none to offer; remove this or "
                   "radio.connect");
    bool ipv6 = false;
    for (unsigned i = 0; i < config->net.addresses.count; i++)
        ipv6 |= config->net.addresses.items[i].family == AF_INET6;
    if (ipv6 && config->net.mtu < IPV6_MIN_MTU)
        form_blame(own, "net.mtu", "%u is too small for the IPv6 addresses; use at least %d", config->net.mtu,
                   IPV6_MIN_MTU);
}

static void check_index(struct form *form, const char *name, int index, const struct geometry *geometry)
{
    if (index >= (int)geometry_cells(geometry))
        form_blame(form, name, "this bandwidth has no preamble index %d; use at most %u", index,
                   geometry_cells(geometry) - 1);
}

static void check_station(struct form *own, const struct geometry *geometry)
{
    struct daemon_config *config = own->values;
    struct station_config *station = &config->station;
    const bool relay = station->role == ROLE_RELAY;
    if (relay != (station->cell != 0))
        form_blame(own, "station.cell",
                   relay ? "0 is the base station's; use another index" : "is for relays only; remove it");
    else if (relay && station->parent_cell == (int)station->cell)
        form_blame(own, "station.parent_cell", "equals station.cell; give the relay an index of its own");
    if (station->role == ROLE_BASE && station->parent_cell != ANY_CELL)
        form_blame(own, "station.parent_cell", "a base station has no parent; remove it");
    if (station->role != ROLE_MOBILE && station->group_cell)
        form_blame(own, "station.group_cell", "is for mobiles only; remove it");
    if (!geometry)
        return;
    check_index(own, "station.cell", (int)station->cell, geometry);
    check_index(own, "station.parent_cell", station->parent_cell, geometry);
    check_index(own, "station.group_cell", (int)station->group_cell, geometry);
    struct error error;
    struct error name;
    const char *wrong = network_check_station(&config->network, geometry, station, &error);
    if (wrong) {
        error_set(&name, "station.%s", wrong);
        form_blame(own, name.message, "%s", error.message);
    }
}

static bool has_member(const struct config_group *group, const char *name)
{
    for (unsigned i = 0; i < group->members.count; i++)
        if (strcasecmp(group->members.items[i], name) == 0)
            return true;
    return false;
}

static void check_group_pair(struct form *form, const struct config_group *group,
                             const struct config_group *earlier)
{
    if (*group->name && strcasecmp(group->name, earlier->name) == 0)
        form_blame(form, "name", "two groups are named \"%s\"; rename one", group->name);
    if (group->cell && group->cell == earlier->cell)
        form_blame(form, "cell", "group \"%s\" has index %u too; give each its own", earlier->name,
                   group->cell);
    for (unsigned i = 0; i < group->members.count; i++)
        if (has_member(earlier, group->members.items[i]))
            form_blame(form, "members", "\"%s\" is in group \"%s\" already; a relay can be in one",
                       group->members.items[i], earlier->name);
}

/* Returns the zones that the groups need. */
static struct zone_needs read_groups(struct daemon_config *config, const struct document *document,
                                     const struct geometry *geometry)
{
    const struct item_list list = item_list_open(document, "groups", MAX_GROUPS);
    struct zone_needs needs = {0};
    struct form form;
    config->group_count = list.count;
    for (unsigned i = 0; i < list.count; i++) {
        struct config_group *group = &config->groups[i];
        item_list_read(&list, i, &group_settings, group, &form);
        network_check_group(&form);
        if (!form_given(&form, "cell") && form_usable(&form, "cell"))
            form_blame(&form, "cell", "is missing; give the index that its members have as station.cell");
        if (geometry)
            check_index(&form, "cell", (int)group->cell, geometry);
        for (unsigned j = 0; j < i; j++)
            check_group_pair(&form, group, &config->groups[j]);
        if (!*group->parent)
            memcpy(group->parent, config->station.name, NAME_SIZE);
        const bool direct =
            config->station.role != ROLE_BASE || strcasecmp(group->parent, config->station.name) == 0;
        if (group->preamble == GROUP_NO_PREAMBLE && !direct)
            form_blame(&form, "preamble",
                       "\"none\" works only under the base station; use \"own\" or \"parent\"");
        needs.relay_depth = MAX(needs.relay_depth, direct ? 1U : 2U);
        needs.common |= !direct && group->preamble == GROUP_PARENT_PREAMBLE;
    }
    for (unsigned i = 0; i < list.count; i++)
        for (unsigned j = 0; j < list.count; j++)
            if (has_member(&config->groups[j], config->groups[i].parent))
                item_list_blame(&list, i, "parent",
                                "\"%s\" is in group \"%s\", and a group serves only mobiles; name a station "
                                "outside it",
                                config->groups[i].parent, config->groups[j].name);
    return needs;
}

void daemon_check_alone(struct form *own, struct form *network, const struct document *document,
                        const struct geometry *geometry)
{
    static const char names[][NAME_SIZE] = {[ROLE_BASE] = "bs", [ROLE_RELAY] = "rs1", [ROLE_MOBILE] = "ms1"};
    struct daemon_config *config = own->values;
    struct station_config *station = &config->station;
    if (!*station->name)
        memcpy(station->name, names[station->role], NAME_SIZE);
    if (station->role == ROLE_RELAY &&
        (!form_given(own, "station.cell") || !form_usable(own, "station.cell")))
        station->cell = 1;
    if (form_usable(own, "station.role"))
        check_station(own, geometry);
    struct zone_needs needs = read_groups(config, document, geometry);
    if (station->role == ROLE_RELAY)
        needs.relay_depth = station->parent_cell > 0 ? 2 : 1;
    struct error error;
    if (geometry && !network_check_relays(&config->network, needs, &error))
        form_blame(own, "station.role", "%s", error.message);
    if (geometry)
        network_check_zones(network, needs);
}

static int find_own_station(struct form *own)
{
    const struct daemon_config *config = own->values;
    const struct lab_config *lab = config->lab;
    struct nearest nearest = {.written = config->station.name};
    for (unsigned i = 0; i < lab->station_count; i++) {
        const struct station_config *station = &lab->stations[i].config;
        if (*nearest.written ? strcasecmp(station->name, nearest.written) == 0
                             : station->role == config->station.role)
            return (int)i;
        nearest_offer(&nearest, station->name);
    }
    if (*nearest.written)
        form_blame(own, "station.name", "the lab has no station \"%s\"; the nearest name is \"%s\"",
                   nearest.written, nearest.best);
    else if (config->station.role != ROLE_BASE)
        form_blame(own, "station.role", "the lab has no such station; add one to it");
    return LAB_NONE;
}

/* The lab lays out the tree, so the daemon's file may repeat a station's place in it but not change it. */
static void check_place(struct form *own, const struct station_config *placed)
{
    const struct station_config *station = &((const struct daemon_config *)own->values)->station;
    const struct {
        const char *name;
        bool same;
    } settings[] = {
        {"station.role", station->role == placed->role},
        {"station.cell", station->cell == placed->cell},
        {"station.parent_cell", station->parent_cell == placed->parent_cell},
        {"station.group_cell", station->group_cell == placed->group_cell},
    };
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        if (!settings[i].same && form_given(own, settings[i].name) && form_usable(own, settings[i].name))
            form_blame(own, settings[i].name, "differs from what the lab gives \"%s\", a %s; remove it",
                       placed->name, word_text(role_words, placed->role));
}

void daemon_check_in_lab(struct form *own, const struct geometry *geometry)
{
    struct daemon_config *config = own->values;
    struct lab_config *lab = config->lab;
    config->group_count = lab->group_count;
    for (unsigned i = 0; i < lab->group_count; i++)
        config->groups[i] = lab->groups[i].config;
    const int index = form_usable(own, "station.name") ? find_own_station(own) : LAB_NONE;
    if (index == LAB_NONE)
        return;
    config->lab_station = (unsigned)index;
    struct lab_station *placed = &lab->stations[index];
    check_place(own, &placed->config);
    const struct station_config written = config->station;
    config->station = placed->config;
    if (form_given(own, "station.tproc"))
        config->station.tproc = written.tproc;
    if (form_given(own, "station.power_saving"))
        config->station.power_saving = written.power_saving;
    if (form_given(own, "station.tproc") || form_given(own, "station.power_saving"))
        check_station(own, geometry);
    placed->config = config->station;
    if (form_given(own, "net.addresses"))
        placed->addresses = config->net.addresses;
    else
        config->net.addresses = placed->addresses;
}
