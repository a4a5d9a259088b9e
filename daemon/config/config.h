/*
 * The daemon's configuration: loading, showing and comparing it. config_load allocates the lab, if there is
 * one, and config_free releases it. Any thread, but not a real-time one. An empty string means "not set".
 */
#pragma once

#include <jansson.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdio.h>

#include "daemon/config/errors.h"
#include "daemon/config/lab.h"
#include "mac/config.h"
#include "radio/config.h"

#define CONFIG_DEFAULT_PATH MRBS_CONFIG_DIR "/mrbsd.conf"

enum {
    CONFIG_PATH_SIZE = 4096,
    CONFIG_SOCKET_PATH_SIZE = 108,
    CONFIG_MAX_CPUS = 64,
    CONFIG_MAX_WORKERS = 32,
    CONFIG_MAX_SETTINGS = 96,
};

struct config_cpus {
    unsigned count; /* 0: any */
    unsigned items[CONFIG_MAX_CPUS];
};

struct config_endpoint {
    int family;                  /* AF_INET or AF_INET6; 0 when it is off */
    char host[INET6_ADDRSTRLEN]; /* numeric, without brackets */
    unsigned port;               /* 0: any free one */
};

/* Paths are absolute. */
struct daemon_config {
    struct network_config network;
    struct station_config station;
    struct radio_config radio;
    struct {
        char tun[IFNAMSIZ];
        struct config_addresses addresses;
        unsigned mtu;
    } net;
    struct {
        unsigned workers;  /* 0: chosen from the number of cores */
        unsigned priority; /* SCHED_FIFO; 0: ordinary scheduling */
        struct config_cpus cpus;
    } threads;
    char wisdom_path[CONFIG_PATH_SIZE];
    int log_level; /* a syslog priority: LOG_ERR, LOG_WARNING, LOG_INFO or LOG_DEBUG */
    char control_socket[CONFIG_SOCKET_PATH_SIZE];
    struct config_endpoint http;
    char keys_path[CONFIG_PATH_SIZE];
    unsigned group_count; /* the lab's groups, if there is a lab */
    struct config_group groups[MAX_GROUPS];

    char lab_path[CONFIG_PATH_SIZE];
    struct lab_config *lab; /* NULL without radio.lab or the virtual driver; it has the network above */
    unsigned lab_station;   /* this station's index there; its settings equal `station` */
};

/* Names of settings, in static storage. */
struct config_diff {
    unsigned live_count, restart_count;
    const char *live[CONFIG_MAX_SETTINGS];
    const char *restart[CONFIG_MAX_SETTINGS];
};

/*
 * On failure it has added to `errors` and leaves nothing to free. `overrides` may be NULL. It opens no file
 * but the configuration, the lab and what they include.
 */
bool config_load(struct daemon_config *config, const char *path, const struct config_overrides *overrides,
                 struct config_errors *errors);
void config_free(struct daemon_config *config);

/* The settings in effect, as new nested objects. Frequencies are in Hz, under names that end in _hz. */
json_t *config_json(const struct daemon_config *config);
/* The same, one "name = value" a line. */
void config_print(const struct daemon_config *config, FILE *out);

void config_diff(const struct daemon_config *running, const struct daemon_config *next,
                 struct config_diff *diff);
/* Copies the settings that can change live, so that `running` goes on describing what is in effect. */
void config_apply_live(struct daemon_config *running, const struct daemon_config *next);
