#include "daemon/config/config.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/config/daemon_checks.h"
#include "daemon/config/lab_loader.h"
#include "daemon/config/network.h"
#include "daemon/config/schema/tables.h"

#define DEFAULT_KEYS "keys"

static const char *const own_lists[] = {"groups", NULL};

struct loader {
    struct daemon_config *config;
    const struct config_overrides *overrides;
    struct document document;
    struct form own, network;
};

/* Whether an override names something that only a lab has. Groups come from the lab, if there is one. */
static bool is_for_lab(const struct loader *loader, const char *assignment)
{
    if (document_override_names(assignment, "groups"))
        return !document_member(document_root(&loader->document), "groups");
    for (const char *const *list = lab_lists; *list; list++)
        if (document_override_names(assignment, *list))
            return true;
    return document_override_names(assignment, "seed") || document_override_names(assignment, "frames");
}

/* `document` is NULL for a lab that is not there. */
static void apply_overrides(const struct loader *loader, struct document *document, bool for_lab)
{
    for (size_t i = 0; loader->overrides && i < loader->overrides->count; i++) {
        const char *assignment = loader->overrides->items[i];
        if (is_for_lab(loader, assignment) != for_lab)
            continue;
        if (document)
            document_override(document, assignment, for_lab ? lab_lists : own_lists);
        else
            config_errors_add(loader->own.errors,
                              "--set %.200s: belongs to a lab, and none is in use; remove it", assignment);
    }
}

/* A path given with --set may also be meant from the working directory, where the shell completes it. */
static void make_absolute(struct form *form, const struct setting *setting, struct place place)
{
    char *field = (char *)form->values + setting->offset;
    char *beside = source_beside(place.line ? place.file : form->home.file, field);
    char *folder = getcwd(NULL, 0);
    const bool from_here =
        place.file && !place.line && beside && access(beside, F_OK) && !access(field, F_OK);
    const char *path = from_here ? field : beside;
    char *absolute = NULL;
    if (!path || (*path != '/' && !folder) ||
        asprintf(&absolute, "%s%s%s", *path == '/' ? "" : folder, *path == '/' ? "" : "/", path) < 0) {
        absolute = NULL;
        form_blame(form, setting->name, "cannot be found from the working directory; give an absolute path");
    } else if (strlen(absolute) >= setting->size) {
        form_blame(form, setting->name, "\"%.200s\" is longer than %zu bytes; use a shorter path", absolute,
                   setting->size - 1);
    } else {
        memset(field, 0, setting->size);
        memcpy(field, absolute, strlen(absolute) + 1);
    }
    free(absolute);
    free(folder);
    free(beside);
}

static void resolve_paths(struct form *form)
{
    for (size_t row = 0; row < form->table->count; row++) {
        const struct setting *setting = &form->table->rows[row];
        if (setting->type == &value_path && ((const char *)form->values)[setting->offset])
            make_absolute(form, setting, form->given[row]);
    }
}

/* Only what cannot radiate, and has no keys to use, is open without being asked. */
static void choose_security(struct loader *loader)
{
    struct daemon_config *config = loader->config;
    if (*config->keys_path || *config->lab_path)
        return;
    if (!form_given(&loader->network, "security.mode") && config->radio.driver != RADIO_UHD)
        config->network.security = SECURITY_OPEN;
    if (config->network.security != SECURITY_OPEN)
        memcpy(config->keys_path, DEFAULT_KEYS, sizeof DEFAULT_KEYS);
}

static void load_alone(struct loader *loader)
{
    struct geometry geometry;
    apply_overrides(loader, NULL, true);
    const bool complete = network_complete(&loader->network, &geometry);
    daemon_check_alone(&loader->own, &loader->network, &loader->document, complete ? &geometry : NULL);
}

static bool read_lab(struct loader *loader, struct lab_loader *lab)
{
    struct daemon_config *config = loader->config;
    if (!lab_loader_open(lab, config->lab, config->lab_path, loader->own.errors))
        return false;
    apply_overrides(loader, &lab->document, true);
    return lab_loader_read(lab);
}

static void load_with_lab(struct loader *loader)
{
    struct daemon_config *config = loader->config;
    struct geometry geometry;
    config->lab = access(config->lab_path, R_OK) == 0 ? calloc(1, sizeof *config->lab) : NULL;
    if (!config->lab) {
        form_blame(&loader->own, "radio.lab", "%s cannot be read: %s", config->lab_path, strerror(errno));
        network_complete(&loader->network, &geometry);
        return;
    }
    const config_setting_t *groups = document_member(document_root(&loader->document), "groups");
    if (groups)
        config_errors_at(loader->own.errors, document_place(&loader->document, groups), "groups",
                         "with radio.lab they come from the lab; move them there");
    struct lab_loader lab;
    if (read_lab(loader, &lab)) {
        form_inherit(&loader->network, &lab.network);
        const struct geometry *known = network_complete(&loader->network, &geometry) ? &geometry : NULL;
        config->lab->network = config->network;
        lab_loader_resolve(&lab, &loader->network, known);
        if (lab.roster_sound)
            daemon_check_in_lab(&loader->own, known);
    }
    lab_loader_close(&lab);
}

static void load(struct loader *loader)
{
    struct daemon_config *config = loader->config;
    struct document *document = &loader->document;
    const struct place home = {document->source.files[0], 0};
    form_init(&loader->own, &daemon_settings, config, home, document->errors);
    form_init(&loader->network, &network_settings, &config->network, home, document->errors);
    apply_overrides(loader, document, false);
    form_read_document((struct form *[]){&loader->network, &loader->own}, document, lab_lists);
    for (const char *const *list = lab_lists; *list; list++) {
        const config_setting_t *node = document_member(document_root(document), *list);
        if (node && strcmp(*list, "groups") != 0)
            config_errors_at(document->errors, document_place(document, node), *list,
                             "belongs in a lab file; run that with mrbs-lab, or name it in radio.lab");
    }
    /* A lab's keys follow from its seed, so they must never reach real air. */
    if (config->radio.driver != RADIO_VIRTUAL)
        memset(config->lab_path, 0, sizeof config->lab_path);
    choose_security(loader);
    resolve_paths(&loader->own);
    daemon_check_host(&loader->own, &loader->network);
    if (*config->lab_path)
        load_with_lab(loader);
    else
        load_alone(loader);
}

bool config_load(struct daemon_config *config, const char *path, const struct config_overrides *overrides,
                 struct config_errors *errors)
{
    const unsigned known = errors->count;
    memset(config, 0, sizeof *config);
    config->radio = (struct radio_config)RADIO_CONFIG_DEFAULTS;
    struct loader loader = {.config = config, .overrides = overrides};
    if (document_open(&loader.document, path, errors))
        load(&loader);
    document_close(&loader.document);
    if (errors->count == known)
        return true;
    config_free(config);
    return false;
}

void config_free(struct daemon_config *config)
{
    if (config->lab)
        lab_free(config->lab);
    free(config->lab);
    config->lab = NULL;
}
