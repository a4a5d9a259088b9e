/* Checks and builds an air, its ports and its links. */
#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "radio/air/state.h"

enum { MAX_SPAN_SAMPLES = 1 << 24, CLOCK_SLACK_SAMPLES = 64 };
#define MAX_SNR_DB 200.0

struct limit {
    const char *name;
    double value, low, high;
};

static bool within(const char *owner, const struct limit *limits, size_t count, struct error *error)
{
    for (const struct limit *limit = limits; limit < limits + count; limit++) {
        if (!(limit->value >= limit->low && limit->value <= limit->high))
            return error_set(error, "virtual air: %s has %s = %g; give it a value from %g to %g", owner,
                             limit->name, limit->value, limit->low, limit->high);
    }
    return true;
}

static bool no_memory(struct error *error)
{
    return error_set(error, "virtual air: out of memory; use fewer stations or links");
}

struct air *air_create(const struct air_config *config, struct error *error)
{
    const struct limit limits[] = {
        {"rate_hz", config->rate_hz, 1e5, AIR_MAX_RATE_HZ},
        {"antennas", config->antennas, 1, MAX_ANTENNAS},
        {"carriers", config->carriers, 1, MAX_CARRIERS},
        {"frequency_hz", config->frequency_hz[0], 1, 1e12},
        {"ul_frequency_hz", config->frequency_hz[config->carriers > 1], 1, 1e12},
        {"occupied", config->occupied, 0.01, 1},
        {"max_step", (double)config->max_step, 1, MAX_SPAN_SAMPLES},
        {"max_ahead", (double)config->max_ahead, 1, MAX_SPAN_SAMPLES},
    };
    if (!within("the cell", limits, ARRAY_SIZE(limits), error))
        return NULL;
    struct air *air = calloc(1, sizeof *air);
    if (!air) {
        no_memory(error);
        return NULL;
    }
    air->config = *config;
    air->turnaround = air_lead(config->rate_hz) - AIR_FILTER_TAPS / 2;
    air->memory = (int64_t)(config->max_step + air_link_history(config->rate_hz)) + CLOCK_SLACK_SAMPLES;
    air_noise_init(&air->noise, config->seed, AIR_NOISE_RMS);
    return air;
}

static void free_port(struct air_port *port)
{
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++)
        air_emission_free(&port->emissions[carrier]);
    free((void *)port->links);
    free(port);
}

static void free_link(struct air_link *link)
{
    air_link_free(link);
    free(link);
}

void air_destroy(struct air *air)
{
    if (!air)
        return;
    /* End 0 has the lower number, so going backwards meets each link's owner last. */
    for (unsigned number = air->port_count; number-- > 0;) {
        struct air_port *port = air->ports[number];
        for (unsigned i = 0; i < port->link_count; i++) {
            if (port->links[i]->port[0] == number)
                free_link(port->links[i]);
        }
        free_port(port);
    }
    free(air->interpolator);
    free(air);
}

int air_find_port(const struct air *air, const char *name)
{
    for (unsigned number = 0; number < air->port_count; number++) {
        if (strcmp(air->ports[number]->name, name) == 0)
            return (int)number;
    }
    return -1;
}

static bool check_port(const struct air *air, const struct air_port_config *config, struct error *error)
{
    const struct limit limits[] = {
        {"ppm", config->ppm, -100, 100},
        {"dc_offset", config->dc_offset, 0, 1},
        {"iq_gain_db", config->iq_gain_db, -6, 6},
        {"iq_phase_deg", config->iq_phase_deg, -45, 45},
        {"phase_noise_deg", config->phase_noise_deg, 0, 45},
        {"clip_level", config->clip_level, 0, 100},
    };
    if (!config->name[0] || !memchr(config->name, 0, NAME_SIZE))
        return error_set(error, "virtual air: give each station a name of 1 to %d characters", NAME_SIZE - 1);
    if (air_find_port(air, config->name) >= 0)
        return error_set(error, "virtual air: two stations are named \"%s\"; rename one", config->name);
    if (air->port_count == AIR_MAX_PORTS)
        return error_set(error, "virtual air: no room for \"%s\"; use at most %d stations", config->name,
                         AIR_MAX_PORTS);
    return within(config->name, limits, ARRAY_SIZE(limits), error);
}

bool air_add_port(struct air *air, const struct air_port_config *config, struct error *error)
{
    if (!check_port(air, config, error))
        return false;
    struct air_port *port = calloc(1, sizeof *port);
    if (!port)
        return no_memory(error);
    memcpy(port->name, config->name, NAME_SIZE);
    port->clock_error = config->ppm * 1e-6;
    struct rng rng = rng_seeded(air->config.seed, air->port_count + 1);
    air_frontend_init(&port->frontend, config, air->config.rate_hz, &rng);
    for (unsigned carrier = 0; carrier < air->config.carriers; carrier++) {
        if (!air_emission_init(&port->emissions[carrier], air->config.antennas,
                               air->config.max_ahead + (size_t)air->memory, error)) {
            free_port(port);
            return false;
        }
    }
    air->ports[air->port_count++] = port;
    return true;
}

static struct air_link *find_link(const struct air *air, int a, int b)
{
    if (a < 0 || b < 0)
        return NULL;
    const struct air_port *port = air->ports[MAX(a, b)];
    for (unsigned i = 0; i < port->link_count; i++) {
        if ((int)port->links[i]->port[0] == MIN(a, b) && a != b)
            return port->links[i];
    }
    return NULL;
}

static bool check_link(const struct air *air, const struct air_link_config *config, int a, int b,
                       struct error *error)
{
    const struct limit limits[] = {
        {"snr_db", config->snr_db, -MAX_SNR_DB, MAX_SNR_DB},
        {"channel", config->channel, AIR_AWGN, AIR_VEH_A},
        {"speed_kmh", config->speed_kmh, 0, 1000},
        {"distance_m", config->distance_m, 0, AIR_MAX_DISTANCE_M},
        {"cfo_hz", config->cfo_hz, -0.25 * air->config.rate_hz, 0.25 * air->config.rate_hz},
    };
    if (a < 0 || b < 0)
        return error_set(error,
                         "virtual air: a link names \"%s\", which is no station; add it or fix the name",
                         a < 0 ? config->a : config->b);
    if (a == b)
        return error_set(error, "virtual air: \"%s\" is linked to itself; name two stations", config->a);
    if (find_link(air, a, b))
        return error_set(error, "virtual air: \"%s\" and \"%s\" are linked twice; one link serves both ways",
                         config->a, config->b);
    struct error owner;
    error_set(&owner, "the link from %s to %s", config->a, config->b);
    return within(owner.message, limits, ARRAY_SIZE(limits), error);
}

static bool make_room_for_link(struct air_port *port)
{
    void *links = realloc((void *)port->links, (port->link_count + 1) * sizeof(struct air_link *));
    if (links)
        port->links = links;
    return links;
}

static bool provide_interpolator(struct air *air, struct air_link *link)
{
    if (link->filtered && !air->interpolator)
        air->interpolator = air_interpolator_create();
    link->interpolator = air->interpolator;
    return !link->filtered || link->interpolator;
}

bool air_add_link(struct air *air, const struct air_link_config *config, struct error *error)
{
    const int a = air_find_port(air, config->a);
    const int b = air_find_port(air, config->b);
    if (!check_link(air, config, a, b, error))
        return false;
    struct air_link *link = malloc(sizeof *link);
    if (!link)
        return no_memory(error);
    struct air_port *low = air->ports[MIN(a, b)];
    struct air_port *high = air->ports[MAX(a, b)];
    *link = (struct air_link){
        .air = &air->config,
        .port = {(unsigned)MIN(a, b), (unsigned)MAX(a, b)},
        .clock_error = {low->clock_error, high->clock_error},
    };
    struct air_link_config from_low = *config;
    from_low.cfo_hz = a < b ? config->cfo_hz : -config->cfo_hz;
    if (!air_link_init(link, &from_low) || !provide_interpolator(air, link) || !make_room_for_link(low) ||
        !make_room_for_link(high)) {
        free_link(link);
        return no_memory(error);
    }
    low->links[low->link_count++] = link;
    high->links[high->link_count++] = link;
    return true;
}

bool air_set_snr(struct air *air, const char *a, const char *b, int64_t air_time, double snr_db,
                 struct error *error)
{
    struct air_link *link = find_link(air, air_find_port(air, a), air_find_port(air, b));
    if (!link)
        return error_set(error, "virtual air: \"%s\" and \"%s\" have no link whose SNR could change; add one",
                         a, b);
    const struct limit limits[] = {
        {"snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB},
        {"time", (double)air_time, 0, 0x1p62},
    };
    if (!within("a change of SNR", limits, ARRAY_SIZE(limits), error))
        return false;
    return air_link_set_snr(link, air_time, snr_db) || no_memory(error);
}
