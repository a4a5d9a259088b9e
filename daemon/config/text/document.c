#include "daemon/config/text/document.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define OPTION "--set "

struct override {
    struct document *document;
    const char *assignment, *value;
};

/* The source has checked the syntax, so what libconfig can still refuse is a name used twice. */
static void report_parse_error(const struct document *document)
{
    const int number = config_error_line(&document->tree);
    const char *line = document->source.text;
    for (int i = 1; i < number && strchr(line, '\n'); i++)
        line = strchr(line, '\n') + 1;
    struct error name;
    error_set(&name, "%.*s", (int)strcspn(line, " \n"), line);
    const char *text = config_error_text(&document->tree);
    config_errors_at(document->errors, source_place(&document->source, (unsigned)number), name.message, "%s",
                     strstr(text, "duplicate") ? "is given twice; merge the two or remove one" : text);
}

bool document_open(struct document *document, const char *path, struct config_errors *errors)
{
    document->errors = errors;
    config_init(&document->tree);
    config_set_destructor(&document->tree, free);
    if (!source_read(&document->source, path, errors))
        return false;
    if (config_read_string(&document->tree, document->source.text))
        return true;
    report_parse_error(document);
    return false;
}

void document_close(struct document *document)
{
    config_destroy(&document->tree);
    source_free(&document->source);
}

config_setting_t *document_root(const struct document *document)
{
    return config_root_setting(&document->tree);
}

config_setting_t *document_member(const config_setting_t *group, const char *name)
{
    for (int i = 0; group && config_setting_is_group(group) && i < config_setting_length(group); i++) {
        config_setting_t *member = config_setting_get_elem(group, (unsigned)i);
        if (strcasecmp(config_setting_name(member), name) == 0)
            return member;
    }
    return NULL;
}

const char *document_text(const config_setting_t *group, const char *name)
{
    const config_setting_t *member = document_member(group, name);
    return member ? config_setting_get_string(member) : NULL;
}

struct place document_place(const struct document *document, const config_setting_t *node)
{
    const char *option = config_setting_get_hook(node);
    return option ? (struct place){option, 0}
                  : source_place(&document->source, config_setting_source_line(node));
}

static void refuse(const struct override *override, const char *problem)
{
    config_errors_add(override->document->errors, OPTION "%.200s: %s", override->assignment, problem);
}

/* Replaces any member of that name. The hook holds the option, as the new member's place. */
static config_setting_t *put(const struct override *override, config_setting_t *group, const char *name,
                             int type)
{
    const config_setting_t *old = document_member(group, name);
    if (old)
        config_setting_remove_elem(group, (unsigned)config_setting_index(old));
    config_setting_t *member = *name ? config_setting_add(group, name, type) : NULL;
    char *option;
    if (!member)
        refuse(override, "names no setting; write it as in harq.tproc=2");
    else if (asprintf(&option, OPTION "%.200s", override->assignment) >= 0)
        config_setting_set_hook(member, option);
    return member;
}

static void set_in_group(const struct override *override, config_setting_t *group, char *path)
{
    const char *name = strsep(&path, ".");
    for (; group && path; name = strsep(&path, ".")) {
        config_setting_t *inner = document_member(group, name);
        group =
            inner && config_setting_is_group(inner) ? inner : put(override, group, name, CONFIG_TYPE_GROUP);
    }
    config_setting_t *member = group ? put(override, group, name, CONFIG_TYPE_STRING) : NULL;
    if (member)
        config_setting_set_string(member, override->value);
}

static config_setting_t *find_item(const config_setting_t *list, const char *selector)
{
    for (int i = 0; i < config_setting_length(list); i++) {
        const char *name = document_text(config_setting_get_elem(list, (unsigned)i), "name");
        if (name && strcasecmp(name, selector) == 0)
            return config_setting_get_elem(list, (unsigned)i);
    }
    char *end;
    const unsigned long index = strtoul(selector, &end, 10);
    const bool valid = end != selector && !*end && index < (unsigned long)config_setting_length(list);
    return valid ? config_setting_get_elem(list, (unsigned)index) : NULL;
}

static void set_in_list(const struct override *override, const config_setting_t *list, char *path)
{
    if (!list || !config_setting_is_list(list) || config_setting_length(list) == 0) {
        refuse(override, "the file has no item in that list; add one there");
        return;
    }
    char *dot = strrchr(path, '.');
    const config_setting_t *only = NULL;
    if (dot) {
        *dot = '\0';
        only = find_item(list, path);
        if (!only) {
            struct error problem;
            error_set(&problem, "%s has no item \"%s\"; use a name, or an index from 0 to %d",
                      config_setting_name(list), path, config_setting_length(list) - 1);
            refuse(override, problem.message);
            return;
        }
    }
    for (int i = 0; i < config_setting_length(list); i++) {
        config_setting_t *item = config_setting_get_elem(list, (unsigned)i);
        if ((!only || item == only) && config_setting_is_group(item))
            set_in_group(override, item, dot ? dot + 1 : path);
    }
}

static char *trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    for (char *end = text + strlen(text); end > text && isspace((unsigned char)end[-1]);)
        *--end = '\0';
    return text;
}

/* Quotes that the shell left in place. */
static char *unquote(char *text)
{
    const size_t length = strlen(text);
    if (length < 2 || (*text != '"' && *text != '\'') || strchr(text + 1, *text) != text + length - 1)
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

bool document_override_names(const char *assignment, const char *name)
{
    assignment += strspn(assignment, " ");
    const size_t length = strcspn(assignment, ".= ");
    return length == strlen(name) && strncasecmp(assignment, name, length) == 0;
}

void document_override(struct document *document, const char *assignment, const char *const *lists)
{
    struct override override = {document, assignment, NULL};
    char *copy = strdup(assignment);
    char *equals = copy ? strchr(copy, '=') : NULL;
    if (!equals) {
        refuse(&override, "has no value; write it as in harq.tproc=2");
        free(copy);
        return;
    }
    *equals = '\0';
    override.value = unquote(trim(equals + 1));
    char *path = trim(copy);
    char *dot = strchr(path, '.');
    while (*lists && !document_override_names(assignment, *lists))
        lists++;
    if (*lists && dot)
        set_in_list(&override, document_member(document_root(document), *lists), dot + 1);
    else
        set_in_group(&override, document_root(document), path);
    free(copy);
}
