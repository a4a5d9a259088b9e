#include "daemon/config/network.h"

#include <math.h>
#include <string.h>

#include "mac/timing/timing.h"

#define DUPLEX_SPACING_HZ 120e6

enum { TABLE_TPROC = 2 };

static void derive_defaults(struct form *form)
{
    struct network_config *network = form->values;
    struct cell_config *cell = &network->cell;
    if (cell->duplex == DUPLEX_FDD) {
        cell->dl_subframes = cell->ul_subframes = 0;
        if (!form_given(form, "cell.ul_frequency"))
            cell->ul_frequency_hz = cell->frequency_hz +
                                    (cell->frequency_hz > 2 * DUPLEX_SPACING_HZ ? -1 : 1) * DUPLEX_SPACING_HZ;
    } else {
        cell->ul_frequency_hz = 0;
        if (!form_given(form, "cell.ratio")) {
            cell->dl_subframes = cell->bandwidth_khz == 7000 || cell->bandwidth_khz == 8750 ? 4 : 5;
            cell->ul_subframes = cell->bandwidth_khz == 7000 ? 2 : 3;
        }
    }
    if (network->harq.timing == TIMING_TABLE && !form_given(form, "harq.tproc"))
        network->harq.tproc = TABLE_TPROC;
}

static void check_carriers(struct form *form)
{
    const struct cell_config *cell = &((const struct network_config *)form->values)->cell;
    const double apart_mhz = fabs(cell->frequency_hz - cell->ul_frequency_hz) / 1e6;
    if (cell->duplex == DUPLEX_FDD && form_usable(form, "cell.frequency") &&
        form_usable(form, "cell.ul_frequency") && apart_mhz < cell->bandwidth_khz / 1e3)
        form_blame(form, "cell.ul_frequency",
                   "lies %g MHz from cell.frequency, so the carriers overlap; put them at least %g MHz apart",
                   apart_mhz, cell->bandwidth_khz / 1e3);
}

/* Adds the settings one at a time, so that a refusal falls on the one that caused it. */
static bool check_frame(struct form *form, struct geometry *geometry)
{
    const struct cell_config *cell = &((const struct network_config *)form->values)->cell;
    if (!form_usable(form, "cell.bandwidth") || !form_usable(form, "cell.duplex") ||
        !form_usable(form, "cell.ratio"))
        return false;
    struct cell_config steps[] = {*cell, *cell, *cell};
    static const char *const names[] = {"cell.ratio", "cell.legacy_subframes", "cell.legacy_ul_percent"};
    steps[0].legacy_subframes = 0;
    steps[1].legacy_ul_percent = 0;
    for (size_t i = 0; i < 3; i++) {
        struct error error;
        if (!geometry_init(geometry, &steps[i], &error)) {
            form_blame(form, names[i], "%s", error.message);
            return false;
        }
    }
    return true;
}

static bool build_timing(struct timing *timing, const struct geometry *geometry,
                         const struct harq_config *harq, struct error *error)
{
    const struct timing_zone whole = timing_whole_frame(geometry);
    return timing_build(timing, geometry, harq, &whole, error);
}

bool network_complete(struct form *network, struct geometry *geometry)
{
    struct harq_config *harq = &((struct network_config *)network->values)->harq;
    derive_defaults(network);
    check_carriers(network);
    if (!check_frame(network, geometry) || !form_usable(network, "harq.tproc"))
        return false;
    struct timing timing;
    struct error error;
    if (!build_timing(&timing, geometry, harq, &error)) {
        form_blame(network, "harq.timing", "%s", error.message);
        return false;
    }
    harq->amap_period = timing.amap_period;
    return true;
}

bool network_check_relays(const struct network_config *network, struct zone_needs needs, struct error *error)
{
    struct network_config automatic = *network;
    automatic.relay.dl_access_subframes = automatic.relay.ul_access_subframes = 0;
    return zones_fit(&automatic, needs, error);
}

void network_check_zones(struct form *network, struct zone_needs needs)
{
    const struct network_config *config = network->values;
    struct network_config dl_only = *config;
    struct error error;
    dl_only.relay.ul_access_subframes = 0;
    if (!network_check_relays(config, needs, &error))
        return;
    if (!zones_fit(&dl_only, needs, &error))
        form_blame(network, "relay.dl_access_subframes", "%s", error.message);
    else if (!zones_fit(config, needs, &error))
        form_blame(network, "relay.ul_access_subframes", "%s", error.message);
}

const char *network_check_station(const struct network_config *network, const struct geometry *geometry,
                                  struct station_config *station, struct error *error)
{
    if (station->tproc <= network->harq.tproc)
        station->tproc = 0;
    if (station->role != ROLE_MOBILE && (station->tproc || station->power_saving)) {
        error_set(error, "is for mobiles only; remove it");
        return station->tproc ? "tproc" : "power_saving";
    }
    struct harq_config own = network->harq;
    struct timing timing;
    own.tproc = station->tproc;
    return station->tproc && !build_timing(&timing, geometry, &own, error) ? "tproc" : NULL;
}

void network_check_group(struct form *group)
{
    const struct config_names *members = &((const struct config_group *)group->values)->members;
    if (members->count == 0 && form_usable(group, "members"))
        form_blame(group, "members", "is empty; name 1 to %d relays", MAX_GROUP_MEMBERS);
    for (unsigned i = 0; i < members->count; i++)
        for (unsigned j = 0; j < i; j++)
            if (strcasecmp(members->items[i], members->items[j]) == 0)
                form_blame(group, "members", "names \"%s\" twice; remove one", members->items[i]);
}
