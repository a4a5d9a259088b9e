/*
 * A struct being filled in from a document, with where each of its settings was given. It borrows the struct,
 * the errors and the documents' places. Any thread.
 */
#pragma once

#include "daemon/config/config.h"
#include "daemon/config/schema/setting.h"
#include "daemon/config/text/document.h"

enum { LABEL_SIZE = 64 };

struct form {
    const struct setting_table *table;
    void *values;
    struct config_errors *errors;
    struct place home;                       /* blamed for a setting that was not given */
    char label[LABEL_SIZE];                  /* before names in messages: "links.2." */
    struct place given[CONFIG_MAX_SETTINGS]; /* by row; `file` is NULL if it was not */
    bool refused[CONFIG_MAX_SETTINGS];
};

/* Applies the defaults. */
void form_init(struct form *form, const struct setting_table *table, void *values, struct place home,
               struct config_errors *errors);
/* One setting of the table, from text. */
void form_set(struct form *form, const char *name, const char *text, struct place place);
/* Reads a whole document into two forms, passing over the `lists`, which end with NULL. */
void form_read_document(struct form *forms[2], const struct document *document, const char *const *lists);
/* Takes the settings that `from` was given and `form` was not. They share a table. */
void form_inherit(struct form *form, const struct form *from);

bool form_given(const struct form *form, const char *name);
/* False if the value given was refused, so that checks which rest on it would only mislead. */
bool form_usable(const struct form *form, const char *name);
/* Reports an error where the setting was given, and makes it unusable. */
void form_blame(struct form *form, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* One of a document's lists of groups, such as `links`. */
struct item_list {
    const struct document *document;
    const char *name;
    config_setting_t *node;
    unsigned count;
};

/* Empty if the document has none, or has too many, which is reported. */
struct item_list item_list_open(const struct document *document, const char *name, unsigned most);
void item_list_read(const struct item_list *list, unsigned index, const struct setting_table *table,
                    void *values, struct form *form);
void item_list_remove(struct item_list *list, unsigned index);
/* Reports an error at an item's setting, or at the item if it lacks that. */
void item_list_blame(const struct item_list *list, unsigned index, const char *name, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
