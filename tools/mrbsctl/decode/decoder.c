#include "tools/mrbsctl/decode/decoder.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"
#include "phy/phy.h"
#include "tools/mrbsctl/decode/describe.h"
#include "tools/mrbsctl/decode/feed.h"
#include "tools/mrbsctl/decode/listener.h"

enum {
    SEARCH_FRAMES = 2, /* a preamble that is found lies up to this many frames before the search's end */
    SILENT_FRAMES = 3 * SUPERFRAME_FRAMES, /* after which the cell is lost */
    MIN_FRAMES_FOR_CLOCK = 40,
};

struct decoder {
    const struct decoder_setup *setup;
    const struct geometry *geometry;
    struct feed feed;
    struct phy *phy;
    struct listener listener;
    struct plan plan;
    int64_t t;

    int cell; /* once one is found, no other is looked for */
    unsigned locks, losses;
    int64_t subframes, first_frame_start;
    double cfo_hz;
    /* Over the time that the cell was followed: its own count of samples, and the recording's. */
    int64_t cell_samples, recorded_samples;
};

static int64_t subframe_start(const struct decoder *decoder, int64_t t)
{
    const struct geometry *geometry = decoder->geometry;
    return phy_receive_needs(decoder->phy, t) -
           (int64_t)geometry->symbols[geometry_index(geometry, t)] * geometry->symbol_samples;
}

static double to_ms(const struct decoder *decoder, int64_t samples)
{
    return 1e3 * (double)samples / decoder->geometry->rate_hz;
}

static void tell(void *context, const char *kind, json_t *fields)
{
    const struct decoder *decoder = context;
    const int frame = listener_frame(&decoder->listener);
    const double time_ms = to_ms(decoder, subframe_start(decoder, decoder->t) - decoder->feed.start);
    json_t *event = json_pack("{ss so so si}", "event", kind, "time_ms", describe_number(time_ms, 3), "frame",
                              frame < 0 ? json_null() : json_integer(frame), "subframe",
                              geometry_index(decoder->geometry, decoder->t));
    json_object_update_new(event, fields);
    decoder->setup->tell(decoder->setup->context, event);
    json_decref(event);
}

/* The samples of the preamble that was found are still there, so it goes back to them. */
static void take_lock(struct decoder *decoder, const struct phy_lock *lock, int64_t frame, int64_t from)
{
    const struct geometry *geometry = decoder->geometry;
    decoder->t = (frame - SEARCH_FRAMES) * geometry->subframes + geometry->first_dl;
    while (subframe_start(decoder, decoder->t) < from - (int64_t)geometry->cp_samples / 2)
        decoder->t += geometry->subframes;
    if (decoder->locks++ == 0)
        decoder->first_frame_start = subframe_start(decoder, decoder->t - geometry->first_dl);
    decoder->cell = lock->cell;
    listener_follow(&decoder->listener, lock->cell, decoder->t);
    tell(decoder, "found",
         json_pack("{si so so}", "cell", lock->cell, "snr_db", describe_number(lock->snr_db, 1), "cfo_hz",
                   describe_number(lock->cfo_hz, 0)));
}

/* False at the end of the recording. */
static bool search(struct decoder *decoder, struct error *error)
{
    struct feed *feed = &decoder->feed;
    const int64_t frame = geometry_frame(decoder->geometry, decoder->t) + SEARCH_FRAMES + 1;
    for (int64_t from = feed->filled;; from += decoder->geometry->frame_samples) {
        struct phy_lock lock;
        if (feed_skip_gap(feed))
            from = feed->filled;
        phy_reset(decoder->phy, from);
        if (!feed_fill(feed, phy_search_needs(decoder->phy), error))
            return false;
        if (phy_search(decoder->phy, decoder->cell, frame, &lock)) {
            take_lock(decoder, &lock, frame, from);
            return true;
        }
    }
}

static void receive(struct decoder *decoder)
{
    struct plan *plan = &decoder->plan;
    listener_listen(&decoder->listener, decoder->t, plan);
    for (unsigned first = 0, next; first < plan->count; first = next) {
        next = plan->count;
        phy_receive(decoder->phy, plan, first);
        listener_heard(&decoder->listener, plan, first);
    }
}

/* Returns when the cell is lost, the settings prove wrong or the recording ends; true in the first case. */
static bool follow(struct decoder *decoder, struct error *error)
{
    const struct listener *listener = &decoder->listener;
    const struct geometry *geometry = decoder->geometry;
    const int64_t first = decoder->t;
    const int64_t first_start = subframe_start(decoder, first);
    bool lost = false;
    for (; !lost && listener_settings_agree(listener, error) &&
           feed_fill(&decoder->feed, phy_receive_needs(decoder->phy, decoder->t), error);
         decoder->t++) {
        receive(decoder);
        lost = decoder->t - listener->last_heard > (int64_t)SILENT_FRAMES * geometry->subframes;
    }
    decoder->subframes += listener->last_heard + 1 - first;
    decoder->cell_samples += geometry_start(geometry, decoder->t) - geometry_start(geometry, first);
    decoder->recorded_samples += subframe_start(decoder, decoder->t) - first_start;
    decoder->cfo_hz = phy_cfo_hz(decoder->phy);
    decoder->losses += lost;
    if (lost)
        tell(decoder, "lost", json_pack("{si}", "cell", decoder->cell));
    return lost;
}

static bool explain_no_cell(const struct decoder *decoder, struct error *error)
{
    const char *path = decoder->setup->path;
    /* The settings in use may be another station's, so only the recording can say who made it. */
    const char *recorded = sigmf_reader_info(decoder->setup->reader)->settings;
    const int64_t samples = sigmf_reader_samples(decoder->setup->reader);
    if (samples < (int64_t)SEARCH_FRAMES * decoder->geometry->frame_samples)
        return error_set(error, "%s holds only %.1f ms, too little to find a cell in; record 50 ms or more",
                         path, to_ms(decoder, samples));
    if (strstr(recorded, "station.role=base"))
        return error_set(
            error,
            "no cell in %s: a base station receives only the uplink, which has no preamble and no "
            "maps; record at a mobile, or use `mrbsctl capture` at the base station",
            path);
    if (strstr(recorded, "station.role=relay"))
        return error_set(
            error,
            "no cell in %s: a relay that is serving cannot hear its parent's preamble; record at a "
            "mobile in its place, or use `mrbsctl capture` at the relay",
            path);
    if (decoder->cell != ANY_CELL)
        return error_set(error,
                         "no preamble of cell %d in %s; try --cell any, or check the frequency and gain",
                         decoder->cell, path);
    return error_set(error,
                     "no cell in %s: it has only noise, an uplink or another signal; check that a cell was "
                     "sending, and the recorder's frequency, gain and sample format",
                     path);
}

static bool was_decoded(const struct decoder *decoder, struct error *error)
{
    if (decoder->feed.failed || !listener_settings_agree(&decoder->listener, error))
        return false;
    if (decoder->locks == 0)
        return explain_no_cell(decoder, error);
    return decoder->listener.sfhs.outcomes[OUTCOME_OK] + decoder->listener.maps.outcomes[OUTCOME_OK] > 0 ||
           error_set(
               error,
               "%s has the preamble of cell %d, but no superframe header or map that can be read; it is "
               "too weak or too short, or the cell's settings differ: give them with -c FILE or --set",
               decoder->setup->path, decoder->cell);
}

static json_t *summarise(const struct decoder *decoder)
{
    const struct feed *feed = &decoder->feed;
    const struct sigmf_info *info = sigmf_reader_info(feed->reader);
    const int64_t frame_samples = decoder->geometry->frame_samples;
    const int64_t offset = (decoder->first_frame_start - feed->start + frame_samples) % frame_samples;
    const double clock_ppm =
        decoder->cell_samples < MIN_FRAMES_FOR_CLOCK * frame_samples
            ? NAN
            : 1e6 * ((double)decoder->cell_samples / (double)decoder->recorded_samples - 1);
    json_t *recording = json_pack("{ss sf si so so}", "format", info->format == SIGMF_CF32 ? "cf32" : "ci16",
                                  "sample_rate_hz", info->rate_hz, "channels", info->channels, "duration_ms",
                                  describe_number(to_ms(decoder, feed->filled - feed->start), 3), "gaps_ms",
                                  describe_number(to_ms(decoder, feed->missing), 3));
    json_t *summary =
        json_pack("{so si sI si sI so so so}", "recording", recording, "cell", decoder->cell, "frames",
                  (json_int_t)DIV_CEIL(decoder->subframes, decoder->geometry->subframes), "losses",
                  decoder->losses, "time_offset_samples", (json_int_t)offset, "time_offset_us",
                  describe_number(1e3 * to_ms(decoder, offset), 2), "clock_ppm",
                  describe_number(clock_ppm, 2), "cfo_hz", describe_number(decoder->cfo_hz, 0));
    listener_summarise(&decoder->listener, summary);
    return summary;
}

static bool build(struct decoder *decoder, const struct decoder_setup *setup, struct error *error)
{
    const struct daemon_config *config = setup->config;
    decoder->setup = setup;
    decoder->geometry = &decoder->listener.core.geometry;
    decoder->cell = config->station.parent_cell;
    if (!listener_init(&decoder->listener, &config->network, config->station.group_cell,
                       (struct listener_sink){tell, decoder}, error) ||
        !feed_open(&decoder->feed, setup->reader,
                   (size_t)(PHY_RING_FRAMES + SEARCH_FRAMES) * decoder->geometry->frame_samples, error))
        return false;
    decoder->phy = phy_create(&(struct phy_config){.geometry = *decoder->geometry,
                                                   .role = ROLE_MOBILE,
                                                   .rings = {decoder->feed.rings},
                                                   .soft_buffers = MAX_SOFT_BUFFERS},
                              error);
    return decoder->phy;
}

json_t *decoder_run(const struct decoder_setup *setup, struct error *error)
{
    struct decoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder) {
        error_set(error, "cannot decode: out of memory");
        return NULL;
    }
    json_t *summary = NULL;
    if (build(decoder, setup, error)) {
        for (bool more = true; more;)
            more = search(decoder, error) && follow(decoder, error);
        summary = was_decoded(decoder, error) ? summarise(decoder) : NULL;
    }
    phy_destroy(decoder->phy);
    feed_close(&decoder->feed);
    listener_free(&decoder->listener);
    free(decoder);
    return summary;
}
