/* A modem's life and its timing. receive.c and transmit.c do its work. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/util.h"
#include "phy/ofdm/sequences.h"
#include "phy/signals/ranging.h"
#include "phy/state.h"

#define LOWEST_POWER_DB (-100.0F)

/* Zeroed. A lab has hundreds of stations, and each should get only the pages that it touches. */
static void *map_memory(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, bytes, MADV_NOHUGEPAGE);
    return memory;
}

static bool create_buffers(struct phy *phy, unsigned soft_buffers)
{
    phy->workers = map_memory(phy->executor.workers * sizeof *phy->workers);
    phy->kept = calloc(soft_buffers + 1, sizeof *phy->kept);
    if (!phy->workers || !phy->kept)
        return false;
    for (struct worker *worker = phy->workers; worker < phy->workers + phy->executor.workers; worker++) {
        worker->bench.codec = codec_create();
        worker->spare = soft_buffer_create(MAX_BURST_BLOCKS);
        if (!worker->bench.codec || !worker->spare)
            return false;
    }
    for (; phy->kept_count < soft_buffers; phy->kept_count++) {
        phy->kept[phy->kept_count].buffer = soft_buffer_create(MAX_BURST_BLOCKS);
        if (!phy->kept[phy->kept_count].buffer)
            return false;
    }
    return true;
}

static bool check_rings(const struct phy_config *config, struct error *error)
{
    const size_t least = (size_t)phy_ring_frames(config->role) * config->geometry.frame_samples;
    for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++)
        for (unsigned antenna = 0; config->rings[carrier] && antenna < config->geometry.antennas; antenna++)
            if (config->rings[carrier][antenna].capacity < least)
                return error_set(error, "a ring of %zu samples is too short for the modem: give it %zu",
                                 config->rings[carrier][antenna].capacity, least);
    return true;
}

struct phy *phy_create(const struct phy_config *config, struct error *error)
{
    if (!check_rings(config, error))
        return NULL;
    sequences_init();
    basis_init();
    ranging_init();
    struct phy *phy = map_memory(sizeof *phy);
    if (phy) {
        phy->role = config->role;
        phy->samples = &phy->own_samples;
        phy->executor = config->executor;
        phy->executor.workers = config->executor.run ? MAX(config->executor.workers, 1) : 1;
        phy->max_iterations = CODEC_MAX_ITERATIONS;
        for (unsigned carrier = 0; carrier < MAX_CARRIERS; carrier++)
            phy->receiver.inputs[carrier].rings = config->rings[carrier];
    }
    if (!phy || !ofdm_init(&phy->ofdm, &config->geometry) || !create_buffers(phy, config->soft_buffers)) {
        phy_destroy(phy);
        error_set(error, "no memory for a modem with %u soft buffers: free some, or serve fewer stations",
                  config->soft_buffers);
        return NULL;
    }
    reference_init(&phy->receiver.reference, &phy->ofdm);
    phy_reset(phy, 0);
    return phy;
}

void phy_destroy(struct phy *phy)
{
    if (!phy)
        return;
    for (unsigned i = 0; i < phy->kept_count; i++)
        soft_buffer_destroy(phy->kept[i].buffer);
    free(phy->kept);
    if (phy->workers) {
        for (unsigned i = 0; i < phy->executor.workers; i++) {
            codec_destroy(phy->workers[i].bench.codec);
            soft_buffer_destroy(phy->workers[i].spare);
        }
        munmap(phy->workers, phy->executor.workers * sizeof *phy->workers);
    }
    ofdm_free(&phy->ofdm);
    munmap(phy, sizeof *phy);
}

static void touch_pages(void *memory, size_t bytes)
{
    volatile char *pages = memory;
    for (size_t i = 0, page = (size_t)sysconf(_SC_PAGESIZE); i < bytes; i += page) {
        const char value = pages[i];
        pages[i] = value;
    }
}

void phy_prefault(struct phy *phy)
{
    touch_pages(phy, sizeof *phy);
    touch_pages(phy->workers, phy->executor.workers * sizeof *phy->workers);
    for (unsigned i = 0; i < phy->executor.workers; i++)
        soft_buffer_prefault(phy->workers[i].spare);
    for (unsigned i = 0; i < phy->kept_count; i++)
        soft_buffer_prefault(phy->kept[i].buffer);
}

void phy_run(const struct phy *phy, void (*task)(void *context, unsigned index, unsigned worker),
             void *context, unsigned count)
{
    if (phy->executor.workers > 1 && count > 1) {
        phy->executor.run(phy->executor.pool, task, context, count);
        return;
    }
    for (unsigned index = 0; index < count; index++)
        task(context, index, 0);
}

void phy_reset(struct phy *phy, int64_t origin)
{
    phy->timed = phy->role == ROLE_BASE;
    phy->search_from = origin;
    tracker_start(&phy->tracker, 0, origin, 0);
    phy->asked = phy->uplink = phy->old_uplink = (struct uplink){.gain = 1};
    phy->uplink_frame = phy->sent_frame = INT64_MIN;
    phy_reset_receiver(phy);
    phy_reset_transmitter(phy);
}

int64_t phy_search_needs(const struct phy *phy)
{
    return phy->search_from + search_reach(&phy->ofdm.geometry);
}

bool phy_search(struct phy *phy, int cell, int64_t frame, struct phy_lock *lock)
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    struct receiver *receiver = &phy->receiver;
    const int64_t searched = phy_search_needs(phy);
    const int64_t from = phy->search_from;
    phy->search_from += geometry->frame_samples;
    struct found_cell found;
    if (!receiver->inputs[0].rings || cell < ANY_CELL || cell >= MAX_CELLS ||
        !search_frame(&receiver->search, &receiver->reference, &phy->ofdm, &receiver->inputs[0], from, cell,
                      &found))
        return false;

    const int64_t offset = geometry->start[geometry->first_dl];
    const int64_t frames =
        DIV_CEIL(searched - (found.placement.start - offset), (int64_t)geometry->frame_samples);
    const int64_t position = (frame - frames) * geometry->frame_samples + offset;
    tracker_start(&phy->tracker, position, found.placement.start, found.placement.cfo);
    tracker_update(&phy->tracker, geometry, position, &found.measurement.error);
    phy->timed = true;
    phy_reset_receiver(phy);
    *lock = (struct phy_lock){(uint8_t)found.cell, found.measurement.result.snr_db, phy_cfo_hz(phy)};
    return true;
}

void phy_set_uplink(struct phy *phy, int advance_samples, float power_db)
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    phy->asked.advance_samples =
        CLAMP(advance_samples, -(int)geometry->cp_samples / 2, (int)geometry->symbol_samples);
    phy->asked.gain = sqrtf(db_to_power(fminf(fmaxf(power_db, LOWEST_POWER_DB), 0)));
}

void phy_keep_parent_time(struct phy *phy, bool keep)
{
    phy->asked.parent_time = keep;
}

void phy_set_max_iterations(struct phy *phy, unsigned iterations)
{
    phy->max_iterations = CLAMP(iterations, 1, CODEC_MAX_ITERATIONS);
}

double phy_cfo_hz(const struct phy *phy)
{
    return phy->tracker.cfo * phy->ofdm.geometry.rate_hz;
}

void phy_watch(struct phy *phy, struct phy_view *view)
{
    phy->view = view;
}

struct placement phy_place(const struct phy *phy, const struct tracker *tracker, int64_t t,
                           enum direction direction, bool sending)
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    struct placement placement = tracker_place(tracker, geometry_start(geometry, t));
    if (direction == UL)
        placement.cfo *= geometry->ul_carrier_ratio;
    if (phy->role == ROLE_BASE)
        return placement;
    const struct uplink *uplink =
        geometry_frame(geometry, t) >= phy->uplink_frame ? &phy->uplink : &phy->old_uplink;
    const bool own_cell = sending == (direction == DL);
    if (own_cell && !uplink->parent_time)
        placement.start -= uplink->advance_samples / 2;
    else if (direction == UL)
        placement.start -= uplink->advance_samples;
    return placement;
}

int64_t phy_receive_needs(const struct phy *phy, int64_t t)
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    return tracker_place(&phy->tracker, geometry_start(geometry, t)).start +
           geometry->symbols[geometry_index(geometry, t)] * geometry->symbol_samples;
}

void phy_render_into(struct phy *phy, struct phy_samples *samples)
{
    phy->samples = samples;
}

int64_t phy_transmit_begins(const struct phy *phy, int64_t t)
{
    const struct geometry *geometry = &phy->ofdm.geometry;
    /* Before it is sent, the advance may grow to its limit and the tracker may move. */
    const unsigned margin = phy->role == ROLE_BASE ? 0 : geometry->symbol_samples + geometry->fft_size / 4;
    return tracker_place(&phy->tracker, geometry_start(geometry, t)).start - margin;
}
