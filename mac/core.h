/*
 * What every part of one station's MAC shares. The MAC's thread alone uses it. Times are the base station's
 * count of subframes, which other stations learn from the superframe header.
 */
#pragma once

#include "base/rng.h"
#include "mac/harq/agenda.h"
#include "mac/harq/store.h"
#include "mac/link/security.h"

enum { SCRATCH_BYTES = 1 << 15 };

/* Payloads that last as long as one plan. */
struct scratch {
    size_t used;
    uint8_t bytes[SCRATCH_BYTES];
};

struct core {
    struct mac_setup setup;
    struct geometry geometry;
    unsigned lead, amap_period;
    unsigned hop_frames; /* how much earlier a relay's maps must be planned than its parent's */
    int64_t now;         /* the latest subframe listened to */
    struct mac_counters counters;
    struct security *security;
    struct rng rng;

    struct store store;
    struct agenda to_send, to_hear;
    struct action heard[MAX_SIGNALS]; /* what each signal of the listening plan is for */
    struct scratch sending, listening;
    uint8_t plaintext[MAX_BURST_BYTES];
};

void core_event(const struct core *core, const struct mac_event *event);
void core_notice(const struct core *core, const char *text);

/* These two, and scratch_take, count and leave out what there is no room for. */
void core_send(struct core *core, struct plan *plan, const struct signal *signal);
void core_listen(struct core *core, struct plan *plan, const struct signal *signal,
                 const struct action *action);
uint8_t *scratch_take(struct core *core, struct scratch *scratch, size_t bytes);

/* An action whose time has passed is left out. */
void core_send_at(struct core *core, int64_t t, const struct action *action);
void core_listen_at(struct core *core, int64_t t, const struct action *action);

static inline int64_t core_frames(const struct core *core, int64_t frames)
{
    return frames * core->geometry.subframes;
}

static inline bool core_is_map_subframe(const struct core *core, int64_t t)
{
    return geometry_carries(&core->geometry, t, DL) &&
           (geometry_index(&core->geometry, t) - core->geometry.first_dl) % core->amap_period == 0;
}

/*
 * Once a superframe, relays at odd depths find their parent's reference in the late amble and those at even
 * depths in the early one.
 */
bool core_is_amble_subframe(const struct core *core, int64_t t, enum signal_kind amble);
struct signal reference_signal(const struct geometry *geometry, enum signal_kind kind, unsigned cell);
