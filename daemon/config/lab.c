#include "daemon/config/lab.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/config/lab_loader.h"
#include "daemon/config/network.h"
#include "daemon/config/schema/tables.h"
#include "daemon/config/text/nearest.h"

enum { MAX_LAB_LINKS = AIR_MAX_PORTS * (AIR_MAX_PORTS - 1) / 2, MAX_FLOWS = 4096, MAX_EVENTS = 65536 };

const char *const lab_lists[] = {"stations", "groups", "links", "flows", "events", NULL};

/* For each pair of stations, the index of their link plus one. */
struct link_index {
    unsigned of[AIR_MAX_PORTS][AIR_MAX_PORTS];
};

int lab_find_station(const struct lab_config *lab, const char *name)
{
    for (unsigned i = 0; i < lab->station_count; i++)
        if (strcasecmp(lab->stations[i].config.name, name) == 0)
            return (int)i;
    return LAB_NONE;
}

int lab_loader_find(const struct lab_loader *loader, char name[NAME_SIZE], const struct item_list *list,
                    unsigned index, const char *setting)
{
    const struct lab_config *lab = loader->lab;
    if (!*name)
        return LAB_NONE;
    const int found = lab_find_station(lab, name);
    if (found != LAB_NONE) {
        memcpy(name, lab->stations[found].config.name, NAME_SIZE);
        return found;
    }
    struct nearest nearest = {.written = name};
    for (unsigned i = 0; i < lab->station_count; i++)
        nearest_offer(&nearest, lab->stations[i].config.name);
    for (unsigned i = 0; i < lab->group_count; i++) {
        if (strcasecmp(lab->groups[i].config.name, name) == 0) {
            item_list_blame(list, index, setting, "\"%s\" is a group; name a station", name);
            return LAB_NONE;
        }
        nearest_offer(&nearest, lab->groups[i].config.name);
    }
    if (lab->station_count)
        item_list_blame(list, index, setting, "there is no station \"%s\"; the nearest name is \"%s\"", name,
                        nearest.best);
    return LAB_NONE;
}

static void read_roster(struct lab_loader *loader)
{
    struct lab_config *lab = loader->lab;
    struct form form;
    loader->roster_sound = lab->station_count > 0;
    for (unsigned i = 0; i < lab->station_count; i++) {
        struct lab_station *station = &lab->stations[i];
        item_list_read(&loader->stations, i, &lab_station_settings, station, &form);
        memcpy(station->port.name, station->config.name, NAME_SIZE);
        station->parent = station->parent_group = station->group = LAB_NONE;
        if (*station->config.name && lab_find_station(lab, station->config.name) != (int)i)
            form_blame(&form, "name", "two stations are named \"%s\"; rename one", station->config.name);
        loader->roster_sound &= form_usable(&form, "name") && form_usable(&form, "role");
    }
    for (unsigned i = 0; i < lab->group_count; i++) {
        struct config_group *group = &lab->groups[i].config;
        item_list_read(&loader->groups, i, &group_settings, group, &form);
        network_check_group(&form);
        if (form_given(&form, "cell"))
            form_blame(&form, "cell", "a lab assigns the indices itself; remove it");
        bool taken = lab_find_station(lab, group->name) != LAB_NONE;
        for (unsigned j = 0; j < i; j++)
            taken |= strcasecmp(lab->groups[j].config.name, group->name) == 0;
        if (*group->name && taken)
            form_blame(&form, "name", "\"%s\" is taken by a station or another group; rename one",
                       group->name);
        loader->roster_sound &= form_usable(&form, "name");
    }
}

static bool is_unused(const struct lab_config *lab, const struct config_group *group)
{
    for (unsigned i = 0; i < group->members.count; i++)
        if (lab_find_station(lab, group->members.items[i]) != LAB_NONE)
            return false;
    for (unsigned i = 0; i < lab->station_count; i++)
        if (strcasecmp(lab->stations[i].parent_name, group->name) == 0)
            return false;
    return true;
}

/* A group may stay in the file while all of its members and mobiles are commented out. */
static void drop_unused_groups(struct lab_loader *loader)
{
    struct lab_config *lab = loader->lab;
    for (unsigned i = lab->group_count; i-- > 0;) {
        if (!is_unused(lab, &lab->groups[i].config))
            continue;
        item_list_remove(&loader->groups, i);
        lab->group_count--;
        memmove(&lab->groups[i], &lab->groups[i + 1], (lab->group_count - i) * sizeof *lab->groups);
    }
}

static void read_links(const struct lab_loader *loader, struct link_index *index)
{
    const struct item_list *list = &loader->links;
    struct form form;
    for (unsigned i = 0; i < list->count; i++) {
        struct lab_link *link = &loader->lab->links[i];
        item_list_read(list, i, &lab_link_settings, &link->config, &form);
        const int a = lab_loader_find(loader, link->config.a, list, i, "a");
        const int b = lab_loader_find(loader, link->config.b, list, i, "b");
        if (a == LAB_NONE || b == LAB_NONE)
            continue;
        link->a = (unsigned)a;
        link->b = (unsigned)b;
        if (a == b)
            form_blame(&form, "b", "\"%s\" is linked to itself; name two stations", link->config.a);
        else if (index->of[a][b])
            form_blame(&form, "b", "\"%s\" and \"%s\" are linked already; one link serves both ways",
                       link->config.a, link->config.b);
        else
            index->of[a][b] = index->of[b][a] = i + 1;
    }
}

static void read_flows(const struct lab_loader *loader)
{
    const struct item_list *list = &loader->flows;
    struct form form;
    for (unsigned i = 0; i < list->count; i++) {
        struct lab_flow *flow = &loader->lab->flows[i];
        item_list_read(list, i, &lab_flow_settings, flow, &form);
        const int from = lab_loader_find(loader, flow->from_name, list, i, "from");
        const int to = lab_loader_find(loader, flow->to_name, list, i, "to");
        if (from == to && from != LAB_NONE)
            form_blame(&form, "to", "\"%s\" would send to itself; name two stations", flow->to_name);
        flow->from = (unsigned)from;
        flow->to = (unsigned)to;
    }
}

static void resolve_snr_event(const struct lab_loader *loader, const struct link_index *index, unsigned i,
                              struct form *form)
{
    struct lab_event *event = &loader->lab->events[i];
    struct config_names *ends = &event->link_names;
    if (!form_usable(form, "link"))
        return;
    if (ends->count != 2) {
        form_blame(form, "link", "an event needs link = [\"A\", \"B\"] with snr_db, or restart = \"NAME\"");
        return;
    }
    if (!form_given(form, "snr_db"))
        form_blame(form, "snr_db", "is missing; give the link's new SNR");
    const int a = lab_loader_find(loader, ends->items[0], &loader->events, i, "link");
    const int b = lab_loader_find(loader, ends->items[1], &loader->events, i, "link");
    if (a == LAB_NONE || b == LAB_NONE)
        return;
    if (!index->of[a][b])
        form_blame(form, "link",
                   "\"%s\" and \"%s\" have no link; add one to links, at -200 dB if it starts silent",
                   ends->items[0], ends->items[1]);
    event->link = index->of[a][b] - 1;
}

/* glibc's qsort does not promise to keep the file's order within a frame. */
static void sort_events(struct lab_config *lab)
{
    for (unsigned i = 1; i < lab->event_count; i++) {
        const struct lab_event event = lab->events[i];
        unsigned place = i;
        while (place > 0 && lab->events[place - 1].frame > event.frame)
            place--;
        memmove(&lab->events[place + 1], &lab->events[place], (i - place) * sizeof event);
        lab->events[place] = event;
    }
}

static void read_events(const struct lab_loader *loader, const struct link_index *index)
{
    const struct item_list *list = &loader->events;
    struct form form;
    for (unsigned i = 0; i < list->count; i++) {
        struct lab_event *event = &loader->lab->events[i];
        item_list_read(list, i, &lab_event_settings, event, &form);
        event->kind = form_given(&form, "restart") ? LAB_RESTART : LAB_SET_SNR;
        if (event->kind == LAB_SET_SNR)
            resolve_snr_event(loader, index, i, &form);
        else if (form_given(&form, "link") || form_given(&form, "snr_db"))
            form_blame(&form, "restart",
                       "an event restarts a station or changes a link; make this two events");
        else
            event->station = (unsigned)lab_loader_find(loader, event->station_name, list, i, "restart");
    }
    sort_events(loader->lab);
}

bool lab_loader_open(struct lab_loader *loader, struct lab_config *lab, const char *path,
                     struct config_errors *errors)
{
    memset(lab, 0, sizeof *lab);
    *loader = (struct lab_loader){.lab = lab};
    return document_open(&loader->document, path, errors);
}

static void open_lists(struct lab_loader *loader)
{
    struct lab_config *lab = loader->lab;
    loader->stations = item_list_open(&loader->document, "stations", AIR_MAX_PORTS);
    loader->groups = item_list_open(&loader->document, "groups", MAX_GROUPS);
    loader->links = item_list_open(&loader->document, "links", MAX_LAB_LINKS);
    loader->flows = item_list_open(&loader->document, "flows", MAX_FLOWS);
    loader->events = item_list_open(&loader->document, "events", MAX_EVENTS);
    lab->station_count = loader->stations.count;
    lab->group_count = loader->groups.count;
    lab->link_count = loader->links.count;
    lab->flow_count = loader->flows.count;
    lab->event_count = loader->events.count;
    lab->stations = calloc(lab->station_count + 1, sizeof *lab->stations);
    lab->groups = calloc(lab->group_count + 1, sizeof *lab->groups);
    lab->links = calloc(lab->link_count + 1, sizeof *lab->links);
    lab->flows = calloc(lab->flow_count + 1, sizeof *lab->flows);
    lab->events = calloc(lab->event_count + 1, sizeof *lab->events);
}

bool lab_loader_read(struct lab_loader *loader)
{
    struct lab_config *lab = loader->lab;
    struct config_errors *errors = loader->document.errors;
    const struct place home = {loader->document.source.files[0], 0};
    struct form own;
    form_init(&loader->network, &network_settings, &lab->network, home, errors);
    form_init(&own, &lab_settings, lab, home, errors);
    form_read_document((struct form *[]){&loader->network, &own}, &loader->document, lab_lists);

    open_lists(loader);
    const config_setting_t *stations = loader->stations.node;
    if (!stations || (config_setting_is_list(stations) && config_setting_length(stations) == 0))
        config_errors_at(errors, home, "stations",
                         "a lab needs some; start with stations = ( { name = \"bs\"; role = \"base\"; } );");
    struct link_index *index = calloc(1, sizeof *index);
    const bool stored = index && lab->stations && lab->groups && lab->links && lab->flows && lab->events;
    if (stored) {
        read_roster(loader);
        drop_unused_groups(loader);
        read_links(loader, index);
        read_flows(loader);
        read_events(loader, index);
    } else {
        config_errors_at(errors, home, "", "cannot be read: out of memory");
    }
    free(index);
    return stored;
}

static bool has_address(const struct lab_station *station, const struct config_address *address)
{
    for (unsigned i = 0; i < station->addresses.count; i++)
        if (station->addresses.items[i].family == address->family &&
            memcmp(station->addresses.items[i].bytes, address->bytes, sizeof address->bytes) == 0)
            return true;
    return false;
}

static void check_addresses(const struct lab_loader *loader, unsigned i)
{
    const struct lab_station *stations = loader->lab->stations;
    for (unsigned k = 0; k < stations[i].addresses.count; k++)
        for (unsigned j = 0; j < i; j++)
            if (has_address(&stations[j], &stations[i].addresses.items[k]))
                item_list_blame(&loader->stations, i, "addresses",
                                "\"%s\" has one of them too; give each station its own",
                                stations[j].config.name);
}

void lab_loader_resolve(struct lab_loader *loader, struct form *network, const struct geometry *geometry)
{
    struct lab_config *lab = loader->lab;
    const struct zone_needs needs = topology_resolve(loader, geometry);
    if (geometry)
        network_check_zones(network, needs);
    for (unsigned i = 0; i < lab->station_count; i++) {
        struct error error;
        const char *wrong =
            geometry && loader->roster_sound
                ? network_check_station(&lab->network, geometry, &lab->stations[i].config, &error)
                : NULL;
        if (wrong)
            item_list_blame(&loader->stations, i, wrong, "%s", error.message);
        check_addresses(loader, i);
    }
}

void lab_loader_close(struct lab_loader *loader)
{
    document_close(&loader->document);
}

bool lab_load(struct lab_config *lab, const char *path, const struct config_overrides *overrides,
              struct config_errors *errors)
{
    const unsigned known = errors->count;
    struct lab_loader loader;
    const bool parsed = lab_loader_open(&loader, lab, path, errors);
    for (size_t i = 0; parsed && overrides && i < overrides->count; i++)
        document_override(&loader.document, overrides->items[i], lab_lists);
    const config_setting_t *root = parsed ? document_root(&loader.document) : NULL;
    if (document_member(root, "radio") && !document_member(root, "stations")) {
        config_errors_add(
            errors,
            "%s: this is a daemon's file and not a lab; give it to mrbsd, or name the file in its radio.lab",
            path);
    } else if (parsed && lab_loader_read(&loader)) {
        struct geometry geometry;
        const bool complete = network_complete(&loader.network, &geometry);
        lab_loader_resolve(&loader, &loader.network, complete ? &geometry : NULL);
    }
    lab_loader_close(&loader);
    if (errors->count == known)
        return true;
    lab_free(lab);
    return false;
}

void lab_free(struct lab_config *lab)
{
    free(lab->stations);
    free(lab->groups);
    free(lab->links);
    free(lab->flows);
    free(lab->events);
    memset(lab, 0, sizeof *lab);
}
