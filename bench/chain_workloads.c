/* The whole modem on one core: a subframe of 20 MHz, filled with one stream of 64QAM at rate 5/6. */
#include <stdlib.h>
#include <string.h>

#include "base/rng.h"
#include "bench/workload.h"
#include "phy/phy.h"

struct chain {
    struct geometry geometry;
    struct sample_ring ring;
    struct phy *phy;
    struct plan plan;
    size_t bytes;
    int64_t lap_subframes; /* the fewest whole frames that go evenly round the ring */
    uint8_t sent[MAX_BURST_BYTES], received[MAX_BURST_BYTES];
};

static void destroy(void *state)
{
    struct chain *chain = state;
    phy_destroy(chain->phy);
    sample_ring_free(&chain->ring);
    free(chain);
}

static void plan_burst(struct chain *chain, enum direction direction)
{
    const struct geometry *geometry = &chain->geometry;
    const struct allocation allocation = {.prus = (uint8_t)geometry->prus, .subframes = 1};
    chain->plan.t = direction == DL ? geometry->first_dl + 1 : geometry->first_ul;
    const unsigned tones = allocation_tones(geometry, chain->plan.t, &allocation, 1);
    const struct burst_size size = burst_size_within(tones * QAM64 * 5 / 6);
    chain->plan.count = 1;
    chain->plan.signals[0] = (struct signal){
        .kind = SIGNAL_BURST,
        .direction = direction,
        .allocation = allocation,
        .burst = {.payload = chain->sent,
                  .format = {size, QAM64, 1},
                  .redundancy = {.direction = direction, .incremental = true, .rearrange = true}},
    };
    chain->bytes = burst_payload_bytes(size);
    struct rng rng = rng_seeded(1, 0);
    for (size_t i = 0; i < chain->bytes; i++)
        chain->sent[i] = (uint8_t)rng_next(&rng);
}

static bool open_modem(struct chain *chain, struct error *error)
{
    const struct cell_config cell = {
        .frequency_hz = 2.595e9, .bandwidth_khz = 20000, .dl_subframes = 5, .ul_subframes = 3, .antennas = 1};
    if (!geometry_init(&chain->geometry, &cell, error) ||
        !sample_ring_init(&chain->ring, PHY_RING_FRAMES * chain->geometry.frame_samples, error))
        return false;
    const struct phy_config config = {
        .geometry = chain->geometry, .role = ROLE_BASE, .rings = {&chain->ring}, .soft_buffers = 1};
    /* There is no wisdom to read, but this has FFTW time its algorithms, as it does in mrbsd. */
    phy_load_wisdom("");
    chain->phy = phy_create(&config, error);
    return chain->phy != NULL;
}

/* `direction` is the base station's: it sends the DL, and receives a UL subframe that it has made itself. */
static void *create(unsigned direction, double *bits, struct error *error)
{
    struct chain *chain = workload_memory(sizeof *chain, error);
    if (!chain)
        return NULL;
    if (!open_modem(chain, error)) {
        destroy(chain);
        return NULL;
    }
    plan_burst(chain, direction);
    *bits = 8.0 * (double)chain->bytes;
    if (direction == UL) {
        struct tx_span spans[MAX_CARRIERS];
        phy_transmit(chain->phy, &chain->plan, spans);
        memcpy(sample_ring_at(&chain->ring, spans[0].time), spans[0].samples[0],
               spans[0].count * sizeof(cf32));
        chain->plan.signals[0].burst.payload = chain->received;
        const size_t lap_frames = chain->ring.capacity >> __builtin_ctz(chain->geometry.frame_samples);
        chain->lap_subframes = (int64_t)lap_frames * chain->geometry.subframes;
    }
    return chain;
}

static bool run_transmit(void *state)
{
    struct chain *chain = state;
    struct tx_span spans[MAX_CARRIERS];
    chain->plan.t += chain->geometry.subframes;
    phy_transmit(chain->phy, &chain->plan, spans);
    return spans[0].count >= 6 * chain->geometry.symbol_samples;
}

static bool run_receive(void *state)
{
    struct chain *chain = state;
    /* A later subframe, so that nothing can be reused, which lies on the same samples of the ring. */
    chain->plan.t += chain->lap_subframes;
    memset(chain->received, 0, chain->bytes);
    phy_receive(chain->phy, &chain->plan, 0);
    return chain->plan.signals[0].result.ok && memcmp(chain->sent, chain->received, chain->bytes) == 0;
}

const struct workload rx_chain_workload = {
    "rx_chain_mbps", "samples to checked payload, 20 MHz, 64QAM 5/6, no noise", UL, create, run_receive,
    destroy};
const struct workload tx_chain_workload = {
    "tx_chain_mbps", "payload to samples, the same", DL, create, run_transmit, destroy};
