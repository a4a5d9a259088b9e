/* How often cell search and ACK tiles are right. */
#include <stdlib.h>

#include "base/rng.h"
#include "base/util.h"
#include "bench/modem/figures.h"
#include "phy/dsp/dsp.h"

#define MOST_CFO_HZ 60e3
#define CFO_TOLERANCE_HZ 1500.0

enum { BASE, MOBILE, RIVAL };
/* Trials lie far enough apart for a pedestrian's fading to differ. */
enum { FRAMES_APART = 20, JOIN_FRAMES = 30, ACK_PRU = 5 };

/* The preamble, and 16QAM on all that is left of the first two subframes. */
static void send_loaded_frame(struct rig *rig, unsigned station, unsigned cell, int64_t frame,
                              struct rng *rng)
{
    uint8_t payload[MAX_BLOCK_BITS / 8];
    for (size_t i = 0; i < sizeof payload; i++)
        payload[i] = (uint8_t)rng_next(rng);
    struct plan plan;
    for (unsigned i = 0; i < 2; i++) {
        const struct signal burst = {
            .kind = SIGNAL_BURST,
            .cell = (uint8_t)cell,
            .allocation = {.prus = (uint8_t)rig->geometry.prus, .subframes = 1, .skip_first = i == 0},
            .burst = {.payload = payload, .format = {burst_size_within(MAX_BLOCK_BITS), QAM16, 1}},
        };
        rig_plan(&plan, rig_preamble_t(rig, frame) + i, &burst);
        if (i == 0)
            plan.signals[plan.count++] = (struct signal){.kind = SIGNAL_PREAMBLE, .cell = (uint8_t)cell};
        rig_send(rig, station, &plan);
    }
}

/* A link's own offset is fixed, so each trial's is put on afterwards. */
static void shift_rings(struct rig *rig, double cfo_hz)
{
    const struct rig_station *mobile = &rig->stations[MOBILE];
    const size_t count = rig->geometry.frame_samples + 6 * rig->geometry.symbol_samples;
    for (unsigned antenna = 0; antenna < rig->geometry.antennas; antenna++) {
        cf32 *samples =
            sample_ring_at(&mobile->rings[0][antenna], phy_search_needs(mobile->phy) - (int64_t)count);
        dsp_for(cpu_level())
            ->rotate(samples, samples, count, (struct dsp_ramp){0, cfo_hz / rig->geometry.rate_hz, 1});
    }
}

static void try_search(struct rig *rig, bool named, int64_t frame, struct rng *rng,
                       struct search_counts *counts)
{
    const struct geometry *geometry = &rig->geometry;
    const unsigned cell = rng_below(rng, MAX_CELLS);
    const double cfo_hz = MOST_CFO_HZ * (2 * rng_uniform(rng) - 1);
    send_loaded_frame(rig, BASE, cell, frame, rng);
    if (named)
        send_loaded_frame(rig, RIVAL, (cell + 1 + rng_below(rng, MAX_CELLS - 1)) % MAX_CELLS, frame, rng);
    const int64_t next = rig_prepare_search(rig, MOBILE, frame, rng_below(rng, geometry->frame_samples));
    shift_rings(rig, cfo_hz);
    struct phy *phy = rig->stations[MOBILE].phy;
    struct phy_lock lock;
    if (!phy_search(phy, named ? (int)cell : ANY_CELL, next, &lock))
        return;
    const int64_t t = rig_preamble_t(rig, next);
    const int64_t late = phy_receive_needs(phy, t) - phy_receive_needs(rig->stations[BASE].phy, t);
    const int64_t off = llabs((late + geometry->frame_samples * INT64_C(3) / 2) % geometry->frame_samples -
                              geometry->frame_samples / 2);
    const bool right =
        lock.cell == cell && off < geometry->cp_samples / 2 && fabs(lock.cfo_hz - cfo_hz) < CFO_TOLERANCE_HZ;
    counts->found += right;
    counts->wrong += !right;
}

bool measure_search(const struct search_case *c, unsigned trials, uint64_t seed, struct search_counts *counts,
                    struct error *error)
{
    const struct air_link_config link = {.snr_db = c->snr_db, .channel = c->channel, .speed_kmh = 3};
    struct rig_setup setup = rig_pair(rig_cell(c->bandwidth_khz, c->antennas), link, seed);
    if (c->rival_db > 0) {
        setup.roles[setup.stations++] = ROLE_BASE;
        setup.links[setup.link_count] = (struct rig_link){RIVAL, MOBILE, link};
        setup.links[setup.link_count].config.snr_db += c->rival_db;
        setup.links[setup.link_count++].config.distance_m = 500;
    }
    struct rig rig;
    if (!rig_init(&rig, &setup, error))
        return false;
    struct rng rng = rng_seeded(seed, 1);
    *counts = (struct search_counts){0, 0};
    for (int64_t trial = 1; trial <= trials; trial++)
        try_search(&rig, c->rival_db > 0, trial * FRAMES_APART, &rng, counts);
    rig_free(&rig);
    return true;
}

struct tile_counts {
    unsigned sent, missed, silent, false_alarms, naks, naks_as_ack;
};

/* Every other channel is used, by turns. */
static void try_tiles(struct rig *rig, const struct tile_case *c, int64_t t, struct rng *rng,
                      struct tile_counts *counts)
{
    struct plan heard;
    struct plan sent;
    rig_plan(&heard, t, NULL);
    rig_plan(&sent, t, NULL);
    for (unsigned channel = 0; channel < ACK_REGION_CHANNELS; channel++) {
        struct signal signal = {
            .kind = SIGNAL_TILES, .direction = UL, .allocation = {ACK_PRU, ACK_REGION_PRUS, 1}};
        signal.tiles = (struct tile_signal){.channel = (uint8_t)channel, .allowed = c->allowed};
        do
            signal.tiles.value = (uint8_t)rng_below(rng, 8);
        while (!(c->allowed >> signal.tiles.value & 1));
        signal.note = (channel + t) % 2;
        heard.signals[heard.count++] = signal;
        if (signal.note)
            sent.signals[sent.count++] = signal;
    }
    for (unsigned sender = 1; sender <= c->senders; sender++) {
        for (unsigned i = 0; c->dither && i < sent.count; i++)
            sent.signals[i].tiles.dither = sender * ACK_REGION_CHANNELS + i;
        rig_send(rig, sender, &sent);
    }
    rig_hear(rig, BASE, &heard);
    for (const struct signal *s = heard.signals; s < heard.signals + heard.count; s++) {
        counts->sent += s->note;
        counts->missed += s->note && (!s->result.present || s->result.value != s->tiles.value);
        counts->silent += !s->note;
        counts->false_alarms += !s->note && s->result.present;
        counts->naks += s->note && s->tiles.value != 0;
        counts->naks_as_ack += s->note && s->tiles.value != 0 && s->result.present && s->result.value == 0;
    }
}

static bool join_all(struct rig *rig, unsigned senders, struct error *error)
{
    rig_send_preamble(rig, BASE, 0, 1);
    for (unsigned sender = 1; sender <= senders; sender++) {
        const int64_t next = rig_prepare_search(rig, sender, 1, rig->geometry.frame_samples / 2);
        if (!phy_search(rig->stations[sender].phy, 0, next, &(struct phy_lock){0}))
            return error_set(error, "a sender did not find the cell: raise --snr");
    }
    return true;
}

bool measure_tiles(const struct tile_case *c, unsigned frames, uint64_t seed, struct tile_rates *rates,
                   struct error *error)
{
    struct rig_setup setup = {.cell = rig_cell(10000, 1), .seed = seed, .stations = c->senders + 1};
    for (unsigned sender = 1; sender <= c->senders; sender++) {
        /* Each has an oscillator of its own, so their phases are anything. */
        setup.roles[sender] = ROLE_RELAY;
        setup.links[setup.link_count++] =
            (struct rig_link){BASE, sender, {.snr_db = c->snr_db, .cfo_hz = 1234.567 * sqrt(sender)}};
    }
    struct rig rig;
    if (!rig_init(&rig, &setup, error))
        return false;
    const bool joined = join_all(&rig, c->senders, error);
    struct rng rng = rng_seeded(seed, 1);
    struct tile_counts counts = {0};
    for (int64_t frame = 2; joined && frame < JOIN_FRAMES + frames; frame++) {
        rig_send_preamble(&rig, BASE, 0, frame);
        for (unsigned sender = 1; sender <= c->senders; sender++)
            rig_hear_preamble(&rig, sender, 0, frame);
        for (unsigned i = rig.geometry.first_ul; frame >= JOIN_FRAMES && i < rig.geometry.subframes; i++)
            try_tiles(&rig, c, frame * rig.geometry.subframes + i, &rng, &counts);
    }
    *rates = (struct tile_rates){(double)counts.missed / MAX(counts.sent, 1),
                                 (double)counts.false_alarms / MAX(counts.silent, 1),
                                 (double)counts.naks_as_ack / MAX(counts.naks, 1)};
    rig_free(&rig);
    return joined;
}
