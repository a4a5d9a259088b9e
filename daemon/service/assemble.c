/* Builds the daemon's parts from its configuration, and takes them down again. */
#include "daemon/service/daemon.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "daemon/log/log.h"
#include "daemon/net/interface.h"

static void warn_unless(bool fine, const struct error *error)
{
    if (!fine)
        log_write(EVENT_setup, NULL, "%s", error->message);
}

/* Empty if there is nowhere to keep it. */
static void find_wisdom(const struct daemon_config *config, char path[CONFIG_PATH_SIZE])
{
    static const struct {
        const char *variable, *below;
    } places[] = {{"CACHE_DIRECTORY", ""}, {"XDG_CACHE_HOME", "/mrbs"}, {"HOME", "/.cache/mrbs"}};
    memcpy(path, config->wisdom_path, CONFIG_PATH_SIZE);
    for (size_t i = 0; i < sizeof places / sizeof *places && !path[0]; i++) {
        const char *folder = getenv(places[i].variable);
        if (!folder || folder[0] != '/' || strlen(folder) > CONFIG_PATH_SIZE / 2)
            continue;
        snprintf(path, CONFIG_PATH_SIZE, "%s%s/fftw-wisdom", folder, places[i].below);
        for (char *slash = path + strlen(folder); slash; slash = strchr(slash + 1, '/')) {
            *slash = '\0';
            mkdir(path, 0700);
            *slash = '/';
        }
    }
}

static bool open_tun(struct daemon *daemon, struct error *error)
{
    const struct daemon_config *config = &daemon->setup.config;
    if (!config->net.tun[0])
        return true;
    const struct ip_subnets addresses = setup_addresses(config);
    const int fd = interface_open(config->net.tun, &addresses, config->net.mtu, error);
    daemon->tun = fd < 0 ? NULL : tun_start(fd, error);
    return daemon->tun;
}

static bool build_air(struct daemon *daemon, struct error *error)
{
    const struct daemon_config *config = &daemon->setup.config;
    if (!setup_hosts_air(config))
        return true;
    struct lab_station alone = {.config = config->station};
    memcpy(alone.port.name, config->station.name, NAME_SIZE);
    const struct lab_config empty = {.network = config->network, .station_count = 1, .stations = &alone};
    daemon->air = lab_air_create(config->lab ? config->lab : &empty, error);
    daemon->hub = daemon->air ? air_hub_create(daemon->air, config->radio.paced, error) : NULL;
    if (!daemon->hub || !config->lab)
        return daemon->hub;
    daemon->traffic = traffic_create(config->lab, error);
    return daemon->traffic;
}

static bool open_radio(struct daemon *daemon, const struct geometry *geometry, struct error *error)
{
    const struct daemon_config *config = &daemon->setup.config;
    struct radio_params params = setup_radio(config, geometry);
    params.hub = daemon->hub;
    daemon->radio = radio_open(&config->radio, &params, error);
    if (!daemon->radio || !daemon->hub || !config->radio.listen[0])
        return daemon->radio;
    daemon->air_server = air_server_start(daemon->hub, config->radio.listen, config->radio.timeout_s, error);
    return daemon->air_server;
}

static bool build_host(struct daemon *daemon, const struct geometry *geometry, unsigned max_peers,
                       struct error *error)
{
    const struct daemon_config *config = &daemon->setup.config;
    const struct host_setup setup = {
        .station = config->station,
        .geometry = *geometry,
        .max_peers = max_peers > 0 ? max_peers : 1,
        .addresses = setup_addresses(config),
        .any_subnet = config->lab != NULL, /* a lab hands out addresses of its own */
        .tun = daemon->tun,
        .lab = config->lab,
        .lab_station = config->lab_station,
        .traffic = daemon->traffic,
    };
    daemon->host = host_create(&setup, error);
    return daemon->host && host_configure(daemon->host, &config->network,
                                          setup_uses_key_file(config) ? &daemon->setup.keys : NULL, error);
}

static bool build_engine(struct daemon *daemon, const struct geometry *geometry, struct error *error)
{
    const struct daemon_config *config = &daemon->setup.config;
    struct engine_setup setup = {
        .radio = engine_radio_of(daemon->radio),
        .workers = config->threads.workers,
        .frames = daemon->options.frames,
        .after_step = host_step,
    };
    /* A lockstep radio waits, so priority would gain nothing, and could starve the host. */
    setup.policy.priority = setup.radio.lockstep ? 0 : config->threads.priority;
    for (unsigned i = 0; i < config->threads.cpus.count; i++)
        CPU_SET(config->threads.cpus.items[i], &setup.policy.cpus);
    if (!setup_mac(&daemon->setup, &setup.mac, error) ||
        !build_host(daemon, geometry, setup.mac.max_peers, error))
        return false;
    daemon->max_peers = setup.mac.max_peers;
    setup.mac.host = host_callbacks(daemon->host);
    setup.context = daemon->host;
    daemon->engine = engine_create(&setup, error);
    if (!daemon->engine)
        return false;
    host_begin(daemon->host, engine_station(daemon->engine));
    struct error warning;
    warn_unless(engine_policy_granted(daemon->engine, &warning), &warning);
    return true;
}

/* The cell matters more than the ways to watch it, so here a failure is only a warning. */
static void open_windows(struct daemon *daemon)
{
    const struct daemon_config *config = &daemon->setup.config;
    struct error warning;
    memcpy(daemon->control_path, config->control_socket, CONTROL_PATH_SIZE);
    if (daemon->control_path[0] || control_default_path(config->station.name, daemon->control_path, &warning))
        daemon->control =
            control_server_start(daemon->control_path, daemon->loop, daemon_command, daemon, &warning);
    warn_unless(daemon->control, &warning);

    struct config_endpoint endpoint = config->http;
    if (endpoint.family == 0)
        return;
    daemon->http = http_start(&endpoint, &daemon->monitor, daemon->loop, &warning);
    if (!daemon->http && endpoint.port != 0) {
        log_write(EVENT_setup, NULL, "%s; trying any free port", warning.message);
        endpoint.port = 0;
        daemon->http = http_start(&endpoint, &daemon->monitor, daemon->loop, &warning);
    }
    warn_unless(daemon->http, &warning);
    if (daemon->http)
        daemon->monitor.page_url = http_url(daemon->http);
}

static void wire_monitor(struct daemon *daemon)
{
    struct monitor *monitor = &daemon->monitor;
    monitor->config = &daemon->setup.config;
    monitor->engine = daemon->engine;
    monitor->radio = daemon->radio;
    monitor->host = daemon->host;
    monitor->traffic = daemon->traffic;
    monitor->page_url = "";
    monitor->capture_path = daemon->capture_path;
    monitor->recording_path = daemon->recording_path;
}

bool daemon_assemble(struct daemon *daemon, struct error *error)
{
    const struct daemon_config *config = &daemon->setup.config;
    struct error warning;
    warn_unless(setup_complete(&daemon->setup, &warning), &warning);
    const int cause = sd_event_new(&daemon->loop);
    if (cause < 0)
        return error_set(error, "cannot make an event loop: %s", strerror(-cause));

    char wisdom[CONFIG_PATH_SIZE];
    find_wisdom(config, wisdom);
    if (wisdom[0])
        phy_load_wisdom(wisdom);
    struct geometry geometry;
    if (!geometry_init(&geometry, &config->network.cell, error) || !open_tun(daemon, error) ||
        !build_air(daemon, error) || !open_radio(daemon, &geometry, error) ||
        !build_engine(daemon, &geometry, error))
        return false;
    warn_unless(!wisdom[0] || phy_save_wisdom(wisdom, &warning), &warning);

    wire_monitor(daemon);
    open_windows(daemon);
    if (radio_is_lockstep(daemon->radio))
        thread_touch_memory();
    else
        warn_unless(thread_lock_memory(&warning), &warning);

    /* Last, so that simulated stations take only the memory that they use. */
    if (!daemon->traffic)
        return true;
    daemon->simulator =
        simulator_create(config->lab, config->lab_station, daemon->hub, daemon->traffic, error);
    return daemon->simulator;
}

void daemon_dismantle(struct daemon *daemon)
{
    http_stop(daemon->http);
    control_server_stop(daemon->control);
    sd_event_unref(daemon->loop);
    simulator_destroy(daemon->simulator);
    engine_destroy(daemon->engine);
    air_server_stop(daemon->air_server);
    radio_close(daemon->radio);
    host_destroy(daemon->host);
    tun_stop(daemon->tun);
    traffic_destroy(daemon->traffic);
    air_hub_destroy(daemon->hub);
    if (daemon->air)
        air_destroy(daemon->air);
}
