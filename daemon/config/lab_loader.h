/*
 * A lab on its way from text to struct lab_config. It loads in two steps, so that a daemon can lay its own
 * network settings over the lab's in between. lab_loader_close releases the loader, never the lab. Any
 * thread.
 */
#pragma once

#include "daemon/config/network.h"

struct lab_loader {
    struct lab_config *lab;
    struct document document;
    struct form network;
    struct item_list stations, groups, links, flows, events;
    /* Every station and group has a name and a role that were accepted, so that others can refer to it. */
    bool roster_sound;
};

extern const char *const lab_lists[]; /* ends with NULL */

/* False if the file could not be parsed. Close the loader either way. */
bool lab_loader_open(struct lab_loader *loader, struct lab_config *lab, const char *path,
                     struct config_errors *errors);
/* After any overrides to the document. */
bool lab_loader_read(struct lab_loader *loader);
/* Resolves names and checks the whole. `geometry` is NULL if the network is not complete. */
void lab_loader_resolve(struct lab_loader *loader, struct form *network, const struct geometry *geometry);
void lab_loader_close(struct lab_loader *loader);

/* Finds a station and corrects the name's letter case, or else reports it at that item. */
int lab_loader_find(const struct lab_loader *loader, char name[NAME_SIZE], const struct item_list *list,
                    unsigned index, const char *setting);
/* Parents, groups and cells. Returns the zones that the relays need. */
struct zone_needs topology_resolve(struct lab_loader *loader, const struct geometry *geometry);
