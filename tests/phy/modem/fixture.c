#include "tests/phy/modem/fixture.h"

void start(struct rig *rig, const struct rig_setup *setup)
{
    struct error error;
    if (!rig_init(rig, setup, &error))
        fail_msg("%s", error.message);
}

void follow(struct rig *rig, int64_t frame)
{
    assert_true(rig_send_preamble(rig, BASE, 0, frame));
    for (unsigned station = 1; station < RIG_STATIONS && rig->stations[station].phy; station++)
        rig_hear_preamble(rig, station, 0, frame);
}

void start_star(struct rig *rig, const struct rig_setup *setup)
{
    start(rig, setup);
    assert_true(rig_send_preamble(rig, BASE, 0, 1));
    for (unsigned station = 1; station < setup->stations; station++) {
        const int64_t next = rig_prepare_search(rig, station, 1, rig->geometry.frame_samples * 3 / 4);
        assert_true(phy_search(rig->stations[station].phy, 0, next, &(struct phy_lock){0}));
    }
    for (int64_t frame = 2; frame < FIRST_FRAME; frame++)
        follow(rig, frame);
}

void start_pair(struct rig *rig, struct cell_config cell, struct air_link_config link)
{
    const struct rig_setup setup = rig_pair(cell, link, 1);
    start_star(rig, &setup);
}

void set_snr(struct rig *rig, unsigned a, unsigned b, int64_t t, double snr_db)
{
    struct error error;
    assert_true(rig_set_snr(rig, a, b, t, snr_db, &error));
}

struct cell_config fdd_cell(unsigned bandwidth_khz, unsigned antennas)
{
    struct cell_config cell = rig_cell(bandwidth_khz, antennas);
    cell.duplex = DUPLEX_FDD;
    return cell;
}

int64_t subframe(const struct rig *rig, int64_t frame, enum direction direction, unsigned nth)
{
    const struct geometry *geometry = &rig->geometry;
    return frame * geometry->subframes + (direction == DL ? geometry->first_dl : geometry->first_ul) + nth;
}

struct signal burst_signal(const struct rig *rig, int64_t t, enum direction direction,
                           struct allocation allocation, enum modulation modulation, unsigned streams,
                           double rate)
{
    const unsigned bits = allocation_tones(&rig->geometry, t, &allocation, streams) * streams * modulation;
    return (struct signal){
        .kind = SIGNAL_BURST,
        .direction = direction,
        .allocation = allocation,
        .burst = {.format = {burst_size_within(MAX((unsigned)(bits * rate), burst_block_bits[0])), modulation,
                             (uint8_t)streams},
                  .redundancy = {.direction = direction}},
    };
}

static size_t attach(struct signal *signal, uint8_t *payload)
{
    if (signal->kind == SIGNAL_BURST) {
        signal->burst.payload = payload;
        return burst_payload_bytes(signal->burst.format.size);
    }
    signal->control.payload = payload;
    return signal->control.bytes;
}

static void fill(uint8_t *payload, size_t bytes, uint64_t seed)
{
    struct rng rng = rng_seeded(seed, 0);
    for (size_t i = 0; i < bytes; i++)
        payload[i] = (uint8_t)rng_next(&rng);
}

void send_seeded(struct rig *rig, unsigned from, int64_t t, struct signal signal, uint64_t seed)
{
    uint8_t payload[MAX_BURST_BYTES];
    fill(payload, attach(&signal, payload), seed);
    struct plan plan;
    for (unsigned part = 0; part < MAX(signal.allocation.subframes, 1); part++) {
        rig_plan(&plan, t + part, part == 0 ? &signal : NULL);
        assert_true(rig_send(rig, from, &plan));
    }
}

struct signal_result hear_seeded(struct rig *rig, unsigned to, int64_t t, struct signal signal, uint64_t seed)
{
    uint8_t heard[MAX_BURST_BYTES];
    uint8_t sent[MAX_BURST_BYTES];
    const size_t bytes = attach(&signal, heard);
    struct plan plan;
    rig_plan(&plan, t + MAX(signal.allocation.subframes, 1) - 1, &signal);
    rig_hear(rig, to, &plan);
    if (plan.signals[0].result.ok) {
        fill(sent, bytes, seed);
        assert_true(plan.signals[0].result.present);
        assert_memory_equal(heard, sent, bytes);
    }
    return plan.signals[0].result;
}

struct signal_result carry(struct rig *rig, unsigned from, unsigned to, int64_t t, struct signal signal)
{
    send_seeded(rig, from, t, signal, (uint64_t)t);
    return hear_seeded(rig, to, t, signal, (uint64_t)t);
}
