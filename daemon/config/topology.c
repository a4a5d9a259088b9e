/* Turns a lab's names into a tree, refuses one that cannot exist, and numbers its cells. */
#include <string.h>

#include "base/plan.h"
#include "base/util.h"
#include "daemon/config/lab_loader.h"
#include "daemon/config/network.h"

static const char *name_of(const struct lab_config *lab, int station)
{
    return lab->stations[station].config.name;
}

static enum role role_of(const struct lab_config *lab, int station)
{
    return lab->stations[station].config.role;
}

static int find_group(const struct lab_config *lab, const char *name)
{
    for (unsigned i = 0; *name && i < lab->group_count; i++)
        if (strcasecmp(lab->groups[i].config.name, name) == 0)
            return (int)i;
    return LAB_NONE;
}

static bool find_base(const struct lab_loader *loader)
{
    struct lab_config *lab = loader->lab;
    int base = LAB_NONE;
    for (int i = 0; i < (int)lab->station_count; i++) {
        if (role_of(lab, i) == ROLE_BASE && base != LAB_NONE)
            item_list_blame(
                &loader->stations, (unsigned)i, "role",
                "\"%s\" is the base station already, and a lab has one; use \"relay\" or \"mobile\"",
                name_of(lab, base));
        else if (role_of(lab, i) == ROLE_BASE)
            base = i;
    }
    if (base == LAB_NONE)
        config_errors_at(loader->document.errors, document_place(&loader->document, loader->stations.node),
                         "stations", "none is the base station; give one role = \"base\"");
    lab->base = (unsigned)MAX(base, 0);
    return base != LAB_NONE;
}

static void resolve_members(const struct lab_loader *loader, unsigned index)
{
    struct lab_config *lab = loader->lab;
    struct lab_group *group = &lab->groups[index];
    for (unsigned i = 0; i < group->config.members.count; i++) {
        const int member =
            lab_loader_find(loader, group->config.members.items[i], &loader->groups, index, "members");
        if (member == LAB_NONE)
            continue;
        struct lab_station *station = &lab->stations[member];
        group->members[i] = (unsigned)member;
        if (station->config.role != ROLE_RELAY)
            item_list_blame(&loader->groups, index, "members", "\"%s\" is not a relay; name only relays",
                            station->config.name);
        else if (station->group != LAB_NONE && station->group != (int)index)
            item_list_blame(&loader->groups, index, "members",
                            "\"%s\" is in group \"%s\" already; a relay can be in one", station->config.name,
                            lab->groups[station->group].config.name);
        else
            station->group = (int)index;
    }
}

/* A parent that is refused leaves the group under the base station, so that the other checks can go on. */
static void resolve_group_parent(const struct lab_loader *loader, unsigned index)
{
    struct lab_config *lab = loader->lab;
    struct lab_group *group = &lab->groups[index];
    group->parent = lab->base;
    if (!*group->config.parent)
        memcpy(group->config.parent, name_of(lab, (int)lab->base), NAME_SIZE);
    const int parent = lab_loader_find(loader, group->config.parent, &loader->groups, index, "parent");
    if (parent == LAB_NONE)
        return;
    const int outer = lab->stations[parent].group;
    if (role_of(lab, parent) == ROLE_MOBILE)
        item_list_blame(&loader->groups, index, "parent",
                        "\"%s\" is a mobile; name the base station or a relay", name_of(lab, parent));
    else if (outer != LAB_NONE)
        item_list_blame(
            &loader->groups, index, "parent",
            "\"%s\" is in group \"%s\", and a group serves only mobiles; name a station outside it",
            name_of(lab, parent), lab->groups[outer].config.name);
    else
        group->parent = (unsigned)parent;
    if (group->config.preamble == GROUP_NO_PREAMBLE && role_of(lab, (int)group->parent) != ROLE_BASE)
        item_list_blame(&loader->groups, index, "preamble",
                        "\"none\" works only under the base station, not under relay \"%s\"; use \"own\" or "
                        "\"parent\"",
                        name_of(lab, parent));
}

/* A member has no preamble to itself, so naming one as a parent means its group. */
static void resolve_parent(const struct lab_loader *loader, unsigned index)
{
    const struct item_list *list = &loader->stations;
    struct lab_config *lab = loader->lab;
    struct lab_station *station = &lab->stations[index];
    const char *name = station->config.name;
    int group = find_group(lab, station->parent_name);
    const int parent =
        group == LAB_NONE ? lab_loader_find(loader, station->parent_name, list, index, "parent") : LAB_NONE;
    if (parent != LAB_NONE)
        group = lab->stations[parent].group;
    if (station->group != LAB_NONE)
        station->parent = (int)lab->groups[station->group].parent;

    if (parent == LAB_NONE && group == LAB_NONE)
        return;
    if (station->config.role == ROLE_BASE)
        item_list_blame(list, index, "parent", "\"%s\" is the base station, which has none; remove it", name);
    else if (group != LAB_NONE && station->config.role == ROLE_RELAY)
        item_list_blame(
            list, index, "parent",
            "relay \"%s\" is under group \"%s\", which serves only mobiles; name a station outside it", name,
            lab->groups[group].config.name);
    else if (group != LAB_NONE)
        station->parent_group = group;
    else if (role_of(lab, parent) == ROLE_MOBILE)
        item_list_blame(list, index, "parent",
                        "\"%s\" is a mobile; name the base station, a relay or a group",
                        name_of(lab, parent));
    else if (station->group != LAB_NONE && parent != station->parent)
        item_list_blame(list, index, "parent",
                        "\"%s\" is in group \"%s\", whose parent is \"%s\"; name that, or none", name,
                        lab->groups[station->group].config.name, name_of(lab, station->parent));
    else
        station->parent = parent;
}

/* Reports a cycle at its first station and cuts it there. */
static void break_cycle(const struct lab_loader *loader, int first)
{
    struct lab_config *lab = loader->lab;
    struct error path;
    error_set(&path, "%s", name_of(lab, first));
    int at = first;
    for (unsigned steps = 0; steps < lab->station_count && lab->stations[at].parent != LAB_NONE; steps++) {
        at = lab->stations[at].parent;
        describe_more(&path, " -> %s", name_of(lab, at));
        if (at == first) {
            item_list_blame(&loader->stations, (unsigned)first, "parent",
                            "the parents form a cycle, %s; lead one of them to \"%s\"", path.message,
                            name_of(lab, (int)lab->base));
            lab->stations[first].parent = LAB_NONE;
        }
    }
}

/* Links from the base station. A relay without a parent has at least one. */
static unsigned depth_of(const struct lab_config *lab, int station)
{
    unsigned depth = 0;
    for (; station != LAB_NONE && role_of(lab, station) != ROLE_BASE; station = lab->stations[station].parent)
        depth++;
    return depth;
}

static unsigned check_depth(const struct lab_loader *loader, const struct geometry *geometry)
{
    const struct lab_config *lab = loader->lab;
    unsigned most = 0;
    int deepest = LAB_NONE;
    for (int i = 0; i < (int)lab->station_count; i++) {
        const unsigned depth = role_of(lab, i) == ROLE_RELAY ? depth_of(lab, i) : 0;
        if (depth == MAX_LINKS)
            item_list_blame(
                &loader->stations, (unsigned)i, "parent",
                "too many hops: a mobile behind \"%s\" would be %d links from the base station; a "
                "path has at most %d",
                name_of(lab, i), MAX_LINKS + 1, MAX_LINKS);
        if (depth > most && depth < MAX_LINKS) {
            most = depth;
            deepest = i;
        }
    }
    struct error error;
    if (geometry && most > 0 &&
        !network_check_relays(&lab->network, (struct zone_needs){most, false}, &error))
        item_list_blame(&loader->stations, (unsigned)deepest, most > 1 ? "parent" : "role", "%s",
                        error.message);
    return most;
}

static void number_cells(const struct lab_loader *loader, const struct geometry *geometry)
{
    struct lab_config *lab = loader->lab;
    unsigned cells = 1;
    for (unsigned i = 0; i < lab->station_count; i++) {
        struct lab_station *station = &lab->stations[i];
        struct lab_group *group = station->group == LAB_NONE ? NULL : &lab->groups[station->group];
        if (station->config.role != ROLE_RELAY)
            continue;
        station->config.cell = group && group->cell ? group->cell : cells++;
        if (group)
            group->cell = group->config.cell = station->config.cell;
    }
    if (geometry && cells > geometry_cells(geometry))
        config_errors_at(
            loader->document.errors, document_place(&loader->document, loader->stations.node), "stations",
            "%u relays and groups need a preamble index each, and %g MHz has room for %u; use fewer, "
            "or a wider cell.bandwidth",
            cells - 1, lab->network.cell.bandwidth_khz / 1e3, geometry_cells(geometry) - 1);
}

static void set_parent_cell(const struct lab_config *lab, struct lab_station *station)
{
    struct station_config *config = &station->config;
    if (station->parent_group == LAB_NONE) {
        config->parent_cell =
            station->parent == LAB_NONE ? ANY_CELL : (int)lab->stations[station->parent].config.cell;
        return;
    }
    const struct lab_group *group = &lab->groups[station->parent_group];
    const bool own = group->config.preamble == GROUP_OWN_PREAMBLE;
    config->parent_cell = (int)(own ? group->cell : lab->stations[group->parent].config.cell);
    config->group_cell = own ? 0 : group->cell;
}

/* A group on a relay's preamble sends together with that relay, which takes a zone of its own. */
static struct zone_needs check_zones(const struct lab_loader *loader, const struct geometry *geometry)
{
    const struct lab_config *lab = loader->lab;
    struct zone_needs needs = {check_depth(loader, geometry), false};
    struct error error;
    const bool fits = geometry && network_check_relays(&lab->network, needs, &error);
    for (unsigned i = 0; i < lab->group_count && !needs.common; i++) {
        const struct lab_group *group = &lab->groups[i];
        needs.common = group->config.preamble == GROUP_PARENT_PREAMBLE && group->parent != lab->base;
        if (fits && !network_check_relays(&lab->network, needs, &error))
            item_list_blame(&loader->groups, i, "preamble", "%s", error.message);
    }
    return needs;
}

struct zone_needs topology_resolve(struct lab_loader *loader, const struct geometry *geometry)
{
    struct lab_config *lab = loader->lab;
    if (!loader->roster_sound || !find_base(loader)) {
        /* The tree cannot be judged, but a parent that does not exist can still be named. */
        for (unsigned i = 0; i < lab->station_count; i++)
            if (find_group(lab, lab->stations[i].parent_name) == LAB_NONE)
                lab_loader_find(loader, lab->stations[i].parent_name, &loader->stations, i, "parent");
        return (struct zone_needs){0};
    }
    for (unsigned i = 0; i < lab->group_count; i++)
        resolve_members(loader, i);
    for (unsigned i = 0; i < lab->group_count; i++)
        resolve_group_parent(loader, i);
    for (unsigned i = 0; i < lab->station_count; i++)
        resolve_parent(loader, i);
    for (unsigned i = 0; i < lab->station_count; i++)
        break_cycle(loader, (int)i);
    number_cells(loader, geometry);
    for (unsigned i = 0; i < lab->station_count; i++)
        set_parent_cell(lab, &lab->stations[i]);
    return check_zones(loader, geometry);
}
