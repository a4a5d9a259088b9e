/* Reads the configuration and the keys again, and applies all that can change live or else nothing. */
#include "daemon/service/daemon.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/util.h"
#include "daemon/log/log.h"

struct reload {
    struct setup next;
    struct config_errors errors;
};

static json_t *refuse(const struct config_errors *errors)
{
    static const char message[] = "not reloaded: the old settings stay in effect";
    for (unsigned i = 0; i < MIN(errors->count, (unsigned)CONFIG_MAX_ERRORS); i++)
        log_write(EVENT_reload_refused, NULL, "%s", errors->messages[i]);
    log_write(EVENT_reload_refused, NULL, "%s", message);
    json_t *reply = control_failure(EXIT_USAGE, message);
    json_object_set_new(reply, "errors", config_errors_json(errors));
    return reply;
}

static json_t *list_names(const char *title, const char *const *names, unsigned count, FILE *message)
{
    json_t *list = json_array();
    for (unsigned i = 0; i < count; i++) {
        fprintf(message, "%s%s", i == 0 ? title : ", ", names[i]);
        json_array_append_new(list, json_string(names[i]));
    }
    return list;
}

static json_t *describe(const struct config_diff *diff, bool has_keys, unsigned keys, unsigned places)
{
    char text[4096] = "";
    FILE *message = fmemopen(text, sizeof text - 1, "w");
    if (!message)
        return control_failure(EXIT_RUNTIME, "reloaded, but out of memory to say more");
    fputs("reloaded", message);
    if (has_keys)
        fprintf(message, "; keys: %u", keys);
    if (has_keys && places > 0 && keys > places && places < MAX_STATIONS)
        fprintf(message, ", but room for %u stations until a restart", places);
    json_t *applied = list_names("; applied: ", diff->live, diff->live_count, message);
    json_t *restart = list_names("; needs a restart: ", diff->restart, diff->restart_count, message);
    fclose(message);
    log_write(EVENT_reloaded, NULL, "%s", text);
    return json_pack("{ss so so}", "message", text, "applied", applied, "needs_restart", restart);
}

/* Keys come from the file in use: another takes a restart, and a vanished one is more likely a slip. */
static void load_keys(const struct setup *running, struct reload *reload)
{
    struct error error;
    struct setup *next = &reload->next;
    const bool same_file =
        setup_uses_key_file(&next->config) && strcmp(next->config.keys_path, running->config.keys_path) == 0;
    if (same_file && (!next->keys_missing || running->keys_missing))
        return;
    keys_free(&next->keys);
    next->keys_missing = running->keys_missing;
    if (!running->keys_missing && !keys_load(&next->keys, running->config.keys_path, &error))
        config_errors_add(&reload->errors, "security.keys: %s", error.message);
}

static json_t *apply(struct daemon *daemon, struct reload *reload)
{
    struct daemon_config *config = &daemon->setup.config;
    const bool has_keys = setup_uses_key_file(config);
    if (has_keys)
        load_keys(&daemon->setup, reload);
    if (reload->errors.count > 0)
        return refuse(&reload->errors);
    struct config_diff diff;
    config_diff(config, &reload->next.config, &diff);
    config_apply_live(config, &reload->next.config);
    daemon->setup.keys_missing = reload->next.keys_missing;
    log_set_level(config->log_level);
    const unsigned keys = reload->next.keys.count;
    struct error error;
    if (!host_configure(daemon->host, &config->network, has_keys ? &reload->next.keys : NULL, &error))
        return control_failure(EXIT_RUNTIME, error.message);
    return describe(&diff, has_keys, keys, config->lab ? 0 : daemon->max_peers);
}

json_t *daemon_reload(struct daemon *daemon)
{
    struct reload *reload = calloc(1, sizeof *reload);
    if (!reload)
        return control_failure(EXIT_RUNTIME, "not reloaded: out of memory");
    if (daemon->ready)
        sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRId64, clock_ns(CLOCK_MONOTONIC) / 1000);
    json_t *reply;
    if (setup_load(&reload->next, daemon->options.path, &daemon->options.overrides, &reload->errors)) {
        reply = apply(daemon, reload);
        setup_free(&reload->next);
    } else {
        reply = refuse(&reload->errors);
    }
    if (daemon->ready)
        sd_notify(0, "READY=1");
    free(reload);
    return reply;
}
