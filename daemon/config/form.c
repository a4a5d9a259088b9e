#include "daemon/config/form.h"

#include <assert.h>
#include <stdarg.h>
#include <string.h>

#include "daemon/config/text/nearest.h"

/* What one group of a document is read into. */
struct reading {
    const struct document *document;
    struct form *const *forms;
    size_t count;
    const char *const *lists;
};

void form_init(struct form *form, const struct setting_table *table, void *values, struct place home,
               struct config_errors *errors)
{
    assert(table->count <= CONFIG_MAX_SETTINGS);
    *form = (struct form){.table = table, .values = values, .errors = errors, .home = home};
    setting_defaults(table, values);
}

static size_t row_of(const struct form *form, const char *name)
{
    const struct setting *setting = setting_find(form->table, name);
    assert(setting);
    return (size_t)(setting - form->table->rows);
}

bool form_given(const struct form *form, const char *name)
{
    return form->given[row_of(form, name)].file != NULL;
}

bool form_usable(const struct form *form, const char *name)
{
    return !form->refused[row_of(form, name)];
}

static void report(struct config_errors *errors, struct place place, const char *label, const char *name,
                   const char *format, va_list args) __attribute__((format(printf, 5, 0)));

static void report(struct config_errors *errors, struct place place, const char *label, const char *name,
                   const char *format, va_list args)
{
    char text[CONFIG_ERROR_SIZE];
    struct error setting;
    vsnprintf(text, sizeof text, format, args);
    error_set(&setting, "%s%s", label, name);
    config_errors_at(errors, place, setting.message, "%s", text);
}

void form_blame(struct form *form, const char *name, const char *format, ...)
{
    const size_t row = row_of(form, name);
    form->refused[row] = true;
    va_list args;
    va_start(args, format);
    report(form->errors, form->given[row].file ? form->given[row] : form->home, form->label, name, format,
           args);
    va_end(args);
}

void form_set(struct form *form, const char *name, const char *text, struct place place)
{
    const size_t row = row_of(form, name);
    struct error error;
    form->given[row] = place;
    if (!setting_parse(&form->table->rows[row], text, form->values, &error))
        form_blame(form, name, "%s", error.message);
}

void form_inherit(struct form *form, const struct form *from)
{
    for (size_t row = 0; row < form->table->count; row++) {
        const struct setting *setting = &form->table->rows[row];
        if (form->given[row].file || !from->given[row].file)
            continue;
        memcpy((char *)form->values + setting->offset, (const char *)from->values + setting->offset,
               setting->size);
        form->given[row] = from->given[row];
        form->refused[row] = from->refused[row];
    }
}

static void refuse_shape(struct form *form, const struct setting *setting)
{
    struct error allowed;
    setting_describe(setting, &allowed);
    form_blame(form, setting->name, "%s; use %s",
               setting->type->list ? "takes a plain list" : "takes one value, not a group or a list",
               allowed.message);
}

static void read_value(struct form *form, const struct setting *setting, const config_setting_t *node,
                       struct place place)
{
    if (form_given(form, setting->name)) {
        form->given[row_of(form, setting->name)] = place;
        form_blame(form, setting->name, "is given twice, in different letter case; remove one");
        return;
    }
    const bool listed = setting->type->list && config_setting_is_list(node);
    const char *text = listed ? "" : config_setting_get_string(node);
    form->given[row_of(form, setting->name)] = place;
    if (text)
        form_set(form, setting->name, text, place);
    else
        refuse_shape(form, setting);
    for (int i = 0; listed && i < config_setting_length(node); i++) {
        const char *item = config_setting_get_string_elem(node, i);
        struct error error;
        if (!item)
            refuse_shape(form, setting);
        else if (!setting_add(setting, item, form->values, &error))
            form_blame(form, setting->name, "%s", error.message);
    }
}

/* A setting within the group of that name, or NULL. */
static const struct setting *find_in_group(const struct reading *reading, const char *name)
{
    const size_t length = strlen(name);
    for (size_t i = 0; i < reading->count; i++) {
        const struct setting_table *table = reading->forms[i]->table;
        for (const struct setting *row = table->rows; row < table->rows + table->count; row++)
            if (strncasecmp(row->name, name, length) == 0 && row->name[length] == '.')
                return row;
    }
    return NULL;
}

static void refuse_unknown(const struct reading *reading, const char *name, const config_setting_t *node)
{
    struct nearest nearest = {.written = name};
    const bool whole_group = config_setting_is_aggregate(node) && !strchr(name, '.');
    for (size_t i = 0; i < reading->count; i++) {
        const struct setting_table *table = reading->forms[i]->table;
        for (const struct setting *row = table->rows; row < table->rows + table->count; row++) {
            char candidate[LABEL_SIZE];
            snprintf(candidate, sizeof candidate, "%.*s", (int)strcspn(row->name, whole_group ? "." : ""),
                     row->name);
            nearest_offer(&nearest, candidate);
        }
    }
    for (const char *const *list = reading->lists; *list; list++)
        nearest_offer(&nearest, *list);
    struct error setting;
    error_set(&setting, "%s%s", reading->forms[0]->label, name);
    config_errors_at(reading->document->errors, document_place(reading->document, node), setting.message,
                     "is not a setting; the nearest is %s, and `mrbsctl reference` lists them all",
                     nearest.best);
}

static bool is_list(const struct reading *reading, const char *name, const config_setting_t *node)
{
    for (const char *const *list = reading->lists; *list; list++)
        if (strcasecmp(*list, name) == 0)
            return node == document_member(config_setting_parent(node), name);
    return false;
}

static bool read_setting(const struct reading *reading, const char *name, const config_setting_t *node)
{
    for (size_t i = 0; i < reading->count; i++) {
        const struct setting *setting = setting_find(reading->forms[i]->table, name);
        if (setting) {
            read_value(reading->forms[i], setting, node, document_place(reading->document, node));
            return true;
        }
    }
    return false;
}

static void read_group(const struct reading *reading, const config_setting_t *group, const char *prefix)
{
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *node = config_setting_get_elem(group, (unsigned)i);
        char name[2 * LABEL_SIZE];
        snprintf(name, sizeof name, "%.60s%s%.60s", prefix, *prefix ? "." : "", config_setting_name(node));
        if (is_list(reading, name, node) || read_setting(reading, name, node))
            continue;
        const struct setting *inside = find_in_group(reading, name);
        if (!inside)
            refuse_unknown(reading, name, node);
        else if (config_setting_is_group(node))
            read_group(reading, node, name);
        else
            config_errors_at(reading->document->errors, document_place(reading->document, node), name,
                             "is a group of settings; write %s = { %s = ...; };", name,
                             strchr(inside->name, '.') + 1);
    }
}

void form_read_document(struct form *forms[2], const struct document *document, const char *const *lists)
{
    read_group(&(struct reading){document, forms, 2, lists}, document_root(document), "");
}

struct item_list item_list_open(const struct document *document, const char *name, unsigned most)
{
    struct item_list list = {document, name, document_member(document_root(document), name), 0};
    if (!list.node)
        return list;
    const struct place place = document_place(document, list.node);
    const int count = config_setting_length(list.node);
    if (!config_setting_is_list(list.node))
        config_errors_at(document->errors, place, name, "must be a list; write %s = ( { ... }, { ... } );",
                         name);
    else if ((unsigned)count > most)
        config_errors_at(document->errors, place, name, "has %d items; use at most %u", count, most);
    else
        list.count = (unsigned)count;
    return list;
}

/* As --set would pick the item out. */
static void label_item(const struct item_list *list, unsigned index, char label[LABEL_SIZE])
{
    const char *name = document_text(config_setting_get_elem(list->node, index), "name");
    if (name && *name && strlen(name) < NAME_SIZE)
        snprintf(label, LABEL_SIZE, "%s.%s.", list->name, name);
    else
        snprintf(label, LABEL_SIZE, "%s.%u.", list->name, index);
}

void item_list_read(const struct item_list *list, unsigned index, const struct setting_table *table,
                    void *values, struct form *form)
{
    static const char *const no_lists[] = {NULL};
    const config_setting_t *item = config_setting_get_elem(list->node, index);
    form_init(form, table, values, document_place(list->document, item), list->document->errors);
    label_item(list, index, form->label);
    if (!config_setting_is_group(item)) {
        config_errors_at(form->errors, form->home, list->name,
                         "each item must be a group; write { %s = ...; }", table->rows[0].name);
        memset(form->refused, true, sizeof form->refused);
        return;
    }
    read_group(&(struct reading){list->document, &form, 1, no_lists}, item, "");
    for (size_t row = 0; row < table->count; row++) {
        if (form->given[row].file || !(table->rows[row].flags & SETTING_REQUIRED))
            continue;
        struct error allowed;
        setting_describe(&table->rows[row], &allowed);
        form_blame(form, table->rows[row].name, "is missing; give %s", allowed.message);
    }
}

void item_list_remove(struct item_list *list, unsigned index)
{
    config_setting_remove_elem(list->node, index);
    list->count--;
}

void item_list_blame(const struct item_list *list, unsigned index, const char *name, const char *format, ...)
{
    const config_setting_t *item = config_setting_get_elem(list->node, index);
    const config_setting_t *member = document_member(item, name);
    char label[LABEL_SIZE];
    label_item(list, index, label);
    va_list args;
    va_start(args, format);
    report(list->document->errors, document_place(list->document, member ? member : item), label, name,
           format, args);
    va_end(args);
}
