/*
 * A parsed file with the command line's overrides laid over it. Every value in its tree is a group, a list or
 * a string. document_close releases what document_open allocates, places included. Any thread.
 */
#pragma once

#include <libconfig.h>

#include "daemon/config/text/source.h"

struct document {
    struct source source;
    config_t tree;
    struct config_errors *errors;
};

/* False if there is no tree to read. Close it either way. */
bool document_open(struct document *document, const char *path, struct config_errors *errors);
void document_close(struct document *document);

/*
 * Applies "group.name=value". In one of the `lists`, which end with NULL, "list.ITEM.name" picks an item by
 * name or by index, and "list.name" picks all.
 */
void document_override(struct document *document, const char *assignment, const char *const *lists);
/* Whether an assignment's first part is that name. */
bool document_override_names(const char *assignment, const char *name);

config_setting_t *document_root(const struct document *document);
/* In any letter case. NULL if there is none, or if `group` is NULL or no group. */
config_setting_t *document_member(const config_setting_t *group, const char *name);
/* NULL unless the member is a string. */
const char *document_text(const config_setting_t *group, const char *name);
struct place document_place(const struct document *document, const config_setting_t *node);
