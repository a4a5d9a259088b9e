#include "bench/modem/rig.h"

#include <stdio.h>

#include "base/util.h"

struct cell_config rig_cell(unsigned bandwidth_khz, unsigned antennas)
{
    const unsigned subframes = bandwidth_khz == 7000 ? 6 : bandwidth_khz == 8750 ? 7 : 8;
    return (struct cell_config){
        .frequency_hz = 2.6e9,
        .ul_frequency_hz = 2.48e9,
        .bandwidth_khz = bandwidth_khz,
        .duplex = DUPLEX_TDD,
        .dl_subframes = subframes / 2 + 1,
        .ul_subframes = subframes - subframes / 2 - 1,
        .antennas = antennas,
    };
}

struct rig_setup rig_pair(struct cell_config cell, struct air_link_config link, uint64_t seed)
{
    return (struct rig_setup){
        .cell = cell,
        .seed = seed,
        .stations = 2,
        .roles = {ROLE_BASE, ROLE_MOBILE},
        .link_count = 1,
        .links = {{0, 1, link}},
    };
}

static void name_station(char name[NAME_SIZE], unsigned station)
{
    snprintf(name, NAME_SIZE, "s%u", station);
}

static bool add_station(struct rig *rig, const struct rig_setup *setup, unsigned index, struct error *error)
{
    struct rig_station *station = &rig->stations[index];
    struct phy_config config = {
        rig->geometry, setup->roles[index], {NULL}, RIG_SOFT_BUFFERS, setup->executor};
    for (unsigned carrier = 0; carrier <= geometry_carrier(&rig->geometry, UL); carrier++) {
        config.rings[carrier] = station->rings[carrier];
        for (unsigned antenna = 0; antenna < rig->geometry.antennas; antenna++)
            if (!sample_ring_init(&station->rings[carrier][antenna],
                                  PHY_RING_FRAMES * rig->geometry.frame_samples, error))
                return false;
    }
    station->phy = phy_create(&config, error);
    struct air_port_config port = setup->ports[index];
    name_station(port.name, index);
    return station->phy && air_add_port(rig->air, &port, error);
}

bool rig_init(struct rig *rig, const struct rig_setup *setup, struct error *error)
{
    *rig = (struct rig){0};
    const struct geometry *geometry = &rig->geometry;
    if (!geometry_init(&rig->geometry, &setup->cell, error))
        return false;
    const struct air_config config = {
        .rate_hz = geometry->rate_hz,
        .antennas = geometry->antennas,
        .carriers = geometry_carrier(geometry, UL) + 1,
        .frequency_hz = {setup->cell.frequency_hz, setup->cell.ul_frequency_hz},
        .occupied = (double)(geometry->prus * PRU_SUBCARRIERS) / geometry->fft_size,
        .seed = setup->seed,
        .max_step = 3 * geometry->frame_samples,
        .max_ahead = geometry->frame_samples,
    };
    rig->air = air_create(&config, error);
    bool ok = rig->air;
    for (unsigned i = 0; ok && i < setup->stations; i++)
        ok = add_station(rig, setup, i, error);
    for (unsigned i = 0; ok && i < setup->link_count; i++) {
        struct air_link_config link = setup->links[i].config;
        name_station(link.a, setup->links[i].a);
        name_station(link.b, setup->links[i].b);
        ok = air_add_link(rig->air, &link, error);
    }
    if (!ok)
        rig_free(rig);
    return ok;
}

void rig_free(struct rig *rig)
{
    for (struct rig_station *station = rig->stations; station < rig->stations + RIG_STATIONS; station++) {
        phy_destroy(station->phy);
        for (unsigned i = 0; i < MAX_CARRIERS * MAX_ANTENNAS; i++)
            sample_ring_free(&station->rings[i / MAX_ANTENNAS][i % MAX_ANTENNAS]);
    }
    if (rig->air)
        air_destroy(rig->air);
    *rig = (struct rig){0};
}

bool rig_set_snr(struct rig *rig, unsigned a, unsigned b, int64_t t, double snr_db, struct error *error)
{
    char names[2][NAME_SIZE];
    name_station(names[0], a);
    name_station(names[1], b);
    const int64_t time = geometry_start(&rig->geometry, t) - rig->geometry.cp_samples;
    return air_set_snr(rig->air, names[0], names[1], MAX(time, 0), snr_db, error);
}

bool rig_send(struct rig *rig, unsigned station, const struct plan *plan)
{
    struct tx_span *spans = rig->stations[station].spans;
    phy_transmit(rig->stations[station].phy, plan, spans);
    bool written = true;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++) {
        if (spans[carrier].count == 0)
            continue;
        /* The air takes a span only near the time that its port has read up to. */
        air_read(rig->air, station, spans[carrier].time, 0, &(struct rx_buffers){0});
        written &= air_write(rig->air, station, carrier, &spans[carrier]) == AIR_WRITTEN;
    }
    return written;
}

void rig_fill(struct rig *rig, unsigned station, unsigned carrier, int64_t end, size_t count)
{
    const int64_t start = MAX(end - (int64_t)count, 0);
    struct rx_buffers buffers = {0};
    for (unsigned antenna = 0; antenna < rig->geometry.antennas; antenna++)
        buffers.samples[carrier][antenna] =
            sample_ring_at(&rig->stations[station].rings[carrier][antenna], start);
    air_read(rig->air, station, start, (size_t)(end - start), &buffers);
}

void rig_hear(struct rig *rig, unsigned station, struct plan *plan)
{
    const struct geometry *geometry = &rig->geometry;
    struct phy *phy = rig->stations[station].phy;
    unsigned subframes[MAX_CARRIERS] = {0, 0};
    for (const struct signal *signal = plan->signals; signal < plan->signals + plan->count; signal++) {
        unsigned *most = &subframes[geometry_carrier(geometry, signal->direction)];
        *most = CLAMP(signal->allocation.subframes, MAX(*most, 1), MAX_SUBFRAMES);
    }
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++)
        if (subframes[carrier] > 0)
            rig_fill(rig, station, carrier, phy_receive_needs(phy, plan->t),
                     (subframes[carrier] * MAX_SUBFRAME_SYMBOLS + 1) * geometry->symbol_samples);
    phy_receive(phy, plan, 0);
}

struct signal *rig_plan(struct plan *plan, int64_t t, const struct signal *signal)
{
    plan->t = t;
    plan->count = signal != NULL;
    plan->ranging_hits = 0;
    if (signal)
        plan->signals[0] = *signal;
    return plan->signals;
}

int64_t rig_preamble_t(const struct rig *rig, int64_t frame)
{
    return frame * rig->geometry.subframes + rig->geometry.first_dl;
}

bool rig_send_preamble(struct rig *rig, unsigned station, unsigned cell, int64_t frame)
{
    struct plan plan;
    rig_plan(&plan, rig_preamble_t(rig, frame),
             &(struct signal){.kind = SIGNAL_PREAMBLE, .cell = (uint8_t)cell});
    return rig_send(rig, station, &plan);
}

struct signal_result rig_hear_preamble(struct rig *rig, unsigned station, unsigned cell, int64_t frame)
{
    struct plan plan;
    rig_plan(&plan, rig_preamble_t(rig, frame),
             &(struct signal){.kind = SIGNAL_PREAMBLE, .cell = (uint8_t)cell});
    rig_hear(rig, station, &plan);
    return plan.signals[0].result;
}

int64_t rig_prepare_search(struct rig *rig, unsigned station, int64_t frame, unsigned lead)
{
    const struct geometry *geometry = &rig->geometry;
    struct phy *phy = rig->stations[station].phy;
    const int64_t preamble = geometry_start(geometry, rig_preamble_t(rig, frame));
    phy_reset(phy, air_port_time(rig->air, station, preamble) - lead);
    const int64_t needs = phy_search_needs(phy);
    rig_fill(rig, station, 0, needs, geometry->frame_samples + 6 * geometry->symbol_samples);
    return DIV_CEIL(air_time_at_port(rig->air, station, needs), geometry->frame_samples);
}

bool rig_join(struct rig *rig, unsigned station, unsigned parent, unsigned cell, unsigned frames)
{
    struct phy_lock lock;
    if (!rig_send_preamble(rig, parent, cell, 1))
        return false;
    const int64_t next = rig_prepare_search(rig, station, 1, rig->geometry.frame_samples * 3 / 4);
    bool ok = phy_search(rig->stations[station].phy, (int)cell, next, &lock);
    for (int64_t frame = 2; ok && frame < 2 + frames; frame++) {
        ok = rig_send_preamble(rig, parent, cell, frame);
        rig_hear_preamble(rig, station, cell, frame);
    }
    return ok;
}
